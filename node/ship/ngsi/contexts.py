"""JSON-LD contexts: from short names to IRIs and back. Nothing is ever fetched.

Entities are stored under full IRIs, so two clients with different contexts see the same data, each
in its own words. The core context applies last, and so cannot be overridden.
"""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote, urljoin

import msgspec

from talaia.formats.errors import quoted
from talaia.node.ship.ngsi.core_terms import ANY_CORE_URL, CORE_TERMS, CORE_URL, DEFAULT_VOCABULARY
from talaia.node.ship.ngsi.limits import MAX_URI_BYTES
from talaia.node.ship.ngsi.values import as_list, is_uri
from talaia.wire.errors import BadRequest
from talaia.wire.problems import problem, unsupported

HOSTED_PATH = "/ngsi-ld/v1/jsonldContexts/"

_NAME = re.compile(r"\w[\w-]{0,199}")
_MAX_INCLUDED = 100
_MAX_CACHED_BYTES = 2**16


class Context:
    def __init__(self, terms: Mapping[str, str], source: list[Any]) -> None:
        """`source` is how the client named it, without the core context."""
        self.terms = terms
        self.source = source
        self._iris = {**terms, **CORE_TERMS}
        # Of several names for one IRI, JSON-LD takes the shortest, and of those the first.
        best_last = sorted(terms, key=lambda name: (len(name), name), reverse=True)
        self._names = {terms[name]: name for name in best_last if name not in CORE_TERMS}
        self._names |= {iri: name for name, iri in CORE_TERMS.items()}
        self._prefixes = [(n, iri) for n, iri in self._iris.items() if iri.endswith(("/", "#"))]

    @property
    def inline(self) -> Any:
        """The value of `@context` in what is sent back."""
        return [*self.source, CORE_URL] if self.source else CORE_URL

    @property
    def url(self) -> str | None:
        """The one address that stands for it, if there is one."""
        if not self.source:
            return CORE_URL
        only = self.source[0]
        return only if len(self.source) == 1 and isinstance(only, str) else None

    def knows(self, name: str) -> bool:
        return name in self._iris or bool(_NAME.fullmatch(name)) or is_uri(name)

    def expand(self, name: object) -> str:
        if not isinstance(name, str) or not self.knows(name):
            raise BadRequest(
                f"{quoted(name)} cannot be a name. Use letters, digits, `_` and `-`, or a URI."
            )
        iri = self._iris.get(name) or _unprefixed(name, self._iris)
        if iri.startswith("@") or len(iri.encode()) > MAX_URI_BYTES:
            raise BadRequest(f"{quoted(name)} is reserved or too long, and cannot be a name.")
        return iri

    def compact(self, iri: str) -> str:
        if name := self._names.get(iri):
            return name
        name = iri.removeprefix(DEFAULT_VOCABULARY)
        if name != iri and name not in self._iris and _NAME.fullmatch(name):
            return name
        for prefix, start in self._prefixes:
            if iri.startswith(start) and name == iri:
                return f"{prefix}:{iri.removeprefix(start)}"
        return iri


CORE = Context({}, [])


class Library:
    """The registered contexts at one moment: each address with the value of its `@context`."""

    def __init__(self, documents: Mapping[str, Any]) -> None:
        self.documents = documents
        self._cached = functools.lru_cache(64)(self._build)

    def resolve(self, source: Any) -> Context:
        key = msgspec.json.encode(source)
        return self._cached(key) if len(key) < _MAX_CACHED_BYTES else self._build(key)

    def holds(self, url: str) -> bool:
        return bool(ANY_CORE_URL.fullmatch(url)) or self._key(url) in self.documents

    def missing(self, source: Any) -> list[str]:
        """The addresses that a context needs and that are not registered. Checks all the rest."""
        absent: list[str] = []
        self._terms(source, absent)
        return absent

    def _build(self, key: bytes) -> Context:
        source = as_list(msgspec.json.decode(key))
        absent: list[str] = []
        terms = self._terms(source, absent)
        if absent:
            raise problem(
                "LdContextNotAvailable",
                f"The context {absent[0]} is not registered, and this broker downloads nothing. "
                "Send it inline, or register it with `talaia ship context add URL FILE`.",
            )
        own = [s for s in source if not (isinstance(s, str) and ANY_CORE_URL.fullmatch(s))]
        return Context(terms, own)

    def _terms(self, source: Any, absent: list[str]) -> dict[str, str]:
        terms: dict[str, str] = {}
        for definitions in self._flatten(source, "", absent, []):
            if definitions is None:
                terms.clear()
            else:
                _define(definitions, terms)
        return terms

    def _key(self, url: str) -> str:
        # A context that this broker hosts is the same under each of the broker's host names.
        hosted = url not in self.documents and HOSTED_PATH in url
        return unquote(url.partition(HOSTED_PATH)[2]) if hosted else url

    def _flatten(
        self, source: Any, base: str, absent: list[str], seen: list[str]
    ) -> Iterator[dict[str, Any] | None]:
        for part in as_list(source):
            if isinstance(part, str):
                url = _address(part, base)
                seen.append(url)
                if len(seen) > _MAX_INCLUDED:
                    raise BadRequest(f"The context {url} includes itself, or too many others.")
                if not self.holds(url):
                    absent.append(url)
                elif not ANY_CORE_URL.fullmatch(url):
                    yield from self._flatten(self.documents[self._key(url)], url, absent, seen)
            elif isinstance(part, dict):
                if "@import" in part:
                    yield from self._flatten(str(part["@import"]), base, absent, seen)
                yield part
            elif part is None:
                yield None
            else:
                raise BadRequest("A context is a URL, an object, or a list of those.")


def _address(reference: str, base: str) -> str:
    try:
        url = urljoin(base, reference)
    except ValueError:
        url = ""
    if not is_uri(url):
        raise BadRequest(f"{quoted(reference)} is not the address of a context.")
    return url


def _define(definitions: dict[str, Any], terms: dict[str, str]) -> None:
    added: dict[str, str] = {}
    for name, meaning in definitions.items():
        if name.startswith("@"):
            continue
        if isinstance(meaning, dict):
            if found := {"@context", "@reverse", "@nest"} & meaning.keys():
                raise unsupported(f"{min(found)} in the definition of {quoted(name)}")
            meaning = meaning.get("@id", name)
        if meaning is None:
            terms.pop(name, None)
        elif isinstance(meaning, str):
            added[name] = meaning
        else:
            raise BadRequest(f"The context must define {quoted(name)} with an IRI.")
    known = {**terms, **added, **CORE_TERMS}
    vocabulary = definitions.get("@vocab")
    for name, meaning in added.items():
        if meaning != name:
            meaning = known.get(meaning, meaning)
        if meaning.startswith("@"):
            terms[name] = meaning
            continue
        if isinstance(vocabulary, str) and ":" not in meaning:
            meaning = vocabulary + meaning
        terms[name] = _unprefixed(meaning, known)
        if not is_uri(terms[name]):
            raise BadRequest(f"The context defines {quoted(name)} with what is not an IRI.")


def _unprefixed(name: str, iris: Mapping[str, str]) -> str:
    prefix, colon, rest = name.partition(":")
    if not colon:
        return DEFAULT_VOCABULARY + name
    start = iris.get(prefix, "")
    is_prefix = start.endswith(("/", "#", ":")) and not rest.startswith("//")
    return start + rest if is_prefix else name
