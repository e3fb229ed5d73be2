"""Publications and subscriptions, as curl and nodes put them to the catalogue."""

from typing import Annotated, Protocol, TypeVar

from msgspec import Meta, Struct, field

from talaia.acl.encoding import short_hash
from talaia.acl.keys import peek
from talaia.acl.manifests import Counter, Footprint, Manifest
from talaia.naming import Name, Vocabulary, fold
from talaia.wire.clock import DAY_S
from talaia.wire.errors import ErrorBody, Forbidden
from talaia.wire.limits import DEFAULT_PAGE, MAX_PAGE, MAX_PATTERNS

# How long the catalogue remembers a withdrawal, or that a subscription has ended.
KEEP_ENDED_S = 400 * DAY_S

Limit = Annotated[int, Meta(ge=1, le=MAX_PAGE)]
Patterns = str | Annotated[list[str], Meta(min_length=1, max_length=MAX_PATTERNS)]


class Addressed(Struct, kw_only=True):
    """`LU ID` may be left out. If it is given, it must be the token's unit."""

    unit: str | None = field(default=None, name="LU ID")

    def refuse_posing(self, caller: str) -> None:
        if self.unit is not None and fold(self.unit) != fold(caller):
            raise Forbidden(f'The token is {caller}\'s, so "LU ID" cannot name another unit.')


class Publish(Addressed, kw_only=True):
    name: str = field(name="CD")
    rules: list[str] | None = field(default=None, name="AccessRights")
    manifest: str | None = None


class PublishMany(Addressed, kw_only=True):
    publications: list[Publish]


class Named(Addressed, kw_only=True):
    given: Patterns = field(name="CD")

    @property
    def texts(self) -> list[str]:
        return [self.given] if isinstance(self.given, str) else self.given


class Search(Named, kw_only=True):
    limit: Limit = DEFAULT_PAGE
    cursor: str | None = None
    deliver: bool = False


class Publication(Struct, kw_only=True, omit_defaults=True):
    """A product as one reader may see it. Without `sha256` there is nothing to fetch."""

    unit: str = field(name="LU ID")
    name: str = field(name="CD")
    id: str
    version: Counter
    published_at: str
    size: Counter | None = None
    sha256: str | None = None
    media_type: str | None = None
    filename: str | None = None
    bbox: Footprint | None = None
    addresses: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    # These are for the owner alone.
    rules: list[str] | None = field(default=None, name="AccessRights")
    readers: list[str] | None = None
    warnings: list[str] = []


class Page(Struct, omit_defaults=True):
    publications: list[Publication]
    next: str | None = None


class Published(Struct):
    """`refused` says why an entry was not taken, by its place in the request, from 0."""

    publications: list[Publication]
    refused: dict[int, ErrorBody]


class ProductRecord(Struct, frozen=True, kw_only=True):
    """All that the catalogue knows of a product. Of two records, the higher `revision` is newer."""

    id: str
    revision: Counter
    name: str
    version: Counter
    published_at: Annotated[str, Meta(max_length=40)]
    rules: list[str]
    withdrawn: bool = False
    manifest: str | None = None


class SubscriptionRecord(Struct, frozen=True, kw_only=True):
    id: Annotated[str, Meta(pattern="^[a-z2-7]{20}$", max_length=20)]
    revision: Counter
    pattern: str
    active: bool


class Records(Struct, kw_only=True):
    products: list[ProductRecord] = []
    subscriptions: list[SubscriptionRecord] = []
    # In a reply: why a record was not taken, by its ID.
    refused: dict[str, str] = {}
    next: str | None = None

    def all(self) -> list[ProductRecord | SubscriptionRecord]:
        return [*self.products, *self.subscriptions]


class RecordsQuery(Struct):
    cursor: str = ""


class Described(Protocol):
    """A record, or a row with a record's columns."""

    @property
    def name(self) -> str: ...

    @property
    def manifest(self) -> str | None: ...


R = TypeVar("R", bound=Struct)


def record_of(row: object, kind: type[R]) -> R:
    return kind(**{name: getattr(row, name) for name in kind.__struct_fields__})


def manifest_of(record: Described) -> Manifest | None:
    """For records whose manifest was verified before it was stored."""
    return None if record.manifest is None else peek(record.manifest, Manifest)


def name_of(product: Described | Manifest, owner: str, vocabulary: Vocabulary) -> Name:
    """The full name of something already published, whatever the vocabulary has become since."""
    manifest = product if isinstance(product, Manifest) else manifest_of(product)
    bbox = manifest.bbox if manifest else None
    return Name.parse(product.name, vocabulary, owner=owner, bbox=bbox, lenient=True)


def publication_of(unit: str, row: object, roles: tuple[str, ...]) -> Publication:
    record = record_of(row, ProductRecord)
    publication = Publication(
        unit=unit,
        name=record.name,
        id=record.id,
        version=record.version,
        published_at=record.published_at,
        roles=roles,
    )
    if (manifest := manifest_of(record)) is not None:
        publication.size, publication.sha256 = manifest.size, manifest.sha256
        publication.media_type, publication.filename = manifest.media_type, manifest.filename
        publication.bbox = manifest.bbox
    return publication


def subscription_id(pattern_key: str) -> str:
    return short_hash("talaia/subscription/v1", pattern_key, length=20)
