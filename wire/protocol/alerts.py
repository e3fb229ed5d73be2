"""An alert from one unit to another, and word of who has seen it."""

import hashlib
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import msgspec
from msgspec import Meta

from talaia.acl.keys import Signable
from talaia.acl.rolls import Brief
from talaia.wire.api.alerts_field import Seen
from talaia.wire.protocol.parcels import Payload

MAX_PROOF_CHARS = 600
MAX_RECALLED = 500
MAX_RETURNED_RECEIPTS = 100

_Proof = Annotated[str, Meta(max_length=MAX_PROOF_CHARS, pattern="^[ -~]*$")]
_Roles = Annotated[tuple[str, ...], Meta(max_length=1000)]


class AlertProof(Signable, frozen=True):
    """A sender's note to itself, that it sent these bytes to these roles of this unit."""

    LABEL: ClassVar[bytes] = b"talaia/alert-proof/v1"

    id: Brief
    sha256: str

    @classmethod
    def of(cls, id: str, recipient: str, roles: Sequence[str], xml: bytes) -> Self:
        return cls(id, hashlib.sha256(msgspec.json.encode([recipient, *roles]) + xml).hexdigest())


class Alerted(Payload, frozen=True):
    """`cap` is the alert's XML, compressed with zlib. `id` is the sender's name for receipts."""

    KIND: ClassVar[str] = "alert"

    id: Brief
    cap: bytes
    roles: _Roles = ()
    proof: _Proof = ""

    def summary(self) -> str:
        return f"alert {self.id}"


class AlertSeen(Payload, frozen=True):
    KIND: ClassVar[str] = "alert.seen"

    id: Brief
    account: Brief
    state: Seen

    def summary(self) -> str:
        return f"receipt for alert {self.id}"


class AlertRecall(Payload, frozen=True):
    """`known` holds the CAP identifiers of the newest alerts that need not come back."""

    KIND: ClassVar[str] = "alert.recall"

    known: Annotated[list[str], Meta(max_length=MAX_RECALLED)]

    def summary(self) -> str:
        return "request to give back forgotten alerts"


class AlertReturned(Payload, frozen=True):
    KIND: ClassVar[str] = "alert.returned"

    cap: bytes
    proof: _Proof
    roles: _Roles
    seen: Annotated[dict[Brief, Seen], Meta(max_length=MAX_RETURNED_RECEIPTS)]

    def summary(self) -> str:
        return "alert given back to its sender"
