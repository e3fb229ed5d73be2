"""Which column of a manifest holds what."""

import re
from collections.abc import Sequence

from talaia.formats.errors import FormatError, quoted
from talaia.formats.tables import Row, Table
from talaia.naming.text import fold
from talaia.node.evacuation.people import NEEDS

_HEADINGS = {
    "id": "id personalid personid passengerid identifier",
    "ticket": "ticketnumber ticket",
    "name": "name fullname passengername",
    "given": "firstname givenname",
    "surname": "surname lastname familyname",
    "type": "type persontype",
    "crew": "crew",
    "language": "language languages preferredlanguage preferredlanguages",
    "zone": "zone zoneid geofence geofenceid gfid",
    "place": "gfname geofencename location locationinfo cabin",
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
_PREFERRED = list(_COLUMNS)
# Two columns for one of these add up, so that neither can hide a need.
_LISTS = (*NEEDS, "language")


def is_header(cells: Sequence[str]) -> bool:
    found = {_COLUMNS.get(_bare(cell)) for cell in cells} - {None, ""}
    return len(found) >= 3 or found in ({"id", "zone"}, {"id", "name"})


class Columns:
    def __init__(self, table: Table) -> None:
        self._at: dict[str, list[int]] = {}
        self.warnings: list[str] = []
        line, headings = table.header
        unread = []
        for at, heading in enumerate(headings):
            if column := _COLUMNS.get(_bare(heading)):
                if fold(heading) in map(fold, headings[:at]):
                    raise FormatError(f"two columns are headed {quoted(heading)}; keep one", line)
                self._at.setdefault(column, []).append(at)
            elif column is None and heading:
                unread.append(quoted(heading))
            elif not heading and (text := _first_words(table, at)):
                unread.append(f"one with no heading that holds {quoted(text)}")
        for places in self._at.values():
            places.sort(key=lambda at: _PREFERRED.index(_bare(headings[at])))
        others = ", ".join(unread)
        if missing := " or ".join(column for column in NEEDS if column not in self._at):
            if unread:
                # It may be one of the others, and then people in need would be sent off alone.
                raise FormatError(
                    f"there is no column {missing}, and {others} is not understood; "
                    "rename it, or add the missing column",
                    line,
                )
            self.warnings.append(f"there is no column {missing}, so nobody has such a need")
        elif unread:
            self.warnings.append(f"these columns were not read: {others}")

    def filled(self, row: Row, column: str) -> list[str]:
        """The row's cells under every heading that means this, the best heading first."""
        cells = row.cells
        return [cells[at] for at in self._at.get(column, ()) if at < len(cells) and cells[at]]

    def values(self, row: Row) -> dict[str, str]:
        return {
            column: ";".join(cells) if column in _LISTS else cells[0]
            for column in self._at
            if (cells := self.filled(row, column))
        }


def _bare(heading: str) -> str:
    text = re.sub(r"\(.*\)|\[\d*\]|\.\d+\b", "", fold(heading))
    # An export of the topic writes `personalInfo.name`. `ticketInfo.name` is someone else's.
    if within := re.match(r"(\w+\.)+(?=[a-z])", text):
        unneeded = (part for part in within[0].split(".") if _COLUMNS.get(part) == "")
        text = next(unneeded, text[within.end() :])
    return re.sub(r"[\W_]", "", text)


def _first_words(table: Table, at: int) -> str:
    """Row numbers are no cause for a warning."""
    cells = (row.cells[at] for row in table.rows if at < len(row.cells))
    return next((cell for cell in cells if cell and not cell.isdigit()), "")
