"""Requests for assistance."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Text = Annotated[str, Meta(max_length=5000)]
Position = tuple[Annotated[float, Meta(ge=-180, le=180)], Annotated[float, Meta(ge=-90, le=90)]]
Reply = Literal["accepted", "partial", "declined"]


class Need(Struct, kw_only=True):
    """`position` is longitude, then latitude. `by` is a date and time with an offset."""

    what: Annotated[str, Meta(min_length=1, max_length=5000)]
    where: Text = ""
    position: Position | None = None
    by: Annotated[str, Meta(max_length=40)] | None = None


class Ask(Need, kw_only=True):
    """`to` holds units' IDs or access rules."""

    to: Annotated[list[str], Meta(min_length=1)]


class Respond(Struct):
    """An offer of part needs a `note` that says which part."""

    answer: Reply
    note: Text = ""


class Answer(Struct, kw_only=True):
    """`not_allowed` says that the unit takes no requests from this one."""

    unit: str
    state: Literal["queued", "received", "not_allowed"] | Reply
    note: str
    account: str | None
    at: str | None


class Request(Need, kw_only=True):
    """The asker sees every recipient's answer, and a recipient only its own."""

    id: str
    unit: str
    account: str
    at: str
    closed: bool
    answers: list[Answer]
    warnings: list[str] = []


class Askers(Struct):
    """The access rules that say which units may ask this one."""

    allow: list[str]
