"""The bits of a compact alert. `docs/cap.md` gives the layout; `compact` decides what goes in."""

import zlib
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple, get_args

import msgspec

from talaia.formats.cap import model
from talaia.formats.cap.drafts import Kind
from talaia.formats.cap.shapes import MAX_RADIUS_KM, Circle
from talaia.formats.cap.times import format_time
from talaia.formats.errors import FormatError

MAX_FRAME_BYTES = 140
VERSION = 1
FINGERPRINT_BYTES = 6
CENTRE_DECIMALS = 4
RADIUS_STEPS_PER_KM = 100

_MAGIC = 0xA
_CHECKSUM_BYTES = 4
_STEPS_PER_DEGREE = 10**CENTRE_DECIMALS
_QUARTER_HOUR = timedelta(minutes=15)
_QUARTERS_WEST = 56
_CHOICES = {
    "status": (get_args(model.Status), 3),
    "kind": (get_args(Kind), 2),
    "scope": (get_args(model.Scope), 2),
    "severity": (get_args(model.Severity), 3),
    "certainty": (get_args(model.Certainty), 3),
    "urgency": (get_args(model.Urgency), 3),
}
_RESPONSES = get_args(model.ResponseType)
_TEXTS = ("place", "audience", "event_text", "severity_text", "instruction")


class Earlier(NamedTuple):
    # None where it is the frame's own sender.
    sender: str | None
    # Bytes are a fingerprint.
    identifier: str | bytes
    sent: datetime


class Frame(msgspec.Struct, frozen=True, kw_only=True):
    status: model.Status
    kind: Kind
    scope: model.Scope
    severity: model.Severity
    certainty: model.Certainty
    urgency: model.Urgency
    event_number: int
    responses: list[model.ResponseType]
    sent: datetime
    onset: datetime | None
    expires: datetime | None
    circle: Circle | None
    sender: str
    identifier: str
    place: str | None
    audience: str | None
    event_text: str | None
    severity_text: str | None
    instruction: str | None
    references: list[Earlier]


def frame_size(frame: Frame) -> int:
    """In bytes, even for a frame that is too long to pack."""
    return (len(_bits(frame)) + 7) // 8 + _CHECKSUM_BYTES


