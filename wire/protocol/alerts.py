"""An alert from one unit to another, and word of who has seen it."""

from typing import Annotated, ClassVar

from msgspec import Meta

from talaia.acl.rolls import Brief
from talaia.wire.api.alerts_field import Seen
from talaia.wire.protocol.parcels import Payload


class Alerted(Payload, frozen=True):
    """`cap` is the alert's XML, compressed with zlib. `id` is the sender's name for receipts."""

    KIND: ClassVar[str] = "alert"

    id: Brief
    cap: bytes
    roles: Annotated[tuple[str, ...], Meta(max_length=1000)] = ()

    def summary(self) -> str:
        return f"alert {self.id}"


class AlertSeen(Payload, frozen=True):
    KIND: ClassVar[str] = "alert.seen"

    id: Brief
    account: Brief
    state: Seen

    def summary(self) -> str:
        return f"receipt for alert {self.id}"
