"""Answers as people give them: in a request, on a command line or in a JSON file."""

import contextlib
import io
import re
from collections.abc import Mapping

from talaia.formats.areas.json_values import json_documents, members
from talaia.formats.errors import FormatError
from talaia.formats.rules import unknown
from talaia.formats.text import read_text
from talaia.node.triage.facts import UNKNOWN, spelled
from talaia.node.triage.rulebook import Rulebook
from talaia.wire.api.triage import Value

MAX_FILE_BYTES = 2**20

_STRING = re.compile(r'"((?:[^"\\]|\\.)*+)"(\s*:)?')


def checked_answers(
    book: Rulebook, given: Mapping[str, object], lines: Mapping[str, int] | None = None
) -> dict[str, Value | None]:
    """None stands for no answer, and `UNKNOWN` for a question to which nobody knew one."""
    answers: dict[str, Value | None] = {}
    for key, value in given.items():
        name = spelled(key)
        try:
            if name not in book.facts:
                raise FormatError(unknown("a question", key, book.facts))
            if name in answers:
                raise FormatError(f"{name} is answered twice")
            word = value.strip().lower() if isinstance(value, str) else value
            if word is None or word == "":
                answers[name] = None
            else:
                answers[name] = UNKNOWN if word == UNKNOWN else book.facts[name].checked(value)
        except FormatError as error:
            raise FormatError(error.cause, (lines or {}).get(name)) from None
    return answers


def usable(book: Rulebook, given: Mapping[str, Value | None]) -> dict[str, Value]:
    """Those that are answers under these rules, which may not be the ones they were given under."""
    values = {}
    for name, value in given.items():
        if name in book.facts and value not in (None, UNKNOWN):
            with contextlib.suppress(FormatError):
                values[name] = book.facts[name].checked(value)
    return values


def read_answers(content: bytes, book: Rulebook) -> dict[str, Value | None]:
    """A JSON object of answers, or one that holds such an object under `answers`."""
    if len(content) > MAX_FILE_BYTES:
        raise FormatError(f"a file of answers has at most {MAX_FILE_BYTES:,} bytes")
    documents = list(json_documents(content))
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise FormatError('the file must hold one JSON object, like {"event": "overdue"}')
    given, lines = documents[0], _lines_of_keys(content, book)
    inner = members(given).get("answers")
    if isinstance(inner, dict):
        if beside := [name for name in map(spelled, given) if name in book.facts]:
            raise FormatError(f"{beside[0]} stands outside `answers`", lines.get(beside[0]))
        given = inner
    return checked_answers(book, given, lines)


def _lines_of_keys(content: bytes, book: Rulebook) -> dict[str, int]:
    """A JSON parser tells no lines, and keeps the last of two equal keys without a word."""
    text, lines, line, counted = "".join(read_text(io.BytesIO(content))), dict[str, int](), 1, 0
    for found in _STRING.finditer(text):
        if found[2]:
            line, counted = line + text.count("\n", counted, found.start()), found.start()
            name = spelled(found[1])
            if name in lines and name in book.facts:
                raise FormatError(f"{name} is answered twice, first on line {lines[name]}", line)
            lines[name] = line
    return lines
