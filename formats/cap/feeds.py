"""Reading feeds of alerts: Atom, RSS, or any document that holds alerts side by side."""

from __future__ import annotations

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING
from urllib.parse import urljoin, urlsplit

import msgspec

from talaia.formats.cap.documents import Document, FoundAlert, namespace_of, text_of
from talaia.formats.cap.model import VERSIONS
from talaia.formats.cap.reading import Reading, no_alert, read_found
from talaia.formats.cap.times import sent_at, time_or_none
from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import local_name

if TYPE_CHECKING:
    from lxml.etree import _Element

MAX_ENTRIES = 10_000

_ENTRY_NAMES = {"feed": "entry", "rss": "item", "RDF": "item"}


class FeedEntry(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    title: str
    updated: datetime | None
    # Where to fetch the alert: always http or https, but chosen by whoever wrote the feed.
    link: str | None = None
    readings: list[Reading] = []
    # The CAP elements that an index copies into its entries, such as `event` and `expires`.
    hints: dict[str, str] = {}


class Feed(msgspec.Struct, frozen=True, kw_only=True):
    title: str
    entries: list[FeedEntry]
    warnings: list[str]


def read_feed(data: bytes, *, url: str = "") -> Feed:
    """Relative links are resolved against `url`. An unreadable alert costs only a warning."""
    document = Document(data)
    root = document.root
    entry_name = _ENTRY_NAMES.get(local_name(root))
    if entry_name is None:
        found = list(document.alerts())
        if not found and namespace_of(root) not in VERSIONS:
            raise no_alert(document)
        entries = [_alert_entry(reading) for reading in _readings(document, found)]
        return Feed(title="", entries=entries, warnings=document.warnings)
    channel = next(root.iterchildren("{*}channel"), root)
    elements = list(root.iter(f"{{*}}{entry_name}"))
    if len(elements) > MAX_ENTRIES:
        raise FormatError(f"the feed has more than {MAX_ENTRIES} entries")
    entries = [
        _entry(document, each, url) for each in elements if each.getparent() in (root, channel)
    ]
    return Feed(title=_text(channel, "title"), entries=entries, warnings=document.warnings)


def _entry(document: Document, element: _Element, url: str) -> FeedEntry:
    link = _link(element, url)
    readings = _readings(document, list(document.alerts(element)))
    title = _text(element, "title")
    if not link and not readings:
        document.warnings.append(
            f"line {element.sourceline}: The entry {quoted(title)} has no alert and no web link."
        )
    return FeedEntry(
        id=_text(element, "id", "guid") or link or title,
        title=title,
        updated=_time(_text(element, "updated", "published", "pubDate", "date")),
        link=link,
        readings=readings,
        hints={
            local_name(child): text_of(child)
            for child in element
            if namespace_of(child) in VERSIONS and not len(child) and text_of(child)
        },
    )


def _alert_entry(reading: Reading) -> FeedEntry:
    alert = reading.alert
    title = next((info.headline or info.event for info in alert.info), "")
    return FeedEntry(id=alert.identifier, title=title, updated=sent_at(alert), readings=[reading])


def _readings(document: Document, found: list[FoundAlert]) -> list[Reading]:
    readings = []
    for each in found:
        try:
            readings.append(read_found(each, []))
        except FormatError as error:
            document.warnings.append(f"{error}. This alert is skipped.")
    return readings


def _text(parent: _Element, *names: str) -> str:
    texts = (text_of(child) for name in names for child in parent.iterchildren(f"{{*}}{name}"))
    return next((text for text in texts if text), "")


def _time(text: str) -> datetime | None:
    try:
        moment = time_or_none(text) or parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _link(entry: _Element, url: str) -> str | None:
    for element in sorted(entry.iterchildren("{*}link", "{*}enclosure"), key=_link_rank):
        target = (element.get("href") or element.get("url") or text_of(element)).strip()
        try:
            # `base` is what xml:base attributes add up to.
            link = urljoin(urljoin(url, element.base or ""), target)
            parts = urlsplit(link)
        except ValueError:
            continue
        if target and parts.scheme in ("http", "https") and parts.hostname:
            return link
    return None


def _link_rank(link: _Element) -> tuple[bool, bool, bool]:
    media_type = link.get("type", "").lower()
    is_cap = "cap" in media_type or "common-alerting" in media_type
    is_other_media = bool(media_type) and not media_type.endswith("/xml")
    return not is_cap, is_other_media, link.get("rel", "alternate") != "alternate"
