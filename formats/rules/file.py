"""A rule file: TOML with `[[rule]]` tables."""

import io
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass

from talaia.formats.errors import FormatError, quoted
from talaia.formats.rules.conditions import Condition
from talaia.formats.rules.facts import Facts
from talaia.formats.rules.lines import Lines
from talaia.formats.rules.table import Table
from talaia.formats.text import read_text

MAX_RULE_FILE_CHARS = 500_000
MAX_RULES = 2_000
# tomllib takes time quadratic in the parts of a dotted key.
MAX_KEY_PARTS = 32
RULE_KEYS = ("id", "when")

_ID = re.compile(r"\w[\w.-]{0,79}")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_KEY_PARTS}}}")


@dataclass(frozen=True, slots=True)
class Rule:
    id: str
    line: int
    when: Condition
    # What the rule does is for the caller to read.
    table: Table


def rule_text(content: bytes | str) -> str:
    """The text of a rule file, however an editor saved it."""
    if isinstance(content, str):
        content = content.encode("utf-8", "surrogatepass")
    text = ""
    for piece in read_text(io.BytesIO(content)):
        text += piece
        if len(text) > MAX_RULE_FILE_CHARS:
            raise FormatError(f"a rule file holds at most {MAX_RULE_FILE_CHARS:,} characters")
    return text


def read_rule_file(content: bytes | str) -> Table:
    text = rule_text(content)
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise FormatError(f"a key has more than {MAX_KEY_PARTS} parts", line)
    try:
        return Table(tomllib.loads(text), (), Lines(text))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text) from None
    except RecursionError:
        raise FormatError("lists or tables are nested too deeply") from None
    except FormatError:
        raise
    except ValueError:
        raise FormatError("a number has too many digits") from None


def read_rules(
    root: Table, facts: Facts | Callable[[Table], Facts], key: str = "rule"
) -> list[Rule]:
    """The `[[rule]]` tables in order, each with an `id` of its own and an optional `when`.

    `facts` may be a function of the rule's table, where kinds of rule see different facts.
    """
    rules: dict[str, Rule] = {}
    for table in root.tables(key):
        if len(rules) == MAX_RULES:
            raise table.error(f"a file holds at most {MAX_RULES:,} rules")
        name = table.text("id")
        if not _ID.fullmatch(name):
            raise table.error("an id is up to 80 letters, digits, `.`, `-` and `_`", "id")
        if first := rules.get(name.lower()):
            raise table.error(f"the rule on line {first.line} is also called {quoted(name)}", "id")
        when = table.condition("when", facts(table) if callable(facts) else facts)
        rules[name.lower()] = Rule(name, table.line, when, table)
    return list(rules.values())


def _syntax_error(message: str, text: str) -> FormatError:
    place = _PLACE.search(message)
    line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
    cause = _PLACE.sub("", message)[:200]
    cause = f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}"
    if re.search("=\\s*[“”„‘’«]", text.split("\n")[line - 1]):
        cause += "; use straight quotes"
    return FormatError(cause, line)
