"""Everything that is wrong or missing in an alert, as sentences for the person who wrote it."""

import base64
import hashlib
import re
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import Any

from talaia.formats.cap import shapes, times
from talaia.formats.cap.layout import TIME_ELEMENTS, Slot, slots
from talaia.formats.cap.model import Alert, Area, Info, NamedValue, Part, Resource
from talaia.formats.cap.references import (
    FORBIDDEN_IN_NAMES,
    malformed_references,
    parse_references,
    split_list,
)
from talaia.formats.errors import quoted

# Far above any aircraft or attachment, and within what schema validators take for a number.
MAX_NUMBER = 10**12

_LANGUAGE = re.compile(r"[a-zA-Z]{1,8}(?:-[a-zA-Z0-9]{1,8})*")
# RFC 3986, with letters beyond ASCII allowed as XML Schema allows them.
_CHARACTER = r"(?:[\w.~!$&'()*+,;=-]|%[0-9A-Fa-f]{2})"
_HOST = rf"(?:(?:{_CHARACTER}|:)*@)?(?:{_CHARACTER}+|\[[0-9A-Fa-f:.]+\])(?::[0-9]{{1,5}})?"
_PATH = rf"(?:{_CHARACTER}|[:@/])*"
_QUERY = rf"(?:\?(?:{_CHARACTER}|[:@/?])*)?(?:#(?:{_CHARACTER}|[:@/?])*)?"
_WEB_ADDRESS = re.compile(rf"(?i:https?)://{_HOST}(?:/{_PATH})?{_QUERY}")
_URI = re.compile(
    rf"(?:[A-Za-z][A-Za-z0-9+.-]*:(?://{_HOST}(?:/{_PATH})?|(?!//){_PATH})"
    rf"|{_CHARACTER}+(?:/{_PATH})?){_QUERY}"
)


def problems(alert: Alert, *, now: datetime | None = None) -> list[str]:
    """An empty list means that the alert can be issued, at `now` if that is given."""
    found = [*_field_problems(alert, "the alert"), *_alert_problems(alert)]
    # Each language repeats the same polygons, which can be long.
    polygon_fault = cache(shapes.polygon_fault)
    for number, info in enumerate(alert.info, 1):
        block = f"info {number}" if len(alert.info) > 1 else "the info block"
        found += _field_problems(info, block)
        found += _time_problems(alert, info, now)
        for resource in info.resource:
            found += _resource_problems(resource)
        for area in info.area:
            name = f"area {quoted(area.area_desc)}" if area.area_desc else "an area"
            found += _area_problems(area, name)
            found += [
                f"Polygon {index} of {name} {fault}."
                for index, fault in enumerate(map(polygon_fault, area.polygon), 1)
                if fault
            ]
    return list(dict.fromkeys(found))


def is_language(text: str) -> bool:
    return _LANGUAGE.fullmatch(text) is not None


def is_web_address(text: str) -> bool:
    return _WEB_ADDRESS.fullmatch(text) is not None


def is_uri(text: str) -> bool:
    return _URI.fullmatch(text) is not None


def _field_problems(part: Part, name: str) -> Iterator[str]:
    for slot in slots(type(part)):
        values = [value for value in slot.values(part) if str(value).strip()]
        label = f"{slot.element} time" if slot.element in TIME_ELEMENTS else slot.element
        if slot.required and not values:
            yield f"The {label} of {name} is missing."
        for value in values:
            if isinstance(value, NamedValue) and not value.value_name.strip():
                yield f"One {slot.element} of {name} has no valueName."
            elif fault := _value_fault(slot, value):
                yield f"The {label} of {name}, {quoted(value)}, {fault}."


def _value_fault(slot: Slot, value: Any) -> str | None:
    if slot.choices and value not in slot.choices:
        return f"must be one of {', '.join(slot.choices)}"
    if slot.element in TIME_ELEMENTS:
        return _time_fault(value)
    if slot.kind in (int, float) and not abs(value) < MAX_NUMBER:
        return "is not a usable number"
    match slot.element:
        case "identifier" | "sender" if FORBIDDEN_IN_NAMES.search(value):
            return "must not hold spaces, commas, < or &"
        case "language" if not is_language(value):
            return "is not a language tag such as en-GB"
        case "web" if not is_web_address(value):
            return "is not a full web address such as https://example.org/alerts"
        case "uri" if not is_uri(value):
            return "is not a URI"
        case "size" if value < 0:
            return "is negative"
        case "addresses" | "incidents" if value.count('"') % 2:
            return "opens a double quote and does not close it"
    return None


def _time_fault(text: str) -> str | None:
    moment = times.time_or_none(text)
    if moment is None or not times.has_cap_form(text):
        return "must be a time such as 2026-07-14T16:30:00+02:00, with an offset and never Z"
    if int(text[:4]) in times.BUDDHIST_YEARS:
        return f"has a year of the Buddhist era, which is taken as {moment.year}"
    return None


def _alert_problems(alert: Alert) -> Iterator[str]:
    if alert.scope == "Restricted" and not alert.restriction:
        yield "A restricted alert needs a restriction that says who may have it."
    if alert.scope == "Private" and not split_list(alert.addresses):
        yield "A private alert needs addresses."
    if alert.msg_type in ("Update", "Cancel", "Ack", "Error") and not alert.references:
        yield f"A message of type {alert.msg_type} needs references to earlier messages."
    if alert.msg_type == "Alert" and alert.status == "Actual" and not alert.info:
        yield "The alert has no info block, so it tells people nothing."
    for word in malformed_references(alert.references):
        yield f"The reference {quoted(word)} is not of the form sender,identifier,sent."
    for reference in parse_references(alert.references):
        if not times.has_cap_form(reference.sent):
            yield f"The time in the reference to {quoted(reference.identifier)} needs CAP's form."
        if reference[:2] == (alert.sender, alert.identifier):
            yield "The alert refers to its own identifier; each message needs a new one."


def _time_problems(alert: Alert, info: Info, now: datetime | None) -> Iterator[str]:
    expires = times.time_or_none(info.expires)
    if expires is None:
        return
    starts = {"it is sent": alert.sent, "it takes effect": info.effective, "its onset": info.onset}
    for name, text in starts.items():
        start = times.time_or_none(text)
        if start and expires <= start:
            order = "before" if expires < start else "no later than"
            yield f"The alert expires at {info.expires}, {order} {name} at {text}."
    if now and expires <= now:
        yield f"The alert has already expired, at {info.expires}."


def _resource_problems(resource: Resource) -> Iterator[str]:
    name = f"resource {quoted(resource.resource_desc)}"
    yield from _field_problems(resource, name)
    if not resource.deref_uri:
        return
    try:
        content = base64.b64decode("".join(resource.deref_uri.split()), validate=True)
    except ValueError:
        yield f"The derefUri of {name} is not base64."
        return
    digest = hashlib.sha1(content, usedforsecurity=False).hexdigest()
    if resource.digest and resource.digest.lower() != digest:
        yield f"The digest of {name} is not the SHA-1 of its content."


def _area_problems(area: Area, name: str) -> Iterator[str]:
    yield from _field_problems(area, name)
    for index, fault in enumerate(map(shapes.circle_fault, area.circle), 1):
        if fault:
            yield f"Circle {index} of {name} {fault}."
    if area.ceiling is not None:
        if area.altitude is None:
            yield f"The ceiling of {name} needs an altitude."
        elif area.ceiling < area.altitude:
            yield f"The ceiling of {name} is below its altitude."
