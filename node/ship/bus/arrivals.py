"""From the bytes that came to messages that can be stored, or to the reason why not."""

import contextlib
import functools
import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec

from talaia.formats.errors import FormatError
from talaia.formats.ship.ais import AisReader
from talaia.formats.ship.payloads import decode, split_payload
from talaia.formats.ship.timestamps import read_time
from talaia.formats.ship.topics import TOPICS, AisPosition, Message
from talaia.formats.text import detect_encoding
from talaia.node.ship.bus.aside import Unreadable
from talaia.node.ship.bus.records import Entry, digest_of
from talaia.node.ship.bus.settings import SENTENCES_TOPIC
from talaia.wire.errors import TooLarge
from talaia.wire.limits import MAX_BODY_BYTES

log = logging.getLogger("talaia")

MAX_MESSAGES = 50_000
TOO_LARGE = f"A payload has at most {MAX_BODY_BYTES:,} bytes and {MAX_MESSAGES:,} messages"


class Arrival(NamedTuple):
    """One message's JSON. With a `fault`, it is already known to be unreadable.

    `sent` is when a broker took it, if the broker says.
    """

    topic: str
    content: bytes
    fault: str = ""
    sent: datetime | None = None


def stored_topic(topic: str) -> str:
    return AisPosition.TOPIC if topic == SENTENCES_TOPIC else topic


def unpack(
    topic: str, payload: bytes, ais: AisReader, sent: datetime | None = None
) -> list[Arrival]:
    """Raises TooLarge."""
    topic = stored_topic(topic)
    contents = split_payload(payload)
    lines = _sentences(contents) if topic == AisPosition.TOPIC else None
    if len(payload) > MAX_BODY_BYTES or len(lines or contents) > MAX_MESSAGES:
        raise TooLarge(f"{TOO_LARGE}.")
    if lines is not None:
        return from_sentences(lines, ais, sent)
    return [Arrival(topic, content, "", sent) for content in contents]


def from_sentences(
    lines: Iterable[str], ais: AisReader, sent: datetime | None = None
) -> list[Arrival]:
    arrivals, received = [], sent or datetime.now(UTC)
    for line in lines:
        try:
            if report := ais.read(line, received):
                fields = report.as_sent()
                if report.timestamp == received:
                    # Left for `read` to fill in, which marks the time as not the sender's.
                    fields["timestamp"] = ""
                arrivals.append(Arrival(report.TOPIC, msgspec.json.encode(fields), "", sent))
        except FormatError as error:
            arrivals.append(Arrival(AisPosition.TOPIC, line.encode(), str(error)))
    return arrivals


def read(arrival: Arrival, origin: str, received: datetime) -> Entry | Unreadable:
    topic, content, reason, sent = arrival
    if not reason:
        try:
            kind, given = TOPICS[topic], decode(topic, content)
            spelled, moment = _stamp(kind, min(sent, received) if sent else received)
            message = kind.from_wire(given, moment)
            stamped = message.timestamp is moment
            body = msgspec.json.encode(kind.stamped(given, spelled)) if stamped else content
            return Entry(message, body, origin, received, digest_of(message), stamped)
        except FormatError as error:
            reason = str(error)
        except Exception:
            # Failing the batch would have the broker deliver this message for ever.
            log.exception("Unexpected fault while reading a message of %s", topic)
            reason = "Talaia met a fault of its own, and its log has the details"
    return Unreadable(topic, content, origin, received, reason)


@functools.lru_cache(64)
def _stamp(kind: type[Message], moment: datetime) -> tuple[str, datetime]:
    """As the topic spells it, and as that reads, which may be less precise."""
    spelled = kind.spell_time(moment)
    return spelled, read_time(spelled)


def _sentences(contents: list[bytes]) -> list[str] | None:
    """The lines of plain text or of JSON strings. None if it is, or was meant as, messages."""
    if not contents or any(content[:1] in (b"{", b"") for content in contents):
        return None
    lines = []
    for content in contents:
        text = content.decode(detect_encoding(content), "replace")
        with contextlib.suppress(ValueError, RecursionError):
            text = msgspec.json.decode(text, type=str)
        lines += text.splitlines()
    return lines
