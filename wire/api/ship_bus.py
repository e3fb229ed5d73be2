"""A ship's data bus: its messages, their history and the links to the ship's brokers."""

from datetime import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from talaia.wire.limits import DEFAULT_PAGE, MAX_PAGE

Serial = Annotated[int, Meta(ge=0, le=2**53 - 1)]
Limit = Annotated[int, Meta(ge=1, le=MAX_PAGE)]
Line = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f]*$")]


class Rejection(Struct):
    """`index` counts the request's messages from 0."""

    index: int
    reason: str


class Taken(Struct):
    """`accepted` messages are stored. `reasons` explains the first hundred of those set aside."""

    accepted: int
    set_aside: int
    reasons: list[Rejection]


class Topic(Struct, kw_only=True):
    """The counts are of this voyage. `role` is the least that may read the topic."""

    topic: str
    messages: int
    set_aside: int
    last_received: datetime | None
    role: str
    personal: bool
    medical: bool


class HistoryQuery(Struct):
    """`since` is included and `until` is not. A time without an offset is UTC.

    `oldest` and `newest` order by the messages' own times. `arrival` orders by number, and always
    gives a `next`, with which to ask for what has come since.
    """

    since: Line | None = None
    until: Line | None = None
    subject: Line | None = None
    order: Literal["oldest", "newest", "arrival"] = "oldest"
    as_sent: bool = False
    limit: Limit = DEFAULT_PAGE
    cursor: Line | None = None


class Stored(Struct):
    number: int
    at: datetime
    received: datetime
    origin: str
    message: Any


class History(Struct):
    """Send `next` back as `cursor` for the following page."""

    messages: list[Stored]
    next: str | None


class SetAsideQuery(Struct):
    topic: Line | None = None
    before: Serial | None = None
    limit: Limit = DEFAULT_PAGE


class SetAside(Struct, kw_only=True):
    """`content` is the beginning of the `size` bytes that came."""

    number: int
    topic: str
    received: datetime
    origin: str
    reason: str
    size: int
    content: str


class Voyage(Struct, kw_only=True):
    """`flushed` is the number of messages that were erased when it ended."""

    number: int
    name: str
    started: datetime
    ended: datetime | None
    flushed: int | None
    flushed_by: str | None


class VoyageName(Struct):
    name: Line


class Flush(Struct):
    """`voyage` is the present one's number, so a repeated request cannot erase the next one."""

    voyage: Serial
    next_name: Line = ""
