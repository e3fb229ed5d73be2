"""Calling another unit's service, and hearing how the run goes."""

from typing import Annotated, ClassVar

from msgspec import Meta

from talaia.wire.api.services import RunState, Value
from talaia.wire.protocol.parcels import Payload
from talaia.wire.protocol.transfers import ProductId


class Called(Payload, frozen=True):
    """Cancelling sends the whole call again, so the two may arrive in either order."""

    KIND: ClassVar[str] = "service.call"

    run: ProductId
    service: ProductId
    parameters: dict[str, Value]
    cancel: bool = False

    def summary(self) -> str:
        return f"{'cancellation' if self.cancel else 'call'} of run {self.run}"


class Progressed(Payload, frozen=True):
    KIND: ClassVar[str] = "service.state"

    run: ProductId
    state: RunState
    detail: Annotated[str, Meta(max_length=1000)] = ""
    result: ProductId | None = None

    def summary(self) -> str:
        return f"state of run {self.run}"
