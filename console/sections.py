"""The registry of sections: each module that has a `SECTION` is one."""

import functools
import importlib
import pkgutil
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from talaia.console.visits import Fragment, Reply, Visit
from talaia.wire.api.accounts import Role
from talaia.wire.errors import Forbidden
from talaia.wire.home import Kind
from talaia.wire.local_api import Backend

T = TypeVar("T")
# Takes the visit, then the parameters of its path by name.
PageHandler = Callable[..., Awaitable[Reply]]
Hook = Callable[[Visit], Awaitable[Sequence[T]]]
Tone = Literal["neutral", "info", "good", "warning", "danger"]


class Page(NamedTuple):
    method: str
    path: str
    handler: PageHandler
    public: bool = False
    takes_file: bool = False


@dataclass(frozen=True)
class Layer:
    """GeoJSON features, given here or fetched from `url`.

    The map reads the properties `title`, `detail`, `href`, `tone` and, of a point, `radius_m`.
    """

    name: str
    features: Sequence[object] = ()
    tone: Tone = "info"
    url: str | None = None


@dataclass(frozen=True)
class News:
    """An item of the overview's "What is new". `at` is ISO 8601, and `kind` a word or two."""

    at: str
    kind: str
    title: str
    href: str
    detail: str = ""
    tone: Tone = "neutral"


class Hooks(list[Hook[T]]):
    """Used as a decorator, on a function that takes the visit and returns a list."""

    def __call__(self, hook: Hook[T]) -> Hook[T]:
        self.append(hook)
        return hook

    async def gather(self, visit: Visit) -> list[T]:
        found: list[T] = []
        for hook in self:
            try:
                found += await hook(visit)
            except Forbidden:
                continue
        return found


@dataclass
class Section:
    """With a `title`, it is in the navigation of those who may use the operation `needs`.

    On a server that lacks that operation, the section has no pages and no hooks either.
    Orders from 100 are administration. `home_of` lists the roles that start here. `outlines` is
    a URL from which every map gets GeoJSON outlines, for the `bbox` and `zoom` that it adds.
    """

    title: str = ""
    path: str = ""
    _: KW_ONLY
    order: int = 50
    needs: str | None = None
    home_of: tuple[Role, ...] = ()
    outlines: str | None = None
    # For a section that only some units have a use for. Its pages are there either way.
    is_wanted: Callable[[Visit], Awaitable[bool]] | None = None
    pages: list[Page] = field(default_factory=list)
    layers: Hooks[Layer] = field(default_factory=Hooks)
    news: Hooks[News] = field(default_factory=Hooks)
    # Shown at the top of every page.
    banners: Hooks[Fragment] = field(default_factory=Hooks)
    # Whatever waits for this user. The navigation shows how many there are.
    badges: Hooks[object] = field(default_factory=Hooks)

    def get(self, path: str, *, public: bool = False) -> Callable[[PageHandler], PageHandler]:
        return functools.partial(self._add, "GET", path, public, False)

    def post(
        self, path: str, *, public: bool = False, takes_file: bool = False
    ) -> Callable[[PageHandler], PageHandler]:
        """With `takes_file`, the request's body is the form's file, as the API's routes take it."""
        return functools.partial(self._add, "POST", path, public, takes_file)

    def is_listed_for(self, visit: Visit) -> bool:
        return bool(self.title) and (self.needs is None or visit.may(self.needs))

    def _add(
        self, method: str, path: str, public: bool, takes_file: bool, handler: PageHandler
    ) -> PageHandler:
        self.pages.append(Page(method, path, handler, public, takes_file))
        return handler


def sections_at(backend: Backend) -> list[Section]:
    offers = backend.operations.offers
    return [s for s in sections_of(backend.home.kind) if s.needs is None or offers(s.needs)]


@functools.cache
def sections_of(kind: Kind) -> list[Section]:
    """Told by the files' names, so that neither server loads the other's code."""
    modules = [
        importlib.import_module(f"{__package__}.{found.name}")
        for found in pkgutil.iter_modules([str(Path(__file__).parent)])
        if found.name.startswith((f"{kind}_", "both_"))
    ]
    # A module may import another's section to add pages to it.
    sections = {id(m.SECTION): m.SECTION for m in modules if hasattr(m, "SECTION")}
    return sorted(sections.values(), key=lambda section: section.order)
