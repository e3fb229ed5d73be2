"""The Link header that names a JSON-LD context."""

import re
from collections.abc import Iterable

from talaia.wire.errors import BadRequest

_RELATION = "http://www.w3.org/ns/json-ld#context"
_LINK = re.compile(r"<([^<>]*)>([^<]*)")
_ABOUT_JSON_LD = re.compile(r"json-?ld|ld\+json", re.IGNORECASE)


def link_header(url: str) -> str:
    return f'<{url}>; rel="{_RELATION}"; type="application/ld+json"'


def linked_context(headers: Iterable[str]) -> str | None:
    found: list[str] = []
    for header in headers:
        urls = [url for url, about in _LINK.findall(header) if _RELATION in about]
        # Passing over a misspelt one would store every name with another meaning.
        if not urls and _ABOUT_JSON_LD.search(header):
            raise BadRequest(f"Link a context like this: {link_header('URL')}.")
        found += urls
    if len(found) > 1:
        raise BadRequest("Link one context, which may include others.")
    return found[0] if found else None
