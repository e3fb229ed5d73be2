"""How a product is shown to the node's own people."""

from typing import Any

from talaia.acl.keys import peek
from talaia.acl.manifests import Manifest
from talaia.wire.api.products import Product
from talaia.wire.protocol.publications import Publication


def manifest_in(row: Any) -> Manifest:
    """The manifest of a stored row. It was verified before it was stored."""
    return peek(row.manifest, Manifest)


def shown_fields(source: Manifest | Publication, roles: tuple[str, ...]) -> dict[str, Any]:
    names = (name for name in Product.__struct_fields__ if name not in ("roles", "local_name"))
    return {name: getattr(source, name) for name in names} | {"roles": roles}


def product_of(source: Manifest | Publication, roles: tuple[str, ...] = ()) -> Product:
    return Product(**shown_fields(source, roles))
