"""The line of every key, table and list item in a TOML text, which tomllib does not tell.

The text has already been parsed, so this only has to find its way through valid TOML.
"""

import re
import tomllib

Path = tuple[str | int, ...]

_TOKEN = re.compile(
    r"""
    "{3} (?: [^"\\] | \\. | "(?!"") )*+ "{3,5}
    | '{3} .*? '{3,5}
    | " (?: [^"\\] | \\. )*+ "
    | ' [^']* '
    | \# [^\n]*
    | [\[\]{}=,.\n]
    | [^\s\[\]{}=,.\#"']+
    """,
    re.VERBOSE | re.DOTALL,
)


class Lines:
    def __init__(self, text: str) -> None:
        self.keys: dict[Path, int] = {(): 1}
        # Where a string's first character stands: one that opens with a newline starts below.
        self.texts: dict[Path, int] = {}
        self._counts: dict[Path, int] = {}
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if token[0] != "#":
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.reverse()
        table: Path = ()
        while self._tokens:
            if self._next() == "\n":
                self._tokens.pop()
            elif self._next() == "[":
                table = self._header()
            else:
                self._pair(table)

    def _next(self) -> str:
        return self._tokens[-1][0]

    def _key(self) -> list[str]:
        parts = []
        while self._next() not in ("=", "]"):
            token = self._tokens.pop()[0]
            if token != ".":
                parts.append(tomllib.loads(f"k={token}")["k"] if token[0] in "\"'" else token)
        return parts

    def _header(self) -> Path:
        line = self._tokens.pop()[1]
        repeated = self._next() == "["
        if repeated:
            self._tokens.pop()
        path: Path = ()
        for part in self._key():
            if path in self._counts:
                path += (self._counts[path] - 1,)
            path += (part,)
            self.keys.setdefault(path, line)
        if repeated:
            self._counts[path] = self._counts.get(path, 0) + 1
            path += (self._counts[path] - 1,)
        self.keys[path] = line
        del self._tokens[-2 if repeated else -1 :]
        return path

    def _pair(self, path: Path) -> None:
        line = self._tokens[-1][1]
        for part in self._key():
            path += (part,)
            self.keys.setdefault(path, line)
        self._tokens.pop()
        self._value(path)

    def _value(self, path: Path) -> None:
        token, line = self._tokens.pop()
        self.keys.setdefault(path, line)
        if token in ("[", "{"):
            index = 0
            while self._next() not in ("]", "}"):
                if self._next() in (",", "\n"):
                    self._tokens.pop()
                elif token == "{":
                    self._pair(path)
                else:
                    self._value((*path, index))
                    index += 1
            self._tokens.pop()
            return
        self.texts[path] = line + (token[3:4] == "\n")
        # A float or a date is several tokens.
        while self._next() not in (",", "\n", "]", "}"):
            self._tokens.pop()
