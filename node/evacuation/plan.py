"""A ship's plan: its zones and the links between them, and the reader of its file."""

import io
import itertools
import json
import math
import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from talaia.formats.errors import FormatError, quoted
from talaia.formats.tables import clean_cell
from talaia.formats.text import read_text
from talaia.naming.text import fold
from talaia.wire.api.evacuation import Link, ShipPlan, Zone

MAX_PLAN_BYTES = 8 * 2**20
MAX_ZONES = 20_000
MAX_STATIONS = 500
_MAX_NAME_CHARS = 200
_ZONE_KEYS = ("id", "deck", "x", "y", "name", "muster", "capacity", "names")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_SPREADSHEET_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Plan:
    def __init__(self, source: ShipPlan) -> None:
        self.source = source
        self.zones = {zone.id: zone for zone in source.zones}
        self.stations = [zone.id for zone in source.zones if zone.muster]
        self.neighbours: dict[str, dict[str, float]] = {id: {} for id in self.zones}
        for link in source.links:
            metres = min(link.metres, self.neighbours[link.start].get(link.to, math.inf))
            self.neighbours[link.start][link.to] = self.neighbours[link.to][link.start] = metres
        self._spellings = _unambiguous((zone.name, zone.id) for zone in source.zones)
        self._spellings |= _unambiguous((id, id) for id in self.zones)
        self._numbered: dict[float | None, list[str]] = {}
        for id in self.zones:
            if (number := _as_number(id)) is not None:
                self._numbered.setdefault(number, []).append(id)

    def find(self, text: str) -> str | None:
        """The zone that has this ID or name, in any letter case, if there is just one."""
        if text in self.zones:
            return text
        # A spreadsheet makes the zone 1.1 into 1,1.
        return self._spellings.get(fold(text)) or self._spellings.get(fold(text).replace(",", "."))

    def numbered_like(self, text: str) -> list[str]:
        """The zones that a spreadsheet would take for the same number, such as 1.1 and 1.10."""
        return self._numbered.get(_as_number(text), [])

    def suggestion(self, text: str) -> str:
        close = get_close_matches(fold(text), self._spellings, n=1)
        return f" Did you mean {self._spellings[close[0]]!r}?" if close else ""

    def name(self, id: str, language: str = "en") -> str:
        zone = self.zones[id]
        return zone.names.get(language) or zone.name or id

    def metres(self, path: Sequence[str]) -> float:
        return sum(self.neighbours[here][there] for here, there in itertools.pairwise(path))


