"""Products' bytes in a browser. Another unit chose them, and also what they claim to be.

So their media type is never passed on. A file is a download of no type, unless a page asks for it
as one of the few types below. Images, SVG included, are only ever shown in an `img` element, where
no script runs; opened by their address they are saved. A PDF goes to the browser's own viewer,
which has an origin of its own. Everything else that is previewed is read by our script as text.
"""

from typing import Literal, NamedTuple

from talaia import formats
from talaia.console.sections import Layer, Section
from talaia.console.visits import Reply, Visit, url
from talaia.node.products.routes import ReaderRoutes
from talaia.wire.api.products import Product
from talaia.wire.listener import FINAL_HEADERS

SECTION = Section()

_IMAGES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/avif", "image/svg+xml")
_PDF = "application/pdf"
_TABLES = ("text/csv", "text/tab-separated-values")
# The browser may be on a thin link too, so larger files are shown only when asked for.
_UNASKED_BYTES = 2 * 10**6
_MOST_MAP_BYTES = 30 * 10**6


class Preview(NamedTuple):
    kind: Literal["image", "pdf", "map", "table", "text", "none"]
    url: str
    download: str
    at_once: bool
    layers: list[Layer]


def preview_of(product: Product) -> Preview:
    def address(shown_as: str | None = None) -> str:
        return url(f"/console/files/{product.id}", version=product.version, type=shown_as)

    media_type = (product.media_type or "").partition(";")[0].strip().lower()
    if media_type == "application/octet-stream":
        media_type = formats.media_type(product.filename or "")
    size = product.size or 0
    plain = Preview("none", address(), address(), size <= _UNASKED_BYTES, [])
    is_json = media_type.endswith(("/json", "+json"))
    if not size:
        return plain
    if media_type in _IMAGES:
        return plain._replace(kind="image", url=address(media_type))
    if media_type == _PDF:
        return plain._replace(kind="pdf", url=address(_PDF), at_once=False)
    if is_json and (product.bbox or "geo" in media_type) and size <= _MOST_MAP_BYTES:
        layer = Layer(product.filename or product.name, url=address())
        return plain._replace(kind="map", layers=[layer])
    # Of these only the beginning is read.
    if media_type in _TABLES:
        return plain._replace(kind="table", at_once=True)
    if is_json or media_type.startswith("text/") or media_type.endswith(("/xml", "+xml")):
        return plain._replace(kind="text", at_once=True)
    return plain


@SECTION.get("/console/files/{id}")
async def file(visit: Visit, id: str) -> Reply:
    shown_as = visit.text("type")
    headers = {
        "Content-Type": shown_as if shown_as in (*_IMAGES, _PDF) else "application/octet-stream",
        "Content-Security-Policy": "sandbox; default-src 'none'; frame-ancestors 'self'",
        "Cross-Origin-Resource-Policy": "same-origin",
    }
    if shown_as == _PDF:
        headers["Content-Disposition"] = "inline"
    visit.request[FINAL_HEADERS] = headers
    try:
        version = visit.text("version") or None
        return await visit.call(ReaderRoutes.content, id=id, query={"version": version})
    finally:
        # A refusal is a page of ours.
        del visit.request[FINAL_HEADERS]
