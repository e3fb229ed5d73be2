"""One table of a rule file. Each accessor checks its value, and fails with the value's line."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from talaia.formats.errors import FormatError, quoted
from talaia.formats.rules.conditions import ALWAYS, Condition, compile_condition
from talaia.formats.rules.facts import Facts
from talaia.formats.rules.lines import Lines, Path
from talaia.formats.rules.spelling import one_of, unknown
from talaia.formats.rules.templates import Template, compile_template


class Table:
    """Keys are read in lower case. A key is required unless its accessor is given a default."""

    def __init__(self, values: dict[str, Any], path: Path, lines: Lines) -> None:
        self._values, self._path, self._lines = values, path, lines
        self.line = lines.keys[path]
        self._spelled: dict[str, str] = {}
        for key in values:
            if self._spelled.setdefault(key.lower(), key) != key:
                raise FormatError(f"{quoted(key)} is given twice", lines.keys[(*path, key)])

    def __contains__(self, key: str) -> bool:
        return key in self._spelled

    def __iter__(self) -> Iterator[str]:
        return iter(self._spelled)

    def line_of(self, key: str) -> int:
        return self._lines.keys[self._path_of(key)] if key in self else self.line

    def error(self, cause: str, key: str = "") -> FormatError:
        """For a fault that the caller finds: at the key's line, else at the table's."""
        return FormatError(cause, self.line_of(key))

    def allow(self, *keys: str) -> None:
        """Refuse any other key. Call it first, so that a misspelt key is not called missing."""
        for key in self:
            if key not in keys:
                raise self.error(unknown("a key here", key, keys), key)

    def raw(self, key: str) -> Any:
        if key not in self:
            raise self.error(f"`{key}` is missing")
        return self._values[self._spelled[key]]

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        value = self.raw(key)
        if not isinstance(value, str):
            raise self.error(f"`{key}` must be a text in quotes", key)
        if "\0" in value:
            raise self.error(f"`{key}` holds a NUL character", key)
        if default is None and not value.strip():
            raise self.error(f"`{key}` is empty", key)
        return value

    def flag(self, key: str, default: bool | None = None) -> bool:
        value = self.raw(key) if default is None or key in self else default
        if not isinstance(value, bool):
            raise self.error(f"`{key}` must be true or false, without quotes", key)
        return value

    def number(
        self, key: str, default: float | None = None, *, least: float = -1e15, most: float = 1e15
    ) -> float:
        value = self.raw(key) if default is None or key in self else default
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(f"`{key}` must be a number, without quotes", key)
        if key in self and (not least <= value <= most or math.isnan(value)):
            raise self.error(f"`{key}` must be from {least:g} to {most:g}", key)
        return value

    def integer(
        self, key: str, default: int | None = None, *, least: int = 0, most: int = 10**9
    ) -> int:
        value = self.number(key, default, least=least, most=most)
        if value != int(value):
            raise self.error(f"`{key}` must be a whole number", key)
        return int(value)

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        return one_of(f"a value of `{key}`", self.text(key), options, self.line_of(key))

    def texts(self, key: str, options: Collection[str] | None = None) -> tuple[str, ...]:
        """A list of texts, or one text. Empty if the key is absent."""
        if key not in self:
            return ()
        value = self.raw(key)
        if not isinstance(value, list):
            return (self.text(key) if options is None else self.choice(key, options),)
        texts = []
        for index, item in enumerate(value):
            line = self._lines.keys[(*self._path_of(key), index)]
            if not isinstance(item, str) or "\0" in item:
                raise FormatError(f"`{key}` must list texts in quotes", line)
            texts.append(
                item if options is None else one_of(f"a value of `{key}`", item, options, line)
            )
        return tuple(texts)

    def condition(self, key: str, facts: Facts) -> Condition:
        """Always true if the key is absent."""
        if key not in self:
            return ALWAYS
        return compile_condition(self.text(key), facts, self._lines.texts[self._path_of(key)])

    def template(self, key: str, names: Collection[str]) -> Template:
        text = self.text(key).rstrip()
        return compile_template(text, names, self._lines.texts[self._path_of(key)])

    def table(self, key: str) -> "Table":
        value = self.raw(key)
        if not isinstance(value, dict):
            raise self.error(f"`{key}` must be a table", key)
        return Table(value, self._path_of(key), self._lines)

    def tables(self, key: str) -> list["Table"]:
        """The `[[key]]` tables, in the file's order. Empty if there are none."""
        value = self.raw(key) if key in self else []
        if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
            raise self.error(f"`{key}` must be a list of tables: write [[{key}]]", key)
        return [
            Table(item, (*self._path_of(key), index), self._lines)
            for index, item in enumerate(value)
        ]

    def _path_of(self, key: str) -> Path:
        return (*self._path, self._spelled[key])
