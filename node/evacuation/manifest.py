"""The list of people aboard, as a purser saves it. Every row becomes a person, or is named."""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass, field

from talaia.formats.errors import FormatError, quoted
from talaia.formats.tables import Row, Table, read_tables
from talaia.formats.tables_xlsx import Numeral
from talaia.naming.text import fold
from talaia.node.evacuation.manifest_columns import Columns, is_header
from talaia.node.evacuation.people import Person, companion_id, person_from
from talaia.node.evacuation.plan import Plan

MAX_PEOPLE = 100_000
MAX_MARK_CHARS = 200
_TOTAL = re.compile(r"(grand |sub ?)?total[es]?\b")
_CAPTION = re.compile(
    r"(crew|passengers|(crew|passenger) list|deck \S+)\W*|(page \d+|printed|signed|end of)\b.*"
)
# What people, and formulas, write for "has none".
_NO_MARK = re.compile(r"[\W_]*|none|null|no|n/a|#n/a|#\w+[!?]", re.IGNORECASE)
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")
# A spreadsheet keeps no more of a number.
_EXACT_DIGITS = 15


@dataclass
class Manifest:
    people: list[Person] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_manifest(content: bytes, plan: Plan, encoding: str | None = None) -> Manifest:
    tables = read_tables(content, is_header, encoding)
    if not tables.found:
        raise FormatError(
            "there is no header; a manifest has the columns "
            "id, name, type, language, zone, medical, mobility, pregnancy"
        )
    manifest = Manifest(warnings=tables.warnings)
    places: dict[tuple[str, str], str] = {}
    for table in tables.found:
        columns = Columns(table)
        manifest.warnings += [f"{_place(table, table.header)}: {w}." for w in columns.warnings]
        _mention_rows_above(table, manifest.warnings)
        zones = _Zones(plan, table, columns, manifest.warnings)
        for row in table.rows:
            values, where = columns.values(row), _place(table, row)
            if _is_furniture(row, values, plan):
                manifest.warnings.append(f"{where}: taken for a total or a caption, not a person.")
                continue
            values["zone"], doubts = zones.of(row)
            person, more = _person(table, row, values, places.keys())
            if tables.assumed_encoding and not person.id.isascii():
                cause = f"the ID {quoted(person.id)} is not UTF-8; give the file's encoding"
                raise FormatError(cause, row.line)
            _claim_marks(person, row, where, places)
            manifest.people.append(person)
            manifest.warnings += [f"{where}, {person.id}: {doubt}." for doubt in doubts + more]
    if not 0 < len(manifest.people) <= MAX_PEOPLE:
        raise FormatError(f"a manifest lists 1 to {MAX_PEOPLE:,} people under its header")
    return manifest


class _Zones:
    """The zones of a table's rows. A spreadsheet turns 1.10 into 1.1, and 007 into 7."""

    def __init__(self, plan: Plan, table: Table, columns: Columns, warnings: list[str]) -> None:
        self._plan, self._table, self._columns, self._warnings = plan, table, columns, warnings
        written = {text for row in table.rows for text in self._cells(row)}
        self._named = set(map(plan.find, written))
        self._mentioned: set[str] = set()

    def of(self, row: Row) -> tuple[str, list[str]]:
        cells = self._cells(row)
        found = list(dict.fromkeys(filter(None, (self._find(text, row) for text in cells))))
        if len(found) > 1 and self._columns.filled(row, "zone"):
            raise FormatError(f"the row names two zones, {_either(found, 'and')}", row.line)
        if found:
            return found[0], []
        said = f"the plan has no zone {quoted(cells[0])}" if cells else "there is no zone"
        return str(cells[0]) if cells else "", [f"{said}, so the crew must find them"]

    def _cells(self, row: Row) -> list[str]:
        return self._columns.filled(row, "zone") or self._columns.filled(row, "place")

    def _find(self, text: str, row: Row) -> str | None:
        zone = self._plan.find(text)
        twins = [each for each in self._plan.numbered_like(text) if each != zone]
        if zone is None and len(twins) == 1:
            self._mention(text, row, f"is taken for {quoted(twins[0])}, the same number")
            return twins[0]
        longer = [each for each in twins if len(each) > len(text)]
        # A file that spells the longer one out somewhere has kept its zeros.
        is_kept = not self._named.isdisjoint(longer)
        if zone is None or not longer:
            return zone
        if isinstance(text, Numeral) and not is_kept:
            raise FormatError(
                f"the zone is a number that may mean {_either([zone, *longer], 'or')}; "
                "format the column as text and enter it again",
                row.line,
            )
        if isinstance(text, Numeral) or not (self._table.sheet or is_kept):
            self._mention(text, row, f"is read as written; check that it was not {_either(longer)}")
        return zone

    def _mention(self, text: str, row: Row, what: str) -> None:
        if text not in self._mentioned:
            self._mentioned.add(text)
            where = _place(self._table, row)
            self._warnings.append(f"{where} and any like it: the zone {quoted(text)} {what}.")


