"""Joining, signing in, and the directory of units."""

from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from talaia.acl.cards import MAX_ID_CHARACTERS, Attributes
from talaia.acl.keys import Signable
from talaia.acl.manifests import Counter
from talaia.wire.limits import MAX_ADDRESSES, MAX_ANNOUNCED_ROLES

# On every reply between servers. A caller whose own digest differs exchanges lists.
REVOCATIONS_HEADER = "Talaia-Revocations"


class Contact(Struct, frozen=True):
    """What a unit says about itself. A false address is harmless: links are pinned to its key."""

    addresses: Annotated[tuple[str, ...], Meta(max_length=MAX_ADDRESSES)] = ()
    display_name: Annotated[str, Meta(max_length=MAX_ID_CHARACTERS)] = ""
    roles: Annotated[tuple[str, ...], Meta(max_length=MAX_ANNOUNCED_ROLES)] = ()


class Join(Struct):
    request: str
    contact: Contact = Contact()


class Card(Struct):
    card: str


class Challenge(Struct):
    challenge: str


class Proof(Signable, frozen=True):
    """Names the server, so that a server cannot pass a proof on to sign in elsewhere."""

    LABEL: ClassVar[bytes] = b"talaia/sign-in/v1"

    server: str
    challenge: str


class SignIn(Struct):
    card: str
    proof: str
    contact: Contact | None = None


class Revocations(Struct):
    revocations: list[str]


class UnitEntry(Struct):
    unit: str
    card: str
    attributes: Attributes
    addresses: tuple[str, ...]
    display_name: str
    roles: tuple[str, ...]
    suspended: bool


class DirectoryQuery(Struct):
    since: Counter = 0


class DirectoryPage(Struct):
    units: list[UnitEntry]
    revocations: list[str]
    version: int
