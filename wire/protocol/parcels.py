"""What units send each other: a signed parcel of messages and receipts, sealed to its recipient."""

from typing import Annotated, ClassVar

from msgspec import Meta, Raw, Struct

from talaia.acl.keys import Signable

MAX_PARCEL_MESSAGES = 1000


class Payload(Struct, frozen=True):
    """The body of one kind of message."""

    KIND: ClassVar[str]

    def summary(self) -> str:
        """A few words for `talaia status`, which any account may read."""
        return self.KIND


class Message(Struct, frozen=True, omit_defaults=True):
    id: Annotated[str, Meta(pattern="^[0-9a-f]{32}$", max_length=32)]
    kind: str
    body: Raw
    # Higher for each message that the sender makes. It lets the recipient forget old IDs.
    serial: Annotated[int, Meta(ge=0, lt=2**62)] = 0


class Parcel(Signable, frozen=True, omit_defaults=True):
    """`accepted` and `refused` answer messages that went the other way."""

    LABEL: ClassVar[bytes] = b"talaia/parcel/v1"

    federation: str
    sender: str
    recipient: str
    card: str
    messages: Annotated[list[Message], Meta(max_length=MAX_PARCEL_MESSAGES)] = []
    accepted: list[str] = []
    refused: dict[str, str] = {}


class Sealed(Struct):
    parcel: str
