"""A stored message, and a voyage."""

from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from typing import Generic, NamedTuple, TypeVar

from msgspec import Struct, json
from msgspec.structs import replace

from talaia.formats.ship.message import Fields, Message
from talaia.formats.ship.payloads import decode
from talaia.wire.database import Row

M = TypeVar("M", bound=Message)

_EPOCH = datetime.fromtimestamp(0, UTC)
_MICROSECOND = timedelta(microseconds=1)
_canonical = json.Encoder(order="deterministic").encode


class Record(Struct, Generic[M]):
    """`at` is the message's own time. `body` is its JSON as sent, with a blank time filled in.

    `origin` is `http`, `mqtt`, `kafka`, `receiver` (of AIS) or `node`.
    """

    number: int
    at: datetime
    received: datetime
    origin: str
    message: M
    body: bytes

    def as_sent(self) -> Fields:
        return decode(self.message.TOPIC, self.body)


class Entry(NamedTuple):
    """A message that is ready to be stored. `stamped`: its time is ours, not its sender's."""

    message: Message
    body: bytes
    origin: str
    received: datetime
    digest: int
    stamped: bool = False


class Voyage(Struct):
    number: int
    name: str
    started: datetime


def digest_of(message: Message) -> int:
    """The same for messages that say the same, however they are spelled and whatever their time."""
    content = _canonical(replace(message, timestamp=_EPOCH))
    return int.from_bytes(blake2b(content, digest_size=8).digest(), signed=True)


def record_of(kind: type[M], row: Row) -> Record[M]:
    at = moment_of(row.at)
    message = kind.from_wire(decode(kind.TOPIC, row.body), at)
    return Record(row.number, at, moment_of(row.received), row.origin, message, row.body)


def microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def moment_of(count: int) -> datetime:
    return _EPOCH + count * _MICROSECOND


def now_microseconds() -> int:
    return microseconds(datetime.now(UTC))