def pack(frame: Frame) -> bytes:
    # Within this size, no length or count can overflow its field.
    assert frame_size(frame) <= MAX_FRAME_BYTES
    bits = _bits(frame)
    bits += "0" * (-len(bits) % 8)
    body = int(bits, 2).to_bytes(len(bits) // 8)
    return body + zlib.crc32(body).to_bytes(_CHECKSUM_BYTES)


def unpack(data: bytes) -> Frame:
    if not _CHECKSUM_BYTES < len(data) <= MAX_FRAME_BYTES or data[0] >> 4 != _MAGIC:
        raise FormatError("this is not a compact alert")
    body = data[:-_CHECKSUM_BYTES]
    if zlib.crc32(body) != int.from_bytes(data[-_CHECKSUM_BYTES:]):
        raise FormatError("the compact alert is damaged or cut short: its checksum is wrong")
    if (version := data[0] & 0xF) != VERSION:
        raise FormatError(f"the compact alert is of version {version}; upgrade to read it")
    bits = _Reader(body[1:])
    fields: dict[str, Any] = {name: bits.choice(*table) for name, table in _CHOICES.items()}
    fields["event_number"] = bits.number(8)
    fields["responses"] = [each for each in _RESPONSES if bits.number(1)]
    fields["sent"] = bits.time()
    for name in ("onset", "expires"):
        fields[name] = bits.time() if bits.number(1) else None
    fields["circle"] = bits.circle() if bits.number(1) else None
    fields["sender"], fields["identifier"] = bits.text(), bits.text()
    for name in _TEXTS:
        fields[name] = bits.text() if bits.number(1) else None
    fields["references"] = [bits.earlier() for _ in range(bits.number(5))]
    bits.finish()
    return Frame(**fields)


def _bits(frame: Frame) -> str:
    bits = [_number(_MAGIC, 4), _number(VERSION, 4)]
    for name, (choices, width) in _CHOICES.items():
        bits.append(_number(choices.index(getattr(frame, name)), width))
    bits.append(_number(frame.event_number, 8))
    bits += [_number(each in frame.responses, 1) for each in _RESPONSES]
    bits.append(_time(frame.sent))
    bits += ["1" + _time(moment) if moment else "0" for moment in (frame.onset, frame.expires)]
    bits.append("1" + _circle(frame.circle) if frame.circle else "0")
    bits += [_text(frame.sender), _text(frame.identifier)]
    bits += [_optional_text(getattr(frame, name)) for name in _TEXTS]
    bits.append(_number(len(frame.references), 5))
    for sender, identifier, sent in frame.references:
        bits.append(_optional_text(sender))
        if isinstance(identifier, bytes):
            bits += ["1", _bytes(identifier), _time(sent)]
        else:
            bits += ["0", _text(identifier), _time(sent)]
    return "".join(bits)


def _number(value: int, width: int) -> str:
    return format(value, f"0{width}b")


def _bytes(data: bytes) -> str:
    return "".join(_number(byte, 8) for byte in data)


def _text(text: str) -> str:
    data = text.encode()
    return _number(len(data), 7) + _bytes(data)


def _optional_text(text: str | None) -> str:
    return "1" + _text(text) if text else "0"


def _time(moment: datetime) -> str:
    seconds = int(moment.timestamp())
    quarters, rest = divmod(moment.utcoffset() or timedelta(), _QUARTER_HOUR)
    if rest or not 0 <= seconds < 2**32:
        raise FormatError(
            f"a compact alert cannot hold {format_time(moment)}: "
            "it takes the years 1970 to 2105, and offsets in quarters of an hour"
        )
    return _number(seconds, 32) + _number(quarters + _QUARTERS_WEST, 7)


def _circle(circle: Circle) -> str:
    (longitude, latitude), radius_km = circle
    return (
        _number(round((latitude + 90) * _STEPS_PER_DEGREE), 21)
        + _number(round((longitude + 180) * _STEPS_PER_DEGREE), 22)
        + _number(round(radius_km * RADIUS_STEPS_PER_KM), 21)
    )


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._bits = _bytes(data)

    def number(self, width: int, highest: int | None = None) -> int:
        if width > len(self._bits):
            raise FormatError("the compact alert ends too early")
        value, self._bits = int("0" + self._bits[:width], 2), self._bits[width:]
        if highest is not None and value > highest:
            raise FormatError("the compact alert holds a value that its version does not define")
        return value

    def choice(self, choices: tuple[str, ...], width: int) -> str:
        return choices[self.number(width, len(choices) - 1)]

    def raw(self, length: int) -> bytes:
        return self.number(8 * length).to_bytes(length)

    def text(self) -> str:
        try:
            return self.raw(self.number(7)).decode()
        except UnicodeDecodeError:
            raise FormatError("the compact alert holds text that is not UTF-8") from None

    def time(self) -> datetime:
        seconds = self.number(32)
        quarters = self.number(7, 2 * _QUARTERS_WEST) - _QUARTERS_WEST
        return datetime.fromtimestamp(seconds, timezone(quarters * _QUARTER_HOUR))

    def circle(self) -> Circle:
        latitude = self.number(21, 180 * _STEPS_PER_DEGREE) / _STEPS_PER_DEGREE - 90
        longitude = self.number(22, 360 * _STEPS_PER_DEGREE) / _STEPS_PER_DEGREE - 180
        radius_km = self.number(21, MAX_RADIUS_KM * RADIUS_STEPS_PER_KM) / RADIUS_STEPS_PER_KM
        centre = round(longitude, CENTRE_DECIMALS), round(latitude, CENTRE_DECIMALS)
        return Circle(centre, radius_km)

    def earlier(self) -> Earlier:
        sender = self.text() if self.number(1) else None
        identifier = self.raw(FINGERPRINT_BYTES) if self.number(1) else self.text()
        return Earlier(sender, identifier, self.time())

    def finish(self) -> None:
        if len(self._bits) >= 8 or "1" in self._bits:
            raise FormatError("the compact alert goes on after its last field")
