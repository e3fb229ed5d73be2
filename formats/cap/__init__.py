"""The Common Alerting Protocol: bytes in, values out. `docs/cap.md` is the manual."""

from talaia.formats.cap.area_item import GEOCODE_NAME, parse_areas
from talaia.formats.cap.atom import FeedItem, write_feed
from talaia.formats.cap.checks import is_web_address, problems
from talaia.formats.cap.compact import Compact, decode_compact, encode_compact, fingerprint
from talaia.formats.cap.composition import Text, compose, free_text, info_for, infos_for
from talaia.formats.cap.drafts import Draft, OwnText, attach, build_alert, missing, preview
from talaia.formats.cap.feeds import Feed, FeedEntry, read_feed
from talaia.formats.cap.follow_ups import all_clear, cancellation, draft_of, update
from talaia.formats.cap.geometry import area_from_geojson, areas_of, bounding_box, to_geojson
from talaia.formats.cap.items import remove_language, remove_resource, reset, set_item
from talaia.formats.cap.model import (
    MEDIA_TYPE,
    Alert,
    Area,
    Info,
    InvalidAlert,
    NamedValue,
    Resource,
)
from talaia.formats.cap.phrases import LANGUAGES, events, find_event
from talaia.formats.cap.reading import Reading, read_alert, read_alerts
from talaia.formats.cap.references import (
    Reference,
    cap_name,
    join_list,
    parse_references,
    reference_to,
    split_list,
)
from talaia.formats.cap.signatures import BadSignature, sign_alert, verify_alert
from talaia.formats.cap.times import expires_at, format_time, parse_time, sent_at
from talaia.formats.cap.writing import write_alert, write_json, write_preview

__all__ = [
    "GEOCODE_NAME",
    "LANGUAGES",
    "MEDIA_TYPE",
    "Alert",
    "Area",
    "BadSignature",
    "Compact",
    "Draft",
    "Feed",
    "FeedEntry",
    "FeedItem",
    "Info",
    "InvalidAlert",
    "NamedValue",
    "OwnText",
    "Reading",
    "Reference",
    "Resource",
    "Text",
    "all_clear",
    "area_from_geojson",
    "areas_of",
    "attach",
    "bounding_box",
    "build_alert",
    "cancellation",
    "cap_name",
    "compose",
    "decode_compact",
    "draft_of",
    "encode_compact",
    "events",
    "expires_at",
    "find_event",
    "fingerprint",
    "format_time",
    "free_text",
    "info_for",
    "infos_for",
    "is_web_address",
    "join_list",
    "missing",
    "parse_areas",
    "parse_references",
    "parse_time",
    "preview",
    "problems",
    "read_alert",
    "read_alerts",
    "read_feed",
    "reference_to",
    "remove_language",
    "remove_resource",
    "reset",
    "sent_at",
    "set_item",
    "sign_alert",
    "split_list",
    "to_geojson",
    "update",
    "verify_alert",
    "write_alert",
    "write_feed",
    "write_json",
    "write_preview",
]
