"""The list of people aboard, as a purser saves it. Every row becomes a person, or is named."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from talaia.formats.errors import FormatError, quoted
from talaia.formats.tables import Row, Table, read_tables
from talaia.naming.text import fold
from talaia.node.evacuation.people import NEEDS, Person, person_from
from talaia.node.evacuation.plan import Plan

MAX_PEOPLE = 100_000
MAX_MARK_CHARS = 200
_HEADINGS = {
    "id": "id personalid personid passengerid identifier",
    "ticket": "ticketnumber ticket",
    "name": "name fullname firstname givenname",
    "surname": "surname lastname familyname",
    "type": "type persontype",
    "crew": "crew",
    "language": "language languages preferredlanguage preferredlanguages",
    "zone": "zone zoneid geofence geofenceid gfid",
    "place": "location locationinfo gfname geofencename cabin",
    "medical": "medical medicalcondition medicalassistance",
    "mobility": "mobility mobilityissues mobilitystatus",
    "pregnancy": "pregnancy pregnancydata pregnancystatus",
    "role": "role",
    "duty": "duty emergencyduty emergencyrole",
    "post": "post emergencypost",
    "bracelet": "bracelet braceletid",
    "device": "device hashedmacaddress",
    # The rest of `pameas-person`. None of it is needed, so none of it is kept.
    "": "dateofbirth gender ticketinfo embarkationport disembarkationport email postaladdress "
    "emergencycontact countryofresidence inposition assignmentstatus dutyschedulelist "
    "assignedmusteringstation assignedpath",
}
_COLUMNS = {heading: column for column, names in _HEADINGS.items() for heading in names.split()}
_TOTAL = re.compile(r"(grand |sub ?)?total[es]?\b")


@dataclass
class Manifest:
    people: list[Person] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_manifest(content: bytes, plan: Plan, encoding: str | None = None) -> Manifest:
    tables = read_tables(content, _is_header, encoding)
    if not tables.found:
        raise FormatError(
            "there is no header; a manifest has the columns "
            "id, name, type, language, zone, medical, mobility, pregnancy"
        )
    manifest = Manifest(warnings=tables.warnings)
    places: dict[tuple[str, str], str] = {}
    for table in tables.found:
        columns = _columns(table, manifest.warnings)
        _mention_rows_above(table, manifest.warnings)
        for row in table.rows:
            values = {name: row.cells[at] for name, at in columns.items() if at < len(row.cells)}
            where = _place(table, row)
            if _is_furniture(row, values, plan):
                manifest.warnings.append(f"{where}: taken for a total or a rule, not a person.")
                continue
            person, doubts = _person(table, row, values, plan)
            if tables.assumed_encoding and not person.id.isascii():
                cause = f"the ID {quoted(person.id)} is not UTF-8; give the file's encoding"
                raise FormatError(cause, row.line)
            for kind in ("id", "bracelet", "device"):
                mark = getattr(person, kind)
                if len(mark) > MAX_MARK_CHARS:
                    raise FormatError(f"the {kind} has over {MAX_MARK_CHARS} characters", row.line)
                if mark and (first := places.setdefault((kind, mark), where)) != where:
                    cause = f"the {kind} {quoted(mark)} is also on {first.lower()}"
                    raise FormatError(f"{cause}; give each person their own", row.line)
            manifest.people.append(person)
            manifest.warnings += [f"{where}, {person.id}: {doubt}." for doubt in doubts]
    if not 0 < len(manifest.people) <= MAX_PEOPLE:
        raise FormatError(f"a manifest lists 1 to {MAX_PEOPLE:,} people under its header")
    return manifest


def _person(table: Table, row: Row, values: dict[str, str], plan: Plan) -> tuple[Person, list[str]]:
    doubts = []
    values["id"] = values.get("id") or values.get("ticket", "")
    if not values["id"]:
        values["id"] = "-".join(filter(None, (table.sheet, "line", str(row.line))))
        doubts.append("there is no ID, so this one was made up")
    values["zone"] = zone = values.get("zone") or values.get("place", "")
    if plan.find(zone) is None:
        said = f"the plan has no zone {quoted(zone)}" if zone else "there is no zone"
        doubts.append(f"{said}, so the crew must find them")
    if len(row.cells) < len(table.header.cells):
        doubts.append("the row ends early, and its missing cells are taken to be empty")
    person, more = person_from(values)
    return person, doubts + more


def _column_of(heading: str) -> str | None:
    # An export of the topic may write `personalInfo.name`, and a purser `Zone (deck plan)`.
    bare = re.sub(r"\(.*\)|^\w+\.(?=[a-z])", "", fold(heading))
    return _COLUMNS.get(re.sub(r"[\W_]", "", bare))


def _is_header(cells: Sequence[str]) -> bool:
    found = {_column_of(cell) for cell in cells} - {None, ""}
    return len(found) >= 3 or found in ({"id", "zone"}, {"id", "name"})


def _columns(table: Table, warnings: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    unread = []
    line, headings = table.header
    for at, heading in enumerate(headings):
        if column := _column_of(heading):
            if columns.setdefault(column, at) != at:
                both = f"{quoted(headings[columns[column]])} and {quoted(heading)}"
                raise FormatError(f"the columns {both} mean the same; keep one", line)
        elif column is None and heading:
            unread.append(quoted(heading))
    where, others = _place(table, table.header), ", ".join(unread)
    if missing := " or ".join(column for column in NEEDS if column not in columns):
        if unread:
            # It may be one of the others, and then people in need would be sent off alone.
            raise FormatError(
                f"there is no column {missing}, and {others} is not understood; "
                "rename it, or add the missing column",
                line,
            )
        warnings.append(f"{where}: there is no column {missing}, so nobody has such a need.")
    elif unread:
        warnings.append(f"{where}: these columns were not read: {others}.")
    return columns


def _mention_rows_above(table: Table, warnings: list[str]) -> None:
    """Sorting a sheet can carry its header down among the people."""
    for row in table.above:
        if sum(map(bool, row.cells)) > max(2, len(table.header.cells) // 2):
            warnings.append(f"{_place(table, row)}: stands above the header, and was not read.")


def _is_furniture(row: Row, values: dict[str, str], plan: Plan) -> bool:
    filled = [cell for cell in row.cells if cell]
    if not any(re.search(r"[^\W_]|\?", cell) for cell in filled):
        return True
    return (
        bool(filled and _TOTAL.match(fold(filled[0])))
        and len(filled) <= 3
        and plan.find(values.get("zone", "")) is None
    )


def _place(table: Table, row: Row) -> str:
    return f"Line {row.line}" + (f" of {quoted(table.sheet)}" if table.sheet else "")