def _person(
    table: Table, row: Row, values: dict[str, str], claimed: Set[tuple[str, str]]
) -> tuple[Person, list[str]]:
    doubts = []
    for column in ("id", "ticket", "bracelet", "device"):
        if _NO_MARK.fullmatch(values.get(column, "")):
            values[column] = ""
    name = _full_name([values.pop(column, "") for column in ("given", "name", "surname")])
    id = values["id"] or values["ticket"]
    if _ROUNDED.fullmatch(id) or (isinstance(id, Numeral) and len(id) > _EXACT_DIGITS):
        doubts.append("a spreadsheet may have rounded the ID; format the column as text")
    if not id:
        id = "-".join(filter(None, (table.sheet, "line", str(row.line))))
        doubts.append("there is no ID, so this one was made up")
    elif not values["id"] and ("id", id) in claimed:
        id = companion_id(id, name)
        doubts.append("they share a ticket and have no ID, so this one was made up")
    if len(row.cells) < len(table.header.cells):
        doubts.append("the row ends early, and its missing cells are taken to be empty")
    texts = {column: str(text) for column, text in (values | {"id": id, "name": name}).items()}
    person, more = person_from(texts)
    return person, doubts + more


def _full_name(parts: Sequence[str]) -> str:
    """A list may have the whole name as well as its parts."""
    words = [set(fold(part).replace(",", " ").split()) for part in parts]
    own = (part for part, its in zip(parts, words, strict=True) if not any(its < w for w in words))
    return " ".join(filter(None, own))


def _claim_marks(person: Person, row: Row, where: str, places: dict[tuple[str, str], str]) -> None:
    for kind in ("id", "bracelet", "device"):
        mark = getattr(person, kind)
        if len(mark) > MAX_MARK_CHARS:
            raise FormatError(f"the {kind} has over {MAX_MARK_CHARS} characters", row.line)
        # The topics' bracelets and devices are matched in any letter case.
        key = kind, mark if kind == "id" else mark.lower()
        if mark and (first := places.setdefault(key, where)) != where:
            cause = f"the {kind} {quoted(mark)} is also on l{first[1:]}"
            raise FormatError(f"{cause}; give each person their own", row.line)


def _mention_rows_above(table: Table, warnings: list[str]) -> None:
    """Sorting a sheet can carry its header down among the people."""
    for row in table.above:
        if sum(map(bool, row.cells)) > max(2, sum(map(bool, table.header.cells)) // 2):
            warnings.append(f"{_place(table, row)}: stands above the header, and was not read.")


def _is_furniture(row: Row, values: dict[str, str], plan: Plan) -> bool:
    filled = [cell for cell in row.cells if cell]
    if not any(re.search(r"[^\W_]|\?", cell) for cell in filled):
        return True
    first = fold(filled[0])
    return (
        bool(_TOTAL.match(first) or (len(filled) == 1 and _CAPTION.fullmatch(first)))
        and len(filled) <= 3
        and plan.find(values.get("zone", "")) is None
    )


def _either(zones: Sequence[str], joint: str = "or") -> str:
    return f" {joint} ".join(map(quoted, zones))


def _place(table: Table, row: Row) -> str:
    return f"Line {row.line}" + (f" of {quoted(table.sheet)}" if table.sheet else "")
