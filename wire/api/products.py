"""Products, subscriptions and sharing policies, as a node's own people see them."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from talaia.wire.limits import DEFAULT_PAGE, MAX_PAGE

Bbox = tuple[float, float, float, float]
Version = Annotated[int, Meta(ge=1, le=2**53 - 1)]


class Product(Struct, kw_only=True):
    """`size` and `sha256` are null for an entry that has no file.

    `roles`, if there are any, are the only roles of this unit that may read it. In search
    results, `local_name` is the name with its standard terms in this unit's language.
    """

    id: str
    unit: str
    name: str
    version: int
    size: int | None
    sha256: str | None
    media_type: str | None
    filename: str | None
    bbox: Bbox | None
    published_at: str
    roles: tuple[str, ...] = ()
    local_name: str | None = None


class OwnProduct(Product, kw_only=True):
    """`queued` means stored and open to direct readers, but not yet known to the catalogue."""

    state: Literal["published", "queued", "withdrawn"]
    rules: list[str]
    readers: list[str]
    warnings: list[str] = []


class Upload(Struct, kw_only=True):
    """Without `to` or `private`, the sharing policies choose the readers.

    `size` lets a body of unstated length be refused at once if there is no room for it.
    """

    name: str
    to: list[str] = []
    private: bool = False
    size: Annotated[int, Meta(ge=0, le=2**53 - 1)] = 0
    filename: Annotated[str, Meta(max_length=1024)] = ""
    media_type: Annotated[str, Meta(max_length=255, pattern="^[ -~]*$")] = ""


class Rules(Struct):
    to: list[str]


class Admitted(Struct):
    readers: list[str]
    warnings: list[str]


class Query(Struct):
    pattern: str = "/"
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = DEFAULT_PAGE
    cursor: str | None = None


class Results(Struct):
    """`partial` says that the catalogue was out of reach and the owners were asked instead.

    `unanswered` then lists the units that did not reply.
    """

    products: list[Product]
    next: str | None = None
    partial: bool = False
    unanswered: list[str] = []


class Which(Struct):
    version: Version | None = None


class FetchRequest(Which):
    wait_s: Annotated[float, Meta(ge=0, le=60)] = 0


class Transfer(Struct, kw_only=True):
    """A fetch in progress. While it is `waiting`, the node keeps trying by itself."""

    id: str
    state: Literal["running", "waiting", "done"]
    received: int
    size: int | None
    product: Product | None = None
    problem: str | None = None


class Received(Product, kw_only=True):
    """Another unit's product that this node holds, or held until it was withdrawn."""

    state: Literal["fetched", "acknowledged", "withdrawn"]
    fetched_at: str
    files: list[str]


class Recipient(Struct, kw_only=True):
    """How far the current version has got with one unit.

    `fetched_version` is the newest version that it has confirmed holding.
    """

    unit: str
    state: Literal["may_read", "notified", "fetched", "acknowledged", "withdrawn"]
    missing: bool
    withdrawal_pending: bool = False
    fetched_version: int | None = None
    notified_at: str | None = None
    fetched_at: str | None = None
    acknowledged_at: str | None = None
    acknowledged_by: str | None = None
    withdrawn_at: str | None = None


class LogQuery(Struct):
    product: str | None = None
    before: Version | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = MAX_PAGE


class LogEntry(Struct, kw_only=True):
    """`account` is set when one of this node's own accounts read the product."""

    number: int
    at: str
    id: str
    version: int | None
    unit: str
    account: str | None
    event: Literal["requested", "fetched", "refused", "read"]


class PatternOnly(Struct):
    pattern: str


class Subscribe(PatternOnly):
    """`into` is an absolute path on the node's machine."""

    into: str | None = None


class Subscription(Struct, kw_only=True):
    pattern: str
    into: str | None
    state: Literal["subscribed", "queued"]


class Policy(Struct):
    pattern: str
    to: list[str]
