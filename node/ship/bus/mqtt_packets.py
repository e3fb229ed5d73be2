"""The packets of MQTT 5 and 3.1.1 that a client needs for quality of service 1. No I/O."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

V5, V311 = 5, 4
CONNACK, PUBLISH, PUBACK, SUBACK, PINGRESP, DISCONNECT = 2, 3, 4, 9, 13, 14
PING, GOODBYE = b"\xc0\x00", b"\xe0\x00"

KEEP_ALIVE, RECEIVE_MAXIMUM, MAXIMUM_QOS, MAXIMUM_SIZE = 0x13, 0x21, 0x24, 0x27
_SESSION_EXPIRY, _USER_PROPERTY = 0x11, 0x26
# The properties of a CONNACK that are numbers, with their widths. The others have a length.
_WIDTHS = {0x11: 4, 0x13: 2, 0x21: 2, 0x22: 2, 0x24: 1, 0x25: 1, 0x27: 4, 0x28: 1, 0x29: 1, 0x2A: 1}

FIRST_FAILURE = 0x80
TOO_LARGE = 0x95
WRONG_VERSION = (0x01, 0x84)
_REASONS = {
    (0x01, 0x84): "Unsupported protocol version",
    (0x02, 0x85): "Client identifier not valid",
    (0x03, 0x88, 0x89): "Server unavailable",
    (0x04, 0x86): "Bad user name or password",
    (0x05, 0x87): "Not authorized",
    (0x8B,): "Server shutting down",
    (0x8E,): "Another client connected with the same identifier",
    (0x8F, 0x90): "Topic not valid",
    (TOO_LARGE,): "Packet too large",
    (0x96, 0x97): "Quota exceeded",
    (0x99,): "Payload format not valid",
}


class Delivery(NamedTuple):
    """`packet_id` is 0 if no acknowledgement is wanted."""

    topic: str
    payload: bytes
    packet_id: int
    repeated: bool
    retained: bool


class Welcome(NamedTuple):
    resumed: bool
    code: int
    limits: dict[int, int]


def reason(code: int) -> str:
    return next((text for codes, text in _REASONS.items() if code in codes), f"Code {code:#04x}")


def connect(
    version: int, client_id: str, username: str, password: str, keep_alive_s: int, window: int
) -> bytes:
    """With a `client_id`, the broker keeps the session and its messages while we are away."""
    flags = (0x80 if username else 0) | (0x40 if username and password else 0)
    flags |= 0 if client_id else 0x02
    head = _text("MQTT") + struct.pack(">BBH", version, flags, keep_alive_s)
    if version == V5:
        properties = struct.pack(">BH", RECEIVE_MAXIMUM, window)
        properties += struct.pack(">BI", _SESSION_EXPIRY, 2**32 - 1 if client_id else 0)
        head += _length(len(properties)) + properties
    login = [_text(each) for each in (username, password) if username and each]
    return _packet(0x10, b"".join([head, _text(client_id), *login]))


def subscribe(version: int, packet_id: int, topics: Sequence[str]) -> bytes:
    # Version 5 can be asked not to send back what we publish, and to send what it has retained
    # only to a subscription that is new.
    options = b"\x15" if version == V5 else b"\x01"
    filters = b"".join(_text(topic) + options for topic in topics)
    return _packet(0x82, packet_id.to_bytes(2) + _no_properties(version) + filters)


def publish(version: int, packet_id: int, topic: str, payload: bytes) -> bytes:
    return _packet(0x32, _text(topic) + packet_id.to_bytes(2) + _no_properties(version) + payload)


def acknowledge(packet_id: int) -> bytes:
    return b"\x40\x02" + packet_id.to_bytes(2)


def read_length(data: bytes, start: int) -> tuple[int, int]:
    """A variable-length integer and the position after it. IndexError if it is incomplete."""
    value = 0
    for count in range(4):
        byte = data[start + count]
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, start + count + 1
    raise ValueError("a length of more than four bytes")


def read_welcome(body: bytes) -> Welcome:
    limits = {}
    position = read_length(body, 2)[1] if len(body) > 2 else 2
    while position < len(body):
        name, position = body[position], position + 1
        if width := _WIDTHS.get(name):
            limits[name] = int.from_bytes(body[position : position + width])
            position += width
        else:
            for _ in range(2 if name == _USER_PROPERTY else 1):
                position += 2 + int.from_bytes(body[position : position + 2])
    return Welcome(bool(body[0] & 1), body[1], limits)


def read_delivery(version: int, first: int, body: bytes) -> Delivery:
    position = 2 + (body[0] << 8 | body[1])
    topic, packet_id = body[2:position].decode(errors="replace"), 0
    if first & 0x04:
        raise ValueError("quality of service 2, which was not asked for")
    if position > len(body):
        raise ValueError("a topic that is longer than its packet")
    if first & 0x02:
        packet_id, position = body[position] << 8 | body[position + 1], position + 2
        if not packet_id:
            raise ValueError("a message without a packet ID")
    if version == V5:
        position = sum(read_length(body, position))
    return Delivery(topic, body[position:], packet_id, bool(first & 0x08), bool(first & 1))


def read_answer(version: int, kind: int, body: bytes) -> tuple[int, bytes]:
    """The packet ID and the reason codes of a PUBACK or SUBACK."""
    if kind == PUBACK:
        return int.from_bytes(body[:2]), body[2:3] or b"\x00"
    return int.from_bytes(body[:2]), body[sum(read_length(body, 2)) if version == V5 else 2 :]


def _no_properties(version: int) -> bytes:
    return b"\x00" if version == V5 else b""


def _packet(first: int, body: bytes) -> bytes:
    return bytes([first]) + _length(len(body)) + body


def _length(value: int) -> bytes:
    digits = bytearray()
    while value > 0x7F:
        digits.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*digits, value])


def _text(text: str) -> bytes:
    encoded = text.encode()
    return len(encoded).to_bytes(2) + encoded
