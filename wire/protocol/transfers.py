"""What an owner and a reader say to each other about a product."""

from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from talaia.acl.manifests import Counter
from talaia.wire.api.products import Which
from talaia.wire.limits import MAX_PATTERNS
from talaia.wire.protocol.parcels import Payload
from talaia.wire.protocol.publications import Publication

ProductId = Annotated[str, Meta(max_length=20)]


class OfferQuery(Which):
    """`after` is the last grant that the reader has seen ended. A restored owner has forgotten."""

    after: Counter = 0


class Offer(Struct, frozen=True):
    """The owner's leave to fetch one version.

    `grant` numbers an unbroken stretch of this reader's access. A withdrawal names the grant that
    it ends, so one that arrives late cannot take away what was shared again since.
    """

    manifest: str
    grant: Counter
    roles: tuple[str, ...] = ()


class Holding(Payload, frozen=True):
    """A reader has verified and stored a version, and perhaps someone has acknowledged it."""

    KIND: ClassVar[str] = "product.holding"

    id: ProductId
    version: Counter
    grant: Counter
    roles: tuple[str, ...] = ()
    acknowledged_by: Annotated[str, Meta(max_length=200)] | None = None

    def summary(self) -> str:
        return f"{'acknowledgement' if self.acknowledged_by else 'receipt'} for {self.id}"


class Withdrawal(Payload, frozen=True):
    KIND: ClassVar[str] = "product.withdrawal"

    id: ProductId
    grant: Counter

    def summary(self) -> str:
        return f"withdrawal of {self.id}"


class Renewal(Payload, frozen=True):
    """A notice from the owner itself: access is given again, or a shared case has changed."""

    KIND: ClassVar[str] = "product.renewal"

    id: ProductId

    def summary(self) -> str:
        return f"notice of {self.id}"


class HeldCopy(Struct):
    manifest: str
    holding: Holding


class PeerQuery(Struct):
    """With `unless` equal to the answer's digest, the answer comes without its publications."""

    patterns: Annotated[list[str], Meta(max_length=MAX_PATTERNS)]
    cursor: str = ""
    unless: str = ""


class PeerPage(Struct):
    publications: list[Publication]
    digest: str
    next: str | None = None
