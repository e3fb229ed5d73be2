"""Alerts as CAP 1.2 XML and as JSON. The same alert always gives the same bytes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from talaia.formats.cap.checks import problems
from talaia.formats.cap.layout import slots
from talaia.formats.cap.model import NAMESPACE, Alert, InvalidAlert, Part
from talaia.formats.cap.shapes import format_number
from talaia.formats.xml_tree import xml_text

if TYPE_CHECKING:
    from lxml.etree import _Element

XML_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
ALTITUDE_DECIMALS = 6

P = TypeVar("P", bound=Part)


def write_alert(alert: Alert) -> bytes:
    """CAP 1.2 XML, or `InvalidAlert` with every reason why there is none."""
    return write_preview(checked(alert))


def write_preview(alert: Alert) -> bytes:
    """The XML of an unfinished alert. It fits the schema, but may break the standard's rules."""
    from lxml import etree

    root = to_element(tidy(alert))
    etree.indent(root)
    return serialise(root)


def write_json(alert: Alert) -> bytes:
    """Our JSON format. It is not checked, so that it can also pass on other people's alerts."""
    return msgspec.json.encode(tidy(alert))


def checked(alert: Alert) -> Alert:
    alert = tidy(alert)
    if found := problems(alert):
        raise InvalidAlert(found)
    return alert


def tidy(part: P) -> P:
    """What a reader will get back: text trimmed and legal in XML, with empty options left out."""
    changes: dict[str, Any] = {}
    for slot in slots(type(part)):
        values = [_tidy_value(value) for value in slot.values(part)]
        filled = [value for value in values if value != ""]
        if slot.repeats:
            changes[slot.attribute] = filled
        else:
            changes[slot.attribute] = filled[0] if filled else "" if slot.required else None
    return msgspec.structs.replace(part, **changes)


def to_element(alert: Alert) -> _Element:
    from lxml import etree

    nsmap: dict[Any, str] = {None: NAMESPACE}
    root = etree.Element(f"{{{NAMESPACE}}}alert", nsmap=nsmap)
    _fill(root, alert)
    return root


def serialise(root: _Element) -> bytes:
    from lxml import etree

    return XML_DECLARATION + etree.tostring(root, encoding="utf-8", with_tail=False) + b"\n"


def _tidy_value(value: Any) -> Any:
    if isinstance(value, Part):
        return tidy(value)
    if isinstance(value, float):
        return round(value, ALTITUDE_DECIMALS) + 0.0
    return xml_text(value).strip() if isinstance(value, str) else value


def _fill(element: _Element, part: Part) -> None:
    from lxml import etree

    for slot in slots(type(part)):
        for value in slot.values(part):
            child = etree.SubElement(element, f"{{{NAMESPACE}}}{slot.element}")
            if isinstance(value, Part):
                _fill(child, value)
            else:
                child.text = format_number(value) if slot.kind is float else str(value)
