"""Tables in CSV or xlsx, as people really save them.

No row is passed over in silence. What could hide a row or shift its cells is an error that names
the line, and what was assumed is a warning.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from talaia.formats.errors import FormatError, quoted
from talaia.formats.tables_xlsx import Numeral, sheets_of
from talaia.formats.text import detect_encoding, read_text

MAX_TABLE_BYTES = 32 * 2**20
MAX_ROWS = 200_000
MAX_CELL_CHARS = 2000
# A title, a logo and a few notes may stand above the header.
_HEADER_WITHIN_ROWS = 50
_DELIMITERS = ",;\t|"
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b\u200e\u200f\u2060\ufeff]")

IsHeader = Callable[[Sequence[str]], bool]


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Table:
    """`sheet` is empty for CSV. No row is longer than the header; one from CSV may be shorter."""

    sheet: str
    header: Row
    rows: list[Row]
    above: list[Row]


@dataclass
class Tables:
    found: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The code page that was taken for a file that is not Unicode and did not name one.
    assumed_encoding: str | None = None


def read_tables(content: bytes, is_header: IsHeader, encoding: str | None = None) -> Tables:
    """The tables of a CSV file, or of each sheet of a workbook. There may be none."""
    if len(content) > MAX_TABLE_BYTES:
        raise FormatError(f"the file is over {MAX_TABLE_BYTES:,} bytes")
    if content.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise FormatError("this is an old .xls file or has a password; save it as .xlsx or CSV")
    tables = Tables()
    if content.startswith(b"PK\x03\x04"):
        for sheet, rows in sheets_of(content, MAX_ROWS):
            filled = list(_cleaned(rows))
            if found := _tables(sheet, filled, is_header):
                tables.found += found
            elif filled:
                tables.warnings.append(f"The sheet {quoted(sheet)} has no header and was not read.")
    else:
        tables.found = _from_csv(_decoded(content, encoding, tables), is_header)
    return tables


def write_csv(rows: Iterable[Sequence[str]]) -> bytes:
    """CSV that a spreadsheet opens as UTF-8, and in which it runs nothing as a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def clean_cell(text: str) -> str:
    return " ".join((text if text.isprintable() else _INVISIBLE.sub(" ", text)).split())


def _decoded(content: bytes, encoding: str | None, tables: Tables) -> str:
    if encoding is not None:
        try:
            b"a".decode(encoding, "replace")
        except (LookupError, ValueError):
            raise FormatError(f"there is no encoding {quoted(encoding)}; try cp1252") from None
    try:
        return "".join(read_text(io.BytesIO(content), encoding))
    except FormatError as error:
        is_marked = content.startswith(b"\xef\xbb\xbf") or detect_encoding(content) != "utf-8"
        if encoding is not None or is_marked:
            raise
        tables.assumed_encoding = assumed = _likeliest_encoding(content)
        tables.warnings.append(
            f"Line {error.line} is not valid UTF-8. The file was read as {assumed}. "
            "If names look wrong, give its encoding or save it as UTF-8."
        )
        return "".join(read_text(io.BytesIO(content), assumed, lossy=True))


def _likeliest_encoding(content: bytes) -> str:
    text = content.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", text)):
        # UTF-8 with a damaged character here and there.
        return "utf-8"
    # Greek is whole words of high bytes. Western languages have one now and then.
    runs = re.findall(rb"[\x80-\xff]+", content)
    is_greek = 2 * sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs))
    return "cp1253" if is_greek else "cp1252"


def _from_csv(text: str, is_header: IsHeader) -> list[Table]:
    # DOS programs end a file with Ctrl-Z. Excel's own first line names the delimiter.
    lines = re.sub(r'\A"?sep=.?"?[,;\t]*$', "", text.rstrip("\x1a"), flags=re.M).split("\n")
    filled = (index for index, line in enumerate(lines) if line.strip(_DELIMITERS + ' "'))
    for index, _ in zip(filled, range(_HEADER_WITHIN_ROWS), strict=False):
        line = lines[index][: 50 * MAX_CELL_CHARS]
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if is_header([clean_cell(cell) for cell in cells]):
                # Line by line, so that a stray quote in a title cannot swallow the header.
                above = [
                    Row(number, next(csv.reader([title[:MAX_CELL_CHARS]], delimiter=delimiter)))
                    for number, title in enumerate(lines[:index], 1)
                    if title.strip()
                ]
                rows = [*above, *_csv_rows(lines, index, delimiter)]
                return _tables("", list(_cleaned(rows)), is_header)
    return []


def _csv_rows(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    # The last, empty line shows a quote that is still open at the end of the file.
    source = (f"{line}\n" for line in (*lines[start:], ""))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line, width = start + 1, 0
    unclosed = 'a quotation mark is never closed, which hides the rows after it; mend the "'
    try:
        for cells in reader:
            width = width or len(cells)
            end = start + reader.line_num
            if end > line and (
                end > len(lines)
                or any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in cells)
            ):
                raise FormatError(unclosed, line)
            yield Row(line, cells)
            line = end + 1
    except csv.Error:
        raise FormatError(unclosed, line) from None


def _cleaned(rows: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    count = 0
    for line, cells in rows:
        if max(map(len, cells), default=0) > MAX_CELL_CHARS:
            raise FormatError(f"a cell has over {MAX_CELL_CHARS:,} characters", line)
        cleaned = [c if not c or isinstance(c, Numeral) else clean_cell(c) for c in cells]
        if any(cleaned):
            if (count := count + 1) > MAX_ROWS:
                raise FormatError(f"there are over {MAX_ROWS:,} rows", line)
            yield Row(line, cleaned)


def _tables(sheet: str, rows: list[Row], is_header: IsHeader) -> list[Table]:
    at = next((i for i, row in enumerate(rows[:_HEADER_WITHIN_ROWS]) if is_header(row.cells)), None)
    if at is None:
        return []
    tables = [Table(sheet, _header(sheet, rows[at]), [], rows[:at])]
    names = [name.casefold() for name in tables[0].header.cells]
    for row in rows[at + 1 :]:
        if next(filter(None, row.cells)).casefold() in names and is_header(row.cells):
            # A printed list repeats its header on every page, and the crew may have their own.
            header = _header(sheet, row)
            before, names = names, [name.casefold() for name in header.cells]
            if names != before:
                tables.append(Table(sheet, header, [], []))
        elif any(row.cells[len(names) :]):
            raise FormatError(
                f"the row has more cells than the header's {len(names)}; put quotation marks "
                "around a value that holds the separator",
                row.line,
            )
        else:
            tables[-1].rows.append(Row(row.line, row.cells[: len(names)]))
    return tables


def _header(sheet: str, row: Row) -> Row:
    """In a sheet nothing shifts, so cells beside the table are just columns with no heading."""
    width = max(index for index, name in enumerate(row.cells, 1) if name or sheet)
    return Row(row.line, row.cells[:width])
