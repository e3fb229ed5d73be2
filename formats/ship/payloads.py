"""The bytes of a request or of a broker's message, which hold one message or a list of them."""

import json

import msgspec

from talaia.formats.errors import FormatError
from talaia.formats.ship.message import Fields
from talaia.formats.ship.sensors import AisPosition
from talaia.formats.text import detect_encoding

MAX_MESSAGE_BYTES = 256 * 1024

_decode = msgspec.json.Decoder().decode
_decode_list = msgspec.json.Decoder(list[msgspec.Raw]).decode


def split_payload(payload: bytes) -> list[bytes]:
    """Each message's JSON in UTF-8. What cannot be split comes whole, for `decode` to explain."""
    if is_single(payload):
        return [payload]
    try:
        if not payload.startswith(b'{"'):
            payload = payload.decode(detect_encoding(payload)).lstrip("\ufeff \t\r\n").encode()
        if payload.startswith(b"["):
            return [bytes(item) for item in _decode_list(payload)]
        lines = [line.strip() for line in payload.splitlines() if line.strip()]
        # JSON Lines, if the first is whole by itself.
        return lines if lines[1:] and isinstance(_decode(lines[0]), dict) else [payload]
    except (ValueError, RecursionError):
        return [payload]


def is_single(payload: bytes) -> bool:
    """A quick test for the usual case: one JSON object on one line."""
    return payload.startswith(b'{"') and b"\n" not in payload.rstrip()


def decode(topic: str, content: bytes) -> Fields:
    if len(content) > MAX_MESSAGE_BYTES:
        raise FormatError(f"a message has at most {MAX_MESSAGE_BYTES:,} bytes")
    try:
        given = _decode(content)
        if topic == AisPosition.TOPIC and content.count(b'"nav_status"') == 2:
            given = json.loads(content, object_pairs_hook=_with_rate_of_turn)
    except (ValueError, RecursionError) as error:
        if not content.strip():
            raise FormatError("it is empty") from None
        raise FormatError(f"it is not JSON in UTF-8 ({error})") from None
    if not isinstance(given, dict):
        raise FormatError("a message is a JSON object")
    return given


def _with_rate_of_turn(pairs: list[tuple[str, object]]) -> Fields:
    """The data model lists `nav_status` twice. The second is the rate of turn."""
    fields: Fields = {}
    for key, value in pairs:
        fields["rot" if key == "nav_status" and key in fields else key] = value
    return fields
