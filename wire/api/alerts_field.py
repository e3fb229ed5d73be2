"""The feed of alerts and situation reports for people in the field."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

FieldKind = Literal["alert", "sitrep"]
# Acknowledging includes opening.
Seen = Literal["opened", "acknowledged"]
Cursor = Annotated[int, Meta(ge=0, lt=2**62)]


class FieldItem(Struct, kw_only=True):
    """An item that changes comes again, under a higher `cursor`. `seen` is the caller's own."""

    cursor: int
    kind: FieldKind
    id: str
    at: str
    essentials: dict[str, Any]
    seen: Seen | None
    removed: bool = False


class FieldQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100
    before: Cursor | None = None


class StreamQuery(Struct):
    """The header `Last-Event-ID` takes the place of `after`."""

    after: Cursor = 0


class Receipt(Struct):
    account: str
    state: Seen
    at: str
