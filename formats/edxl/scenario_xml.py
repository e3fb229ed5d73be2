"""A whole scenario inside a SitRep, as an EDXL extension.

The standard has no place for most of a scenario. Each item becomes a parameter named after its
part and key, whose values, joined, are its JSON. A value is a token of at most 1023 characters,
so the JSON is cut into pieces and the spaces that a token would lose are escaped.
"""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

import msgspec

from talaia.formats.areas.json_values import json_documents
from talaia.formats.edxl.elements import child, children, own_text, token
from talaia.formats.edxl.scenario import Scenario, checked_scenario
from talaia.formats.edxl.values import add
from talaia.formats.errors import FormatError, quoted

if TYPE_CHECKING:
    from lxml.etree import _Element

EXTENSION = "urn:oasis:names:tc:emergency:edxl:extension:1.0"
COMMUNITY = "urn:talaia"
EXTENSION_ID = "urn:talaia:scenario:1"
# This leaves room to escape a space at each end.
PIECE_CHARS = 1000

_PREFIX = "urn:talaia:scenario:"
_KEYED_PARTS = ("fields", "features", "links", "conflicts")
_NOT_IN_TOKEN = re.compile(r"(?<= ) |[^\S ]|[\x7f-\x9f\ufffe\uffff]")
_END_SPACE = re.compile(r"\A | \Z")


def add_scenario(parent: _Element, scenario: Scenario) -> None:
    extension = add(parent, EXTENSION, "extension")
    add(extension, EXTENSION, "community", COMMUNITY)
    add(extension, EXTENSION, "id", EXTENSION_ID)
    for part, value in msgspec.to_builtins(scenario).items():
        if part in _KEYED_PARTS:
            for key, item in value.items():
                _add_parameter(extension, f"{part}:{quote(key, safe='')}", item)
        else:
            _add_parameter(extension, part, value)


def is_scenario(element: _Element) -> bool:
    return token(child(element, "id")) == EXTENSION_ID


def read_scenario_extension(extension: _Element) -> Scenario:
    values: dict[str, Any] = {part: {} for part in _KEYED_PARTS}
    for parameter in children(extension, "parameter"):
        name = (token(child(parameter, "nameURI")) or "").removeprefix(_PREFIX)
        part, _, key = name.partition(":")
        text = "".join(map(own_text, children(parameter, "value")))
        documents = list(json_documents(text.encode()))
        if len(documents) != 1 or part not in Scenario.__struct_fields__:
            raise FormatError(f"{quoted(name)} is not an item of a scenario")
        if part in _KEYED_PARTS:
            values[part][unquote(key)] = documents[0]
        else:
            values[part] = documents[0]
    return checked_scenario(values)


def _add_parameter(extension: _Element, name: str, value: Any) -> None:
    parameter = add(extension, EXTENSION, "parameter")
    add(parameter, EXTENSION, "nameURI", _PREFIX + name)
    text = _NOT_IN_TOKEN.sub(_escape, json.dumps(value, ensure_ascii=False, separators=(",", ":")))
    for start in range(0, len(text), PIECE_CHARS):
        piece = text[start : start + PIECE_CHARS]
        add(parameter, EXTENSION, "value", _END_SPACE.sub(_escape, piece))


def _escape(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04x}"
