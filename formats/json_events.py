"""Streaming JSON: parser events that know their line, in bounded memory."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import ijson

from talaia.formats.errors import FormatError

Event = tuple[str, Any]

MAX_DEPTH = 256
# The parser holds a whole string or number.
MAX_VALUE_BYTES = 4 * 1024 * 1024
# More than any float holds. ijson's C parser fails unsafely on integers that Python refuses.
MAX_DIGITS = 400

_DEPTH_CHANGE = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
_NOT_FINITE = re.compile(r"NaN|-?Infinity")
_LONG_DIGITS = re.compile(rf"(?<![0-9])([0-9]{{{MAX_DIGITS}}})[0-9]+")
_OPENING_COMMENTS = re.compile(r"\A(?:\s*(?://[^\n]*\n|/\*.*?\*/))+", re.DOTALL)


class JsonEvents:
    """The events of one or more JSON documents in a row.

    Python's writers put `NaN` and `Infinity` where a figure is missing. Those words read as
    `null`, and runs of digits are cut at `MAX_DIGITS`. Both happen inside strings too, so this
    suits readers of structure and numbers only. Comments above the document are passed over.
    """

    def __init__(self, text: Iterable[str]) -> None:
        self.line = 1
        self._events = self._parse(text)

    def __iter__(self) -> Iterator[Event]:
        return self._events

    def members(self) -> Iterator[tuple[str, str, Any]]:
        """Each key of the object just opened, with the first event of its value."""
        for kind, key in self._events:
            if kind == "end_map":
                return
            yield key, *next(self._events)

    def items(self) -> Iterator[Event]:
        """The first event of each item of the array just opened."""
        for event in self._events:
            if event[0] == "end_array":
                return
            yield event

    def skip(self, kind: str) -> None:
        """Pass over the rest of the value that began with an event of this kind."""
        depth = _DEPTH_CHANGE.get(kind, 0)
        while depth > 0:
            depth += _DEPTH_CHANGE.get(next(self._events)[0], 0)
            if depth > MAX_DEPTH:
                raise FormatError(f"values are nested more than {MAX_DEPTH} deep", self.line)

    def _parse(self, text: Iterable[str]) -> Iterator[Event]:
        parsed = ijson.sendable_list()
        # Numbers stay exact, because the parser's float mode refuses identifiers above 2**63.
        parser = ijson.basic_parse_coro(parsed, multiple_values=True)
        held_bytes = 0
        at_end = False
        try:
            for chunk in _tidied(text):
                # The parser reports no positions, so it is given a line at a time.
                for piece in chunk.encode().splitlines(keepends=True):
                    parser.send(piece)
                    held_bytes = 0 if parsed else held_bytes + len(piece)
                    if held_bytes > MAX_VALUE_BYTES:
                        cause = f"a value is longer than {MAX_VALUE_BYTES >> 20} MiB"
                        raise FormatError(cause, self.line)
                    yield from parsed
                    parsed.clear()
                    self.line += piece.endswith(b"\n")
            at_end = True
            parser.close()
        except FormatError:
            raise
        except (ijson.JSONError, ValueError, ArithmeticError) as error:
            # What came before the fault still tells the reader which format this is.
            yield from parsed
            reason = "the file ends too early" if at_end else _reason(error)
            raise FormatError(f"broken JSON: {reason}", self.line) from None
        finally:
            _abandon(parser)
        yield from parsed


def _tidied(text: Iterable[str]) -> Iterator[str]:
    held = ""
    for index, chunk in enumerate(text):
        if index == 0:
            chunk = _OPENING_COMMENTS.sub(lambda found: "\n" * found[0].count("\n"), chunk)
        chunk = _LONG_DIGITS.sub(r"\1", held + chunk)
        if "NaN" in chunk or "Inf" in chunk:
            chunk = _NOT_FINITE.sub("null", chunk)
        # A number, or one of those words, may continue in the next chunk.
        cut = max(len(chunk.rstrip("0123456789-NaInfity")), len(chunk) - MAX_DIGITS)
        held = chunk[cut:]
        yield chunk[:cut]
    yield held


def _reason(error: Exception) -> str:
    if not isinstance(error, ijson.JSONError):
        return "a number or an escape cannot be read"
    message = error.args[0]
    text = message.decode(errors="replace") if isinstance(message, bytes) else str(message)
    return text.partition("\n")[0].split("error: ")[-1].rstrip(".")


def _abandon(parser: Any) -> None:
    """Close a parser in mid-document, which would otherwise complain when it is collected."""
    with suppress(ijson.JSONError, ValueError, ArithmeticError):
        parser.close()
