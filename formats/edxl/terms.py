"""The fields and values that reports know, in any spelling, and their words in six languages."""

import re
import tomllib
from functools import cache
from importlib import resources

import msgspec

from talaia.naming import Vocabulary, fold

LANGUAGES = ("en", "es", "ca", "fr", "it", "el")
MAX_TERM_CHARS = 100


class Term(msgspec.Struct, frozen=True):
    # In the order of `LANGUAGES`.
    words: tuple[str, str, str, str, str, str]
    also: tuple[str, ...] = ()
    section: str = ""
    unit: str = ""


class Terms:
    """One table of `terms.toml`."""

    def __init__(self, terms: dict[str, Term]) -> None:
        self.by_key = terms
        self._keys = {
            _squeezed(spelling): key
            for key, term in terms.items()
            for spelling in (key, *term.words, *term.also)
        }

    def key_of(self, text: str, vocabulary: Vocabulary) -> str | None:
        if len(text) > MAX_TERM_CHARS:
            return None
        known = vocabulary.find(text)
        return self._keys.get(_squeezed(text)) or self._keys.get(
            _squeezed(known.name) if known else ""
        )

    def word(self, key: str, language: str) -> str:
        return self.by_key[key].words[LANGUAGES.index(language)]


@cache
def terms(table: str) -> Terms:
    return Terms(_tables()[table])


def report_language(tag: str) -> str:
    """`ca` for `ca-ES`, and English for a language that we have no words in."""
    primary = re.split("[-_]", tag.strip().lower())[0]
    return primary if primary in LANGUAGES else "en"


@cache
def _tables() -> dict[str, dict[str, Term]]:
    text = resources.files(__package__).joinpath("terms.toml").read_text("utf-8")
    return msgspec.convert(tomllib.loads(text), dict[str, dict[str, Term]])


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_'’·.!-]+", "", fold(text))
