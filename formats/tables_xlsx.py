"""The cells of an xlsx workbook as the text that its author saw. Hidden rows and sheets count."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

from talaia.formats.errors import FormatError, quoted

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_COLUMNS = 200
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FIXED = re.compile(r"#*(0*)(?:\.(0{1,15}))?")

Rows = list[tuple[int, list[str]]]


class Numeral(str):
    """From a cell that holds a bare number: any zeros that were typed around it are lost."""


def sheets_of(content: bytes, max_rows: int) -> list[tuple[str, Rows]]:
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            # openpyxl warns of every style and extension that it does not keep.
            warnings.simplefilter("ignore")
            return list(_sheets(content, archive, max_rows))
    except FormatError:
        raise
    except Exception as error:
        # A damaged workbook makes openpyxl fail in any number of ways.
        raise FormatError("this is not a readable xlsx workbook; save it as xlsx or CSV") from error


def _sheets(content: bytes, archive: zipfile.ZipFile, max_rows: int) -> Iterator[tuple[str, Rows]]:
    from openpyxl import load_workbook

    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise FormatError(f"the workbook unpacks to over {MAX_UNPACKED_BYTES:,} bytes")
    for member in archive.infolist():
        if b"<!DOCTYPE" in archive.read(member).replace(b"\0", b""):
            raise FormatError("the workbook declares XML entities, which no spreadsheet does")
    sheet: Any
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        source = archive.read(sheet._worksheet_path)
        formulas: set[tuple[int, int]] = set()
        if _FORMULA.search(source):
            written = load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
            cells = (cell for _, row in _rows(written, max_rows) for cell in row)
            formulas = {(cell.row, cell.column) for cell in cells if cell.data_type == "f"}
        rows: dict[int, list[str]] = {}
        for line, row in _rows(sheet, max_rows):
            for column, cell in enumerate(row, 1):
                # A formula that gave empty text has the type "str".
                if cell.value is None and cell.data_type == "n" and (line, column) in formulas:
                    raise FormatError(
                        f"the formula in {cell.coordinate} of the sheet {quoted(sheet.title)} has "
                        "no result; open the workbook in a spreadsheet and save it",
                        line,
                    )
            rows[line] = [_text(cell) for cell in row]
        _fill_merged(rows, source, max_rows)
        width = max(map(len, rows.values()), default=0)
        yield sheet.title, [(line, row + [""] * (width - len(row))) for line, row in rows.items()]


def _rows(sheet: Any, max_rows: int) -> Iterator[tuple[int, Any]]:
    # Some programs declare a size that leaves rows out.
    sheet.reset_dimensions()
    count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > 2**20 or count > max_rows:
            raise FormatError(f"there are over {max_rows:,} rows", line)
        if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
            raise FormatError(f"there are over {MAX_COLUMNS} columns", line)
        if any(cell.value is not None for cell in row):
            count += 1
            yield line, row[:MAX_COLUMNS]


def _fill_merged(rows: dict[int, list[str]], source: bytes, max_rows: int) -> None:
    """A cell that is merged downwards, such as a family's cabin, holds for each of its rows."""
    from openpyxl.utils.cell import range_boundaries

    spanned = 0
    for merged in _MERGE.findall(source):
        column, top, _, bottom = (bound or 0 for bound in range_boundaries(merged.decode()))
        if (spanned := spanned + abs(bottom - top)) > 20 * max_rows:
            raise FormatError("the workbook has too many merged cells; save it as CSV")
        for text in rows.get(top, [])[column - 1 : column]:
            for row in filter(None, map(rows.get, range(top + 1, bottom + 1))):
                row += [""] * (column - len(row))
                row[column - 1] = text


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if not isinstance(value, int | float):
        return str(value)
    plain = str(int(value) if value == int(value) else value)
    # Formats such as 0000 and 0.00 are how a sheet keeps the zeros of ticket 0042 and zone 1.10.
    if fixed := _FIXED.fullmatch(cell.number_format or "General"):
        whole, _, fraction = plain.partition(".")
        fraction = fraction.ljust(len(fixed[2] or ""), "0")
        if (shown := whole.zfill(len(fixed[1])) + f".{fraction}" * bool(fraction)) != plain:
            return shown
    return Numeral(plain)
