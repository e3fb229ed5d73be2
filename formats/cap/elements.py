"""An `alert` element of any CAP version as a value, with a warning for each liberty taken."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, TypeVar

from talaia.formats.cap import times
from talaia.formats.cap.documents import namespace_of, text_of
from talaia.formats.cap.layout import TIME_ELEMENTS, Slot, slots
from talaia.formats.cap.model import SIGNATURE_NAMESPACE, VERSIONS, Alert, NamedValue, Part
from talaia.formats.cap.shape_repair import ShapeRepair
from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import line_of, local_name

if TYPE_CHECKING:
    from lxml.etree import _Element

P = TypeVar("P", bound=Part)

# Without these, nobody can tell which message this is or whether to act on it.
_ESSENTIAL = frozenset({"identifier", "sender", "sent", "status", "msgType"})
_FALLBACKS = {
    # An alert that does not say it is public must not be passed to the public.
    "scope": "Restricted",
    "category": "Other",
    "urgency": "Unknown",
    "severity": "Unknown",
    "certainty": "Unknown",
    "mimeType": "application/octet-stream",
}
_NUMBERS: dict[type, re.Pattern[str]] = {
    int: re.compile(r"[+-]?\d{1,18}", re.ASCII),
    float: re.compile(r"[+-]?(?:\d{1,18}(?:\.\d*)?|\.\d+)", re.ASCII),
}


class AlertReader:
    def __init__(self, root: _Element) -> None:
        self.warnings: list[str] = []
        self.version = VERSIONS.get(namespace_of(root))
        if self.version is None:
            self._warn(root, "The alert is in no CAP namespace, and is read as CAP 1.2.")
        self._shapes = ShapeRepair(root, self._warn)
        self.alert = self._part(root, Alert)

    def _warn(self, element: _Element, sentence: str) -> None:
        line = line_of(element)
        self.warnings.append(f"line {line}: {sentence}" if line else sentence)

    def _part(self, element: _Element, part_type: type[P]) -> P:
        children = self._children(element, part_type)
        fields: dict[str, Any] = {}
        for slot in slots(part_type):
            values = [self._value(child, slot) for child in children[slot.element]]
            values = [value for value in values if value is not None]
            if not values and slot.required:
                values = [self._fallback(element, slot)]
            if slot.repeats:
                fields[slot.attribute] = values
            elif values:
                fields[slot.attribute] = values[0]
                if any(value != values[0] for value in values):
                    self._disagreement(children[slot.element][-1], slot)
        return part_type(**fields)

    def _children(self, element: _Element, part_type: type[Part]) -> dict[str, list[_Element]]:
        children: dict[str, list[_Element]] = {slot.element: [] for slot in slots(part_type)}
        known = {name.lower(): (place, name) for place, name in enumerate(children)}
        furthest, in_order = 0, True
        for child in element:
            written, namespace = local_name(child), namespace_of(child)
            if not written or namespace == SIGNATURE_NAMESPACE:
                continue
            ours = namespace in (namespace_of(element), "", *VERSIONS)
            if not ours or written.lower() not in known:
                self._warn(child, f"The element {quoted(written)} is not CAP 1.2 and is left out.")
                continue
            place, name = known[written.lower()]
            if written != name:
                self._warn(child, f"The element {quoted(written)} is read as {name}.")
            if place < furthest and in_order:
                self._warn(child, f"The element {name} is out of order.")
                in_order = False
            furthest = max(furthest, place)
            children[name].append(child)
        return children

    def _value(self, element: _Element, slot: Slot) -> Any:
        if slot.kind is NamedValue and not len(element):
            # CAP 1.0 writes these as name=value.
            name, _, value = text_of(element).partition("=")
            return NamedValue(name.strip(), value.strip()) if name or value else None
        if issubclass(slot.kind, Part):
            return self._part(element, slot.kind)
        text = text_of(element)
        if slot.element in ("polygon", "circle"):
            return self._shapes.repaired(element)
        if not text:
            return None
        try:
            return self._simple_value(element, slot, text)
        except FormatError as error:
            if slot.element in _ESSENTIAL:
                raise FormatError(f"{slot.element}: {error.cause}", line_of(element)) from None
            self._warn(element, f"The {slot.element} is left out: {error.cause}.")
            return None

    def _simple_value(self, element: _Element, slot: Slot, text: str) -> Any:
        if slot.choices:
            return self._choice(element, slot, text)
        if slot.element in TIME_ELEMENTS:
            return self._time(element, slot, text)
        if slot.kind in _NUMBERS and not _NUMBERS[slot.kind].fullmatch(text):
            raise FormatError(f"{quoted(text)} is not a number")
        return slot.kind(text)

    def _choice(self, element: _Element, slot: Slot, text: str) -> str:
        if text in slot.choices:
            return text
        folded = "".join(text.lower().split())
        if slot.element == "certainty" and folded == "verylikely":
            if self.version != "1.0":
                self._warn(element, "The certainty Very Likely is of CAP 1.0, and means Likely.")
            return "Likely"
        for choice in slot.choices:
            if choice.lower() == folded:
                self._warn(element, f"The {slot.element} {quoted(text)} is read as {choice}.")
                return choice
        raise FormatError(f"{quoted(text)} is not one of {', '.join(slot.choices)}")

    def _time(self, element: _Element, slot: Slot, text: str) -> str:
        moment = times.parse_time(text)
        if times.has_cap_form(text):
            return text
        proper = times.format_time(moment)
        fault = "is not in CAP's form" if times.has_offset(text) else "has no offset from UTC"
        self._warn(element, f"The {slot.element} time {quoted(text)} {fault}; read as {proper}.")
        return proper

    def _fallback(self, parent: _Element, slot: Slot) -> str:
        if slot.element in _ESSENTIAL:
            raise FormatError(f"the alert has no {slot.element}", line_of(parent))
        if slot.element not in _FALLBACKS:
            # The checks report missing text.
            return ""
        fallback = _FALLBACKS[slot.element]
        if slot.element != "mimeType" or self.version == "1.2":
            self._warn(parent, f"There is no usable {slot.element}; it is taken as {fallback}.")
        return fallback

    def _disagreement(self, element: _Element, slot: Slot) -> None:
        if slot.element in _ESSENTIAL or slot.element == "scope":
            raise FormatError(f"the alert has more than one {slot.element}", line_of(element))
        self._warn(element, f"There is more than one {slot.element}; the first is kept.")
