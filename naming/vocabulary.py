"""The vocabulary: what spellings mean, which terms are broader, and what type each field has."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache

import msgspec

from talaia.naming.languages import language_labels, with_broader_languages
from talaia.naming.packaged import load_table
from talaia.naming.terms import Term, TermTable
from talaia.naming.text import fold

# Keys of the fields that the language itself gives a meaning.
UNIT = "unit"
LANGUAGE = "language"
BBOX = "bbox"
HAZARD_TYPE = "hazard type"

# Something true of a name: (field, value), or (LABEL, label). Both parts are keys.
Token = tuple[str, str]
LABEL = ""


class Meaning(msgspec.Struct, frozen=True):
    """What a label makes true of the name that holds it."""

    lineage: frozenset[str]  # its own key and those of its broader terms
    labels: frozenset[Token]  # with Hazard type, if it is a hazard
    answers: dict[str, frozenset[Token]]  # for each other field that alone lists it


class Vocabulary:
    """Immutable. Start from `builtin()`; `extended()` makes a new one."""

    def __init__(self, table: TermTable) -> None:
        self._table = table
        self._meanings: dict[str, Meaning] = {}

    @staticmethod
    @cache
    def builtin() -> "Vocabulary":
        return Vocabulary(TermTable()).extended(_builtin_terms())

    def extended(self, terms: Iterable[Term]) -> "Vocabulary":
        """This vocabulary with `terms` added in order. A known name adds to its term."""
        table = TermTable(self._table)
        for term in terms:
            table.add(term)
        return Vocabulary(table)

    @property
    def terms(self) -> Collection[Term]:
        return self._table.terms.values()

    def find(self, text: str) -> Term | None:
        """The term that has `text` as its name, an alias or a translation."""
        return self.term_of(fold(text))

    def knows(self, text: str) -> bool:
        """Whether `text`, as a label, means a term or a language."""
        spelling = fold(text)
        return spelling in self._table.key_of_spelling or spelling in language_labels()

    def translate(self, text: str, language: str) -> str:
        """A standard value in `language` (`fr` or `fr-FR`), else `text` itself."""
        if term := self.find(text):
            for tag in with_broader_languages(fold(language).replace("_", "-")):
                if tag in term.translations:
                    return term.translations[tag]
        return text

    # The parsers' view: these take folded text.

    @property
    def spellings(self) -> Collection[str]:
        return self._table.key_of_spelling.keys()

    def bearing_of(self, spelling: str) -> tuple[object, ...]:
        """All that a parser can learn of a spelling. Where this is equal, so is its reading."""
        key, term = self.key_of(spelling), self.term_of(spelling)
        meaning, listing = self.meaning(key), self._table.fields_listing
        traits = term and (term.type, term.open, term.verbatim, term.heading)
        fields = {field for broader in meaning.lineage for field in listing.get(broader, ())}
        return key, traits, meaning, fields

    def key_of(self, spelling: str) -> str:
        """The key of the term spelled so. Text outside the vocabulary is its own key."""
        return self._table.key_of_spelling.get(spelling, spelling)

    def term_of(self, spelling: str) -> Term | None:
        table = self._table
        return table.terms.get(table.key_of_spelling.get(spelling, ""))

    def lists(self, field: str, key: str) -> bool:
        """Whether `key` is one of the field's choices, or narrower than one."""
        listing = self._table.fields_listing
        return any(field in listing.get(term, ()) for term in self.meaning(key).lineage)

    def meaning(self, key: str) -> Meaning:
        meaning = self._meanings.get(key)
        if meaning is not None:
            return meaning
        if key not in self._table.terms:
            return Meaning(frozenset([key]), frozenset([(LABEL, key)]), {})
        meaning = self._meanings[key] = self._work_out_meaning(key)
        return meaning

    def _work_out_meaning(self, key: str) -> Meaning:
        lineage = frozenset(self._table.lineage(key))
        fields = set()
        for term in lineage:
            listing = self._table.fields_listing.get(term, ())
            if HAZARD_TYPE in listing:
                fields.add(HAZARD_TYPE)
            elif len(listing) == 1:
                fields.add(listing[0])
        answers = {
            field: frozenset([(LABEL, field), *((field, term) for term in lineage)])
            for field in fields
        }
        labels = frozenset((LABEL, term) for term in lineage)
        return Meaning(lineage, labels.union(answers.pop(HAZARD_TYPE, ())), answers)


def _builtin_terms() -> Iterator[Term]:
    for file_name in ("hazards.toml", "trees.toml"):
        for name, details in load_table(file_name).items():
            yield msgspec.convert({"name": name, **details}, Term)
    table = load_table("translations.toml")
    for name, texts in table["terms"].items():
        translations = dict(zip(table["languages"], texts, strict=True))
        yield Term(name, translations={"en": name, **translations})
