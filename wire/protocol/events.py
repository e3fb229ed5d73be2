"""The catalogue's stream of events for one unit, and the mail and calls that travel on it."""

from typing import Annotated

from msgspec import Meta, Struct

from talaia.naming import Term
from talaia.wire.protocol.publications import Publication

HEARTBEAT_S = 10


class Hello(Struct):
    """Opens every stream. `reset` says that the cursor is unknown, so events may have been missed.

    `revisions` sums the revisions of the unit's records, to show at a glance if either side has
    forgotten any.
    """

    reset: bool
    revisions: int


class Versions(Struct, frozen=True):
    """Sent after the hello and whenever one of them changes."""

    directory: int
    vocabulary: int
    translations: int = 0


class Notice(Struct):
    """A publication matches a subscription, or the unit asked for it with `deliver`."""

    publication: Publication
    deliver: bool = False


class Mail(Struct):
    parcel: str


class Call(Struct):
    """A unit that cannot reach this one asks to be connected."""

    call: str
    unit: str


class Returned(Struct):
    """A unit that this one called in vain has connected."""

    unit: str


class Position(Struct):
    cursor: str = ""


class Letter(Struct):
    """A sealed parcel for the mailbox. One with the `id` of a waiting letter is dropped."""

    to: str
    id: Annotated[str, Meta(max_length=64)]
    parcel: str
    urgent: bool = False


class Letters(Struct):
    letters: Annotated[list[Letter], Meta(max_length=1000)]


class CallQuery(Struct):
    to: str
    call: Annotated[str, Meta(pattern="^[0-9a-f]{32}$", max_length=32)]


class Terms(Struct):
    terms: list[Term]
    version: int