class _Fraction(float):
    """Remembers how it was written, since the zone 1.10 is not the zone 1.1."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return str(int(self)) if self.is_integer() else self._text


def _as_number(text: str) -> float | None:
    return float(text.replace(",", ".")) if _SPREADSHEET_NUMBER.fullmatch(text) else None


def _unambiguous(spellings: Iterable[tuple[str, str]]) -> dict[str, str]:
    meanings: dict[str, set[str]] = {}
    for text, id in spellings:
        meanings.setdefault(fold(text), set()).add(id)
    return {text: ids.pop() for text, ids in meanings.items() if text and len(ids) == 1}


def read_plan(content: bytes) -> Plan:
    if len(content) > MAX_PLAN_BYTES:
        raise FormatError(f"the plan is over {MAX_PLAN_BYTES:,} bytes")
    text = "".join(read_text(io.BytesIO(content)))
    try:
        document = json.loads(text, object_pairs_hook=_object, parse_float=_Fraction, strict=False)
    except json.JSONDecodeError as error:
        raise FormatError(f"the plan is not JSON: {error.msg}", error.lineno) from None
    except FormatError:
        raise
    except (RecursionError, ValueError):
        raise FormatError("the plan is nested too deeply, or a number is too long") from None
    zones: dict[str, Zone] = {}
    for number, entry in enumerate(_entries(document, "zones"), 1):
        zone = _zone(entry, f"zone {number}")
        if zones.setdefault(zone.id, zone) is not zone:
            raise FormatError(f"two zones have the ID {quoted(zone.id)}")
    stations = sum(zone.muster for zone in zones.values())
    if not stations:
        raise FormatError('the plan has no muster station; give a zone "muster": true')
    if len(zones) > MAX_ZONES or stations > MAX_STATIONS:
        raise FormatError(f"a plan has at most {MAX_ZONES:,} zones and {MAX_STATIONS} stations")
    known = Plan(ShipPlan(list(zones.values()), []))
    entries = enumerate(_entries(document, "links"), 1)
    links = [_link(entry, f"link {number}", known) for number, entry in entries]
    return Plan(ShipPlan(known.source.zones, links))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made: dict[str, Any] = {}
    for key, value in pairs:
        if fold(key) in made:
            raise FormatError(f"the key {quoted(key)} is given twice in one object")
        made[fold(key)] = value
    return made


def _entries(document: Any, key: str) -> list[dict[str, Any]]:
    entries = document.get(key) if isinstance(document, dict) else None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise FormatError(f'a plan is an object whose "{key}" is a list of objects')
    return entries


def _zone(entry: dict[str, Any], where: str) -> Zone:
    id = _text(entry, "id", where)
    where = f"the zone {quoted(id)}"
    for key in entry.keys() - _ZONE_KEYS:
        # Other keys are welcome, but a misspelt one must not unmake a station or its limit.
        for meant in get_close_matches(key, {"muster", "capacity"} - entry.keys(), 1, 0.8):
            raise FormatError(f"{where} has the key {quoted(key)}; did you mean {meant!r}?")
    muster = fold(str(entry.get("muster") or False))
    if muster not in ("true", "false", "1", "0", "yes", "no"):
        raise FormatError(f'"muster" of {where} is {quoted(muster)}; write true or false')
    capacity = None if entry.get("capacity") in (None, "") else _number(entry, "capacity", where)
    if capacity is not None and (capacity < 0 or capacity % 1):
        raise FormatError(f'"capacity" of {where} is not a number of people')
    names = entry.get("names") or {}
    if not isinstance(names, dict):
        raise FormatError(f'"names" of {where} is not an object such as {{"fr": "Salon"}}')
    return Zone(
        id=id,
        deck=_text(entry, "deck", where),
        x=_number(entry, "x", where),
        y=_number(entry, "y", where),
        name=_text(entry, "name", where) if str(entry.get("name") or "").strip() else "",
        muster=muster in ("true", "1", "yes"),
        capacity=None if capacity is None else int(capacity),
        names={_cleaned(language): _text(names, language, where) for language in names},
    )


def _link(entry: dict[str, Any], where: str, plan: Plan) -> Link:
    ends = []
    for text in (_text(entry, "from", where), _text(entry, "to", where)):
        if (end := plan.find(text)) is None:
            raise FormatError(
                f"{where} names {quoted(text)}, which is no zone.{plan.suggestion(text)}"
            )
        ends.append(end)
    if (metres := _number(entry, "metres", where)) < 0:
        raise FormatError(f'"metres" of {where} is negative')
    return Link(ends[0], ends[1], metres)


def _cleaned(text: str) -> str:
    return clean_cell(text.encode(errors="replace").decode())


def _text(entry: dict[str, Any], key: str, where: str) -> str:
    value = entry.get(key)
    text = _cleaned(str(value)) if type(value) in (str, int, _Fraction) else ""
    if not 0 < len(text) <= _MAX_NAME_CHARS:
        raise FormatError(f'{where} needs "{key}", as text of 1 to {_MAX_NAME_CHARS} characters')
    return text


def _number(entry: dict[str, Any], key: str, where: str) -> float:
    value = entry.get(key)
    if isinstance(value, str) and _NUMBER.fullmatch(value := value.strip()):
        if _MAYBE_THOUSANDS.fullmatch(value):
            raise FormatError(f'"{key}" of {where} is ambiguous: {quoted(value)}; write a number')
        value = float(value.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e9:
        raise FormatError(f'{where} needs "{key}", as a number')
    return float(value)
