"""The information gateway's `set` and `reset` items, mapped to a draft's CAP values."""

import mimetypes
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, tzinfo
from typing import Any, get_args

from msgspec.structs import replace

from talaia.formats.cap import checks, model, times
from talaia.formats.cap.area_item import FindArea, parse_areas
from talaia.formats.cap.drafts import Draft, OwnText
from talaia.formats.cap.phrases import find_event
from talaia.formats.cap.references import malformed_references, parse_references
from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import xml_text
from talaia.naming.text import fold

MAX_TEXT_CHARS = 10_000

_KINDS = {
    "Standard": "Alert",
    "Cancellation": "Cancel",
    "Release": "AllClear",
    "Alert": "Alert",
    "Update": "Alert",
    "Cancel": "Cancel",
}
_DATE = re.compile(r"(\d\d?):(\d\d?):(\d{4}) ?; ?(\d\d?):(\d\d)", re.ASCII)
_CAN_BE_EMPTIED = {
    "instruction": "instruction",
    "expirationDate": "expires",
    "addresses": "addresses",
    "restriction": "restriction",
    "web": "web",
}

Changes = dict[str, Any]


def set_item(
    draft: Draft, item: str, value: object, *, zone: tzinfo = UTC, find_area: FindArea | None = None
) -> Draft:
    """`zone` is that of dates without an offset. `find_area` looks up a geocode."""
    setters: dict[str, Callable[[], Changes]] = {
        "msgType": lambda: {"kind": _KINDS[_choice(value, *_KINDS)]},
        "status": lambda: {"status": _choice(value, *get_args(model.Status))},
        "event": lambda: {"event": find_event(_text(value)) or _text(value)},
        "severity": lambda: _severity(value),
        "certainty": lambda: {"certainty": _choice(value, *get_args(model.Certainty))},
        "urgency": lambda: _urgency(value),
        "responseType": lambda: _responses(value),
        "instruction": lambda: {"instruction": _text(value)},
        "scope": lambda: {"scope": _choice(value, *get_args(model.Scope))},
        "restriction": lambda: {"restriction": _text(value)},
        "addresses": lambda: _addresses(value),
        "sender": lambda: {"sender": _text(value)},
        "onsetDate": lambda: {"onset": parse_date(_text(value), zone)},
        "expirationDate": lambda: {"expires": parse_date(_text(value), zone)},
        "area": lambda: {"areas": parse_areas(value, find_area)},
        "language": lambda: _own_text(draft, value),
        "uri": lambda: _link(draft, value),
        "web": lambda: {"web": _web_address(value)},
        "references": lambda: _references(value),
    }
    if item not in setters:
        raise FormatError(f"{quoted(item)} is not an item; use one of {', '.join(setters)}")
    changes: Changes
    if item in _CAN_BE_EMPTIED and (value is None or not str(value).strip()):
        changes = {_CAN_BE_EMPTIED[item]: None}
    else:
        try:
            changes = setters[item]()
        except FormatError as error:
            raise FormatError(f"{item}: {error.cause}") from None
    return replace(draft, **changes)


def reset(draft: Draft) -> Draft:
    """Empty but for what the message is, what it refers to and where it applies."""
    kept = ("identifier", "incident", "status", "kind", "references", "areas")
    return Draft(**{name: getattr(draft, name) for name in kept})


def remove_language(draft: Draft, language: str) -> Draft:
    others = _other_texts(draft, language)
    if others == draft.own_texts:
        raise FormatError(f"no text has been added in {quoted(language)}")
    return replace(draft, own_texts=others)


def remove_resource(draft: Draft, name: str) -> Draft:
    """Remove a file or link by its name. The word `file` removes every attached file."""
    others = [each for each in draft.resources if each.resource_desc != name]
    if others == draft.resources and name == "file":
        others = [each for each in draft.resources if each.uri]
    if others == draft.resources:
        raise FormatError(f"there is no resource {quoted(name)} to remove")
    return replace(draft, resources=others)


