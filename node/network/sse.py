"""Reading Server-Sent Events from bytes that arrive in pieces."""

from typing import NamedTuple

from talaia.wire.errors import BadReply
from talaia.wire.limits import MAX_REPLY_BYTES


class Frame(NamedTuple):
    kind: str
    data: bytes
    cursor: str | None


class FrameReader:
    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, chunk: bytes) -> list[Frame]:
        *blocks, self._unfinished = (self._unfinished + chunk).split(b"\n\n")
        if len(self._unfinished) > MAX_REPLY_BYTES:
            raise BadReply("The catalogue sent an event without an end.")
        return [_parse(block) for block in blocks]


def _parse(block: bytes) -> Frame:
    fields = {
        name: value for name, _, value in (line.partition(b": ") for line in block.split(b"\n"))
    }
    cursor = fields[b"id"].decode(errors="replace") if b"id" in fields else None
    return Frame(
        fields.get(b"event", b"").decode(errors="replace"), fields.get(b"data", b""), cursor
    )
