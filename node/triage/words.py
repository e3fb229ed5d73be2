"""A rule file's texts, each in one language or several."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from talaia.formats.rules import Table, Template, Values, unknown

MAX_TEXT_CHARS = 1000
_LANGUAGE = re.compile("[a-z]{2}")


@dataclass(frozen=True)
class Words:
    by_language: dict[str, Template]

    def say(self, language: str, values: Values | None = None) -> str:
        """In that language, else in English, else in the first that is given."""
        known = self.by_language
        found = known.get(language[:2].lower()) or known.get("en") or next(iter(known.values()))
        return " ".join(found.fill(values or {}).split())


def plain(text: str) -> Words:
    return Words({"en": Template(text, (), (text,))})


def read_words(table: Table, key: str, placeholders: Collection[str] = ()) -> Words:
    """`key = "text"`, or a text for each language: `key.en = "text"`."""
    if not isinstance(table.raw(key), dict):
        return Words({"en": _template(table, key, placeholders)})
    if words := languages_in(table.table(key), placeholders):
        return words
    raise table.error(f"`{key}` is empty", key)


def languages_in(
    table: Table, placeholders: Collection[str] = (), besides: tuple[str, ...] = ()
) -> Words | None:
    texts = {}
    for key in table:
        if _LANGUAGE.fullmatch(key):
            texts[key] = _template(table, key, placeholders)
        elif key not in besides:
            options = (*besides, "en", "es", "fr")
            raise table.error(unknown("a language or a key here", key, options), key)
    return Words(texts) if texts else None


def _template(table: Table, key: str, placeholders: Collection[str]) -> Template:
    if len(table.text(key)) > MAX_TEXT_CHARS:
        raise table.error(f"a text has at most {MAX_TEXT_CHARS:,} characters", key)
    return table.template(key, placeholders)