def parse_date(text: str, zone: tzinfo) -> str:
    """CAP's form of `DD:MM:YYYY;hh:mm` or an ISO 8601 time, in `zone` if it has no offset."""
    iso = text
    if found := _DATE.fullmatch(text):
        day, month, year, hour, minute = map(int, found.groups())
        iso = f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}"
    moment = times.time_or_none(iso)
    if moment is None or not 1970 <= moment.year < 2100:
        raise FormatError(f"{quoted(text)} is not a date such as 31:07:2026;16:30 (day first)")
    return times.format_time(moment if times.has_offset(iso) else _local(moment, zone, text))


def _local(moment: datetime, zone: tzinfo, text: str) -> datetime:
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise FormatError(
            f"{quoted(text)} is skipped or repeated when the clocks change; "
            f"give it with an offset, as in {times.format_time(local)}"
        )
    return local


def _text(value: object) -> str:
    text = xml_text(value).strip() if isinstance(value, str) else ""
    if not text:
        raise FormatError("the value must be text, and not empty")
    if len(text) > MAX_TEXT_CHARS:
        raise FormatError(f"the value is longer than {MAX_TEXT_CHARS} characters")
    return text


def _find_choice(value: object, *choices: str) -> str | None:
    return {fold(choice): choice for choice in choices}.get(fold(_text(value)))


def _choice(value: object, *choices: str) -> str:
    if found := _find_choice(value, *choices):
        return found
    raise FormatError(f"{quoted(value)} is not one of {', '.join(choices)}")


def _severity(value: object) -> Changes:
    coded = _find_choice(value, *get_args(model.Severity))
    return {"severity": coded or "Unknown", "severity_text": None if coded else _text(value)}


def _urgency(value: object) -> Changes:
    urgency = _choice(value, *get_args(model.Urgency), "None")
    return {"urgency": "Unknown" if urgency == "None" else urgency}


def _responses(value: object) -> Changes:
    # An all-clear is a kind of message, set through msgType.
    choices = [each for each in get_args(model.ResponseType) if each != "AllClear"]
    words = value if isinstance(value, list) and value else _text(value).split(",")
    chosen = {_choice(word, *choices) for word in words}
    if {"Shelter", "Evacuate"} <= chosen or ("None" in chosen and len(chosen) > 1):
        raise FormatError(f"{' and '.join(sorted(chosen))} contradict each other")
    return {"response_types": [each for each in choices if each in chosen]}


def _addresses(value: object) -> Changes:
    if _text(value).count('"') % 2:
        raise FormatError("a double quote is opened and not closed")
    return {"addresses": _text(value)}


def _web_address(value: object) -> str:
    if not checks.is_web_address(_text(value)):
        raise FormatError(f"{quoted(value)} is not a full address such as https://example.org")
    return _text(value)


def _link(draft: Draft, value: object) -> Changes:
    uri = _text(value)
    if ":" not in uri or not checks.is_uri(uri):
        raise FormatError(f"{quoted(uri)} is not a full URI such as https://example.org/map.png")
    # Python's own table, unlike the system's, gives the same answer on every machine.
    media_type = mimetypes.MimeTypes().guess_type(uri.partition("?")[0])[0]
    link = model.Resource(resource_desc=uri, mime_type=media_type or "text/html", uri=uri)
    return {"resources": [*(each for each in draft.resources if each.uri != uri), link]}


def _own_text(draft: Draft, value: object) -> Changes:
    keys = ("language", "headline", "content")
    if not isinstance(value, Mapping) or not all(value.get(key) for key in keys):
        raise FormatError("the value must be an object with language, headline and content")
    own = OwnText(*(_text(value[key]) for key in keys))
    if not checks.is_language(own.language):
        raise FormatError(f"{quoted(own.language)} is not a language tag such as de-DE")
    return {"own_texts": [*_other_texts(draft, own.language), own]}


def _other_texts(draft: Draft, language: str) -> list[OwnText]:
    return [each for each in draft.own_texts if fold(each.language) != fold(language)]


def _references(value: object) -> Changes:
    if malformed := malformed_references(_text(value)):
        raise FormatError(f"{quoted(malformed[0])} is not of the form sender,identifier,sent")
    return {"references": parse_references(_text(value))}
