"""A situation report, its withdrawal and who has read it, between two units."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from talaia.acl.rolls import Brief
from talaia.wire.protocol.parcels import Payload
from talaia.wire.protocol.transfers import ProductId


class Reported(Payload, frozen=True):
    """`envelope` is an EDXL-DE document, packed with zlib."""

    KIND: ClassVar[str] = "sitrep"

    id: ProductId
    incident: Brief
    message: Brief
    account: Brief
    roles: Annotated[tuple[str, ...], Meta(max_length=1000)]
    envelope: bytes

    def summary(self) -> str:
        return f"situation report {self.id}"


class Withdrawn(Payload, frozen=True):
    """It holds also if it overtakes its report."""

    KIND: ClassVar[str] = "sitrep.withdrawn"

    id: ProductId

    def summary(self) -> str:
        return f"withdrawal of situation report {self.id}"


class Seen(Payload, frozen=True):
    KIND: ClassVar[str] = "sitrep.seen"

    id: ProductId
    account: Brief
    state: Literal["opened", "acknowledged"]
    at: Brief

    def summary(self) -> str:
        return f"receipt for situation report {self.id}"
