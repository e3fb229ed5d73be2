"""A product's identity, and its owner's signed word on what its bytes are."""

import re
from functools import lru_cache
from typing import Annotated, ClassVar

from msgspec import Meta

from talaia.acl.cards import UnitCard
from talaia.acl.encoding import short_hash
from talaia.acl.errors import Forged
from talaia.acl.keys import Signable, verify
from talaia.naming.footprints import checked_bbox

OWNER_PREFIX_CHARACTERS = 8
PRODUCT_ID = re.compile(r"^[a-z2-7]{20}\Z")
# Far above any real count, and still exact in every database and in JavaScript.
MAX_COUNTER = 2**53 - 1

Counter = Annotated[int, Meta(ge=0, le=MAX_COUNTER)]
Sha256 = Annotated[str, Meta(pattern="^[0-9a-f]{64}$", max_length=64)]
MediaType = Annotated[str, Meta(max_length=255)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Footprint = tuple[Longitude, Latitude, Longitude, Latitude]


class Manifest(Signable, frozen=True):
    LABEL: ClassVar[bytes] = b"talaia/manifest/v1"

    federation: str
    id: str
    unit: str
    name: str
    version: Counter
    size: Counter
    sha256: Sha256
    media_type: MediaType
    filename: Annotated[str, Meta(max_length=1024)]
    published_at: Annotated[str, Meta(max_length=40)]
    # Derived from the file. A `Bbox` that the owner wrote is part of the name instead.
    bbox: Footprint | None = None

    def __post_init__(self) -> None:
        if self.bbox is not None:
            checked_bbox(self.bbox)


@lru_cache(maxsize=65536)
def owner_prefix(unit: str) -> str:
    return short_hash("talaia/owner/v1", unit, length=OWNER_PREFIX_CHARACTERS)


def product_id(unit: str, name_key: str) -> str:
    """The ID starts with its owner's prefix, so a reader knows whom to ask without a catalogue."""
    return owner_prefix(unit) + short_hash("talaia/product/v1", unit, name_key, length=12)


def belongs_to(product: str, unit: str) -> bool:
    return bool(PRODUCT_ID.match(product)) and product.startswith(owner_prefix(unit))


def open_manifest(signed: str, owner: UnitCard, product: str) -> Manifest:
    """The manifest, if this owner signed it for this product."""
    manifest = verify(signed, Manifest, *owner.all_keys)
    claimed = (manifest.federation, manifest.unit, manifest.id)
    if claimed != (owner.federation, owner.unit, product) or not belongs_to(product, owner.unit):
        raise Forged("the manifest is for another product")
    return manifest
