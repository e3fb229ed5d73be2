"""Texts with `{placeholders}`. A brace of the text's own is doubled."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from talaia.formats.errors import FormatError
from talaia.formats.rules.facts import Values
from talaia.formats.rules.spelling import one_of

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")


@dataclass(frozen=True, slots=True)
class Template:
    text: str
    # One for each placeholder, in order. `pieces` holds the text before, between and after.
    names: tuple[str, ...]
    pieces: tuple[str, ...]

    def fill(self, values: Values, missing: str = "?") -> str:
        """Values stay text: braces inside one are not filled in turn."""
        text = self.pieces[0]
        for name, piece in zip(self.names, self.pieces[1:], strict=True):
            value = values.get(name)
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            text += (missing if value is None else str(value)) + piece
        return text


def compile_template(text: str, names: Collection[str], line: int = 1) -> Template:
    """`line` is where the text starts in its file."""
    used, pieces, end = [], [""], 0
    for found in _BRACES.finditer(text):
        line += text.count("\n", end, found.start())
        pieces[-1] += text[end : found.start()]
        end = found.end()
        if found[1] is not None:
            used.append(one_of("a placeholder", found[1], names, line))
            pieces.append("")
        elif len(found[0]) == 2:
            pieces[-1] += found[0][0]
        else:
            raise FormatError(f"a `{found[0]}` stands alone; double it to show a brace", line)
    pieces[-1] += text[end:]
    return Template(text, tuple(used), tuple(pieces))
