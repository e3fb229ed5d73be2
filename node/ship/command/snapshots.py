"""What of a topic goes ashore: a small file of its latest messages, less all that is personal.

A file is built from the typed fields, and never from the bytes that a component sent, so a field
that the data model does not have stays aboard.
"""

import hashlib
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from talaia.formats.ship import topics
from talaia.formats.ship.message import Fields, Message
from talaia.node.ship.bus.bus import Bus
from talaia.wire.database import Transaction

# Each of their messages is an event of its own. In other topics, one replaces the one before.
_EVENTS = (
    topics.EvacuationCoordinator,
    topics.SmartSafetySystem,
    topics.SmartCameraAlarm,
    topics.ShmAlarm,
    topics.SmartBraceletEventNotification,
    topics.DecisionSupportSystem,
)
MAX_EVENTS = 50
# How far back the latest message of each device or person is looked for.
_SEARCHED, _SEARCHED_OF_PEOPLE = 500, 20_000


class Snapshot(NamedTuple):
    """`digest` stays the same while only the times of the messages change."""

    filename: str
    content: bytes
    digest: str


def is_wholly_personal(kind: type[Message]) -> bool:
    """A risk assessment is about the ship, once its list of individuals is left out."""
    return kind.PERSONAL and kind is not topics.Srap


def snapshot_of(
    tx: Transaction, bus: Bus, kind: type[Message], ship: Fields, *, personal: bool
) -> Snapshot | None:
    messages = _latest(tx, bus, kind)
    if not messages or (is_wholly_personal(kind) and not personal):
        return None
    shown = [(each if personal else _impersonal(each)).to_wire() for each in messages]
    timeless = [{k: v for k, v in each.items() if k.lower() != "timestamp"} for each in shown]
    digest = hashlib.sha256(msgspec.json.encode(shown if kind in _EVENTS else timeless)).hexdigest()
    if isinstance(own := messages[0], topics.AisPosition):
        point = {"type": "Point", "coordinates": own.position}
        feature = {"type": "Feature", "geometry": point, "properties": shown[0] | ship}
        return Snapshot(f"{kind.TOPIC}.geojson", msgspec.json.encode(feature), digest)
    content = msgspec.json.encode({**ship, "topic": kind.TOPIC, "messages": shown})
    return Snapshot(f"{kind.TOPIC}.json", content, digest)


def _latest(tx: Transaction, bus: Bus, kind: type[Message]) -> list[Message]:
    if kind in _EVENTS:
        events = bus.history(tx, kind, limit=MAX_EVENTS, newest_first=True)
        return [record.message for record in reversed(events)]
    if kind is topics.AisPosition:
        own = bus.own_position(tx)
        return [own.message] if own else []
    if not kind.SUBJECT and not is_wholly_personal(kind):
        latest = bus.latest(tx, kind)
        return [latest.message] if latest else []
    searched = _SEARCHED_OF_PEOPLE if kind.PERSONAL else _SEARCHED
    by_subject: dict[str, Message] = {}
    for record in bus.history(tx, kind, limit=searched, newest_first=True):
        by_subject.setdefault(record.message.subject or f"#{record.number}", record.message)
    return [by_subject[subject] for subject in sorted(by_subject)]


def _impersonal(message: Message) -> Message:
    if isinstance(message, topics.Srap):
        message = replace(message, individual_status=None)
    return replace(message, extra={})
