"""Searches for pages that keep themselves up to date.

A search crosses the unit's link, which may be slow, down or paid by the byte. So it runs in the
background, and a page that refreshes itself is given the last answer at once.
"""

import asyncio
import contextlib
import time
import weakref
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from talaia.console.sections import Layer
from talaia.console.visits import Visit, url
from talaia.console.vocabulary_tree import Branch, counted_tree, other_words
from talaia.naming import Bbox, Name, NamingError, Vocabulary, decode, encode
from talaia.node.products.routes import ReaderRoutes
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import Product, Query, Results
from talaia.wire.errors import Refusal
from talaia.wire.tasks import explain

FIND_LIMIT = 500
_WAIT_S = 3
_LEAST_AGE_S = 5
# A product takes some 600 bytes, so a search that is left open costs the link about 5 kbit/s.
_AGE_PER_PRODUCT_S = 1
_KEPT_SEARCHES = 32


@dataclass(frozen=True)
class Found:
    results: Results
    tree: list[Branch]
    words: list[Branch]
    units: list[Branch]
    # The keys of the number, date and time fields that the names have.
    measured: frozenset[str]


@dataclass
class Search:
    """With neither `found` nor `refusal`, its first answer has yet to come."""

    found: Found | None = None
    refusal: Refusal | None = None
    due_at: float = 0
    running: asyncio.Task[None] | None = None

    @property
    def products(self) -> list[Product]:
        return self.found.results.products if self.found else []


# For each server, by account, pattern and limit.
_searches: weakref.WeakKeyDictionary[object, dict[tuple[Account, str, int], Search]]
_searches = weakref.WeakKeyDictionary()


async def search(visit: Visit, pattern: str, limit: int = FIND_LIMIT) -> Search:
    recent = _searches.setdefault(visit.backend.operations, {})
    key = (visit.account, pattern, limit)
    latest = recent[key] = recent.pop(key, Search())
    if len(recent) > _KEPT_SEARCHES:
        del recent[next(iter(recent))]
    if latest.running is None and (not visit.is_refresh or time.monotonic() >= latest.due_at):
        work = _run(visit, latest, Query(pattern or "/", limit))
        latest.running = visit.backend.tasks.spawn(work, "searching for the console")
    if latest.running is not None and not visit.is_refresh:
        await asyncio.wait([latest.running], timeout=_WAIT_S)
    return latest


def recall(visit: Visit, id: str) -> Product | None:
    """The newest version that one of this account's recent searches has found."""
    recent = _searches.get(visit.backend.operations, {})
    own = (latest for (account, _, _), latest in recent.items() if account == visit.account)
    found = (product for latest in own for product in latest.products if product.id == id)
    return max(found, key=lambda product: product.version, default=None)


async def _run(visit: Visit, latest: Search, query: Query) -> None:
    try:
        results = await visit.call(ReaderRoutes.query, body=query)
        latest.found = await asyncio.to_thread(_surveyed, results, visit.backend.lexicon.vocabulary)
        latest.refusal = None
    except Exception as error:
        latest.found, latest.refusal = None, explain(error, "searching for the console")
    latest.due_at = time.monotonic() + _LEAST_AGE_S + _AGE_PER_PRODUCT_S * len(latest.products)
    latest.running = None


def _surveyed(results: Results, vocabulary: Vocabulary) -> Found:
    names = []
    for product in results.products:
        # Without the catalogue, a name is whatever its owner says.
        with contextlib.suppress(NamingError):
            names.append(Name.parse(product.name, vocabulary, owner=product.unit, lenient=True))
            # The API gives only a footprint that was read from the file.
            product.bbox = names[-1].bbox or product.bbox
    owners = Counter(product.unit for product in results.products).most_common()
    return Found(
        results,
        counted_tree(vocabulary, names),
        other_words(vocabulary, names),
        [Branch(unit, f"Unit={encode(unit)}", count=count) for unit, count in owners],
        frozenset(key for name in names for key, _ in name.quantities),
    )


def page_of(product: Product, pattern: str = "") -> str:
    """The pattern lets the page find a product that this node does not hold."""
    return url(f"/console/products/{product.id}", q=pattern)


def title_of(product: Product) -> str:
    return " / ".join(map(decode, (product.local_name or product.name).split("/")))


def box_feature(box: Bbox, **properties: str) -> dict[str, object]:
    west, south, east, north = box
    if east < west:
        east += 360
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry: dict[str, object] = {"type": "Polygon", "coordinates": [ring]}
    if (west, south) == (east, north):
        geometry = {"type": "Point", "coordinates": ring[0]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def footprints(visit: Visit, products: Sequence[Product], pattern: str = "") -> Layer:
    def area(product: Product) -> float:
        west, south, east, north = product.bbox or (0, 0, 0, 0)
        return ((east - west) % 360 or east - west) * (north - south)

    # The large ones go underneath, so that the small ones can be clicked.
    features = [
        box_feature(each.bbox, title=title_of(each), detail=each.unit, href=page_of(each, pattern))
        for each in sorted(products, key=area, reverse=True)
        if each.bbox is not None
    ]
    return Layer(visit.gettext("Products"), features)
