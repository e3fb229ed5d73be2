"""Tables that never cut a cell and fold only sentences, so that whatever is copied is whole.

On a terminal, the columns that do not fit move to lines of their own under each row. So put what
people copy first, and long text last. In a pipe every row is one line.
"""

import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import TypeVar

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from talaia.cli.text import plain

T = TypeVar("T")
Columns = Mapping[str, Callable[[T], object]]

_GAP = "  "
_PROSE_COLUMNS = ("Why", "Found", "To do", "Text")
_STATE_COLUMN = "State"
_STATE_STYLES = {
    **dict.fromkeys(("ok", "connected", "fetched", "acknowledged", "delivered"), "green"),
    **dict.fromkeys(("warning", "queued", "asks", "away"), "yellow"),
    **dict.fromkeys(("failed", "parked", "suspended", "withdrawn"), "red"),
}


def print_table(items: Sequence[T], columns: Columns[T]) -> None:
    """A column that is empty in every row is left out."""
    cells = {
        heading: [_cell(cell_of(item)) for item in items] for heading, cell_of in columns.items()
    }
    cells = {heading: column for heading, column in cells.items() if any(column)}
    console = Console(soft_wrap=True, highlight=False)
    lines = list(_lay_out(cells, console.width if sys.stdout.isatty() else sys.maxsize))
    if sys.stdout.isatty():
        console.print(Text("\n").join(lines))
    else:
        print(*(line.plain for line in lines), sep="\n", flush=True)


def _cell(value: object) -> str:
    return "" if value is None else plain(str(value))


def _lay_out(cells: dict[str, list[str]], room: int) -> Iterator[Text]:
    headings = list(cells)
    widths = [max(map(cell_len, (heading, *column))) for heading, column in cells.items()]
    ends = accumulate(width + len(_GAP) for width in widths)
    fitting = max(1, sum(end - len(_GAP) <= room for end in ends))

    def line(texts: Sequence[Text]) -> Text:
        for text, width in zip(texts[: fitting - 1], widths, strict=False):
            text.pad_right(width - text.cell_len)
        joined = Text(_GAP).join(texts[:fitting])
        joined.rstrip()
        return joined

    yield line([Text(heading, "bold") for heading in headings])
    for row in zip(*cells.values(), strict=True):
        texts = [
            Text(cell, _STATE_STYLES.get(cell, "") if heading == _STATE_COLUMN else "")
            for heading, cell in zip(headings, row, strict=True)
        ]
        yield line(texts)
        for heading, text in zip(headings[fitting:], texts[fitting:], strict=True):
            if text:
                yield _own_line(heading, text, room)


def _own_line(heading: str, text: Text, room: int) -> Text:
    label = f"{_GAP}{heading}: "
    if heading in _PROSE_COLUMNS:
        # Between words, since the terminal would break an ID that the sentence mentions.
        width = max(1, room - len(label))
        lines = textwrap.wrap(text.plain, width, break_long_words=False, break_on_hyphens=False)
        text = Text(f"\n{' ' * len(label)}".join(lines))
    return Text.assemble((label, "dim"), text)
