"""A request for assistance and its answers, between two units."""

from typing import ClassVar, Literal

from talaia.acl.manifests import Counter
from talaia.acl.rolls import Brief
from talaia.wire.api.assistance import Need, Reply, Text
from talaia.wire.protocol.parcels import Payload
from talaia.wire.protocol.transfers import ProductId


class Asked(Payload, frozen=True):
    """Closing sends the whole request again, so the two may arrive in either order."""

    KIND: ClassVar[str] = "assistance.request"

    id: ProductId
    need: Need
    account: Brief
    at: Brief
    roles: tuple[str, ...] = ()
    closed: bool = False

    def summary(self) -> str:
        return f"{'end of ' if self.closed else ''}request for assistance {self.id}"


class Answered(Payload, frozen=True):
    """A unit may change its answer. The one with the highest `revision` stands."""

    KIND: ClassVar[str] = "assistance.answer"

    id: ProductId
    revision: Counter
    answer: Reply | Literal["not_allowed"]
    note: Text = ""
    account: Brief | None = None

    def summary(self) -> str:
        return f"answer to request {self.id}"
