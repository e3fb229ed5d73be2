"""A term of the vocabulary, and the rules for adding one."""

from collections.abc import Iterable
from typing import Literal, get_args

import msgspec

from talaia.naming.errors import NamingError, quoted
from talaia.naming.languages import language_labels, read_language
from talaia.naming.syntax import ACCESS, MAX_NAME_CHARACTERS
from talaia.naming.text import fold, require_printable

FieldType = Literal["number", "date", "time", "choice", "text"]


class Term(msgspec.Struct, frozen=True):
    """A label or, if it has a type, a field. Its text is plain, not percent-encoded."""

    name: str
    aliases: tuple[str, ...] = ()
    translations: dict[str, str] = {}
    broader: tuple[str, ...] = ()
    type: FieldType | None = None
    choices: tuple[str, ...] = ()
    # The field also takes values outside its type or choices, read as an unknown field's are.
    open: bool = False
    # The field holds IDs, so `S1` in it is not another spelling of `Sentinel-1`.
    verbatim: bool = False
    # The term opens a branch of a tree, so it is not the value of a field that precedes it.
    heading: bool = False
    # What stands under the term in a tree, besides its choices. It plays no part in matching.
    children: tuple[str, ...] = ()


class TermTable:
    """Terms under their keys. A term's key is its folded name, and never changes."""

    def __init__(self, base: "TermTable | None" = None) -> None:
        self.terms: dict[str, Term] = dict(base.terms) if base else {}
        self.key_of_spelling: dict[str, str] = dict(base.key_of_spelling) if base else {}
        self.broader: dict[str, tuple[str, ...]] = dict(base.broader) if base else {}
        self.fields_listing: dict[str, tuple[str, ...]] = dict(base.fields_listing) if base else {}

    def add(self, addition: Term) -> None:
        """Add a term, or merge it into the one that its name already means."""
        key = self._find_or_create(addition.name)
        known = self.terms[key]
        field_type = _merged_type(known, addition)
        translations = _checked_translations(addition)
        for spelling in (*addition.aliases, *translations.values()):
            self._add_spelling(key, spelling)
        # Published names may use a translation that is being replaced, so it stays as an alias.
        replaced = [
            text
            for language, text in known.translations.items()
            if translations.get(language, text) != text
        ]
        broader = [self._add_broader(key, name) for name in addition.broader]
        choices = [self._add_choice(key, name) for name in addition.choices]
        children = [self.terms[self._find_or_create(name)].name for name in addition.children]
        self.terms[key] = Term(
            name=known.name,
            aliases=_joined(known.aliases, (*map(str.strip, addition.aliases), *replaced)),
            translations=known.translations | translations,
            broader=_joined(known.broader, broader),
            type=field_type,
            choices=_joined(known.choices, choices),
            open=known.open or addition.open,
            verbatim=known.verbatim or addition.verbatim,
            heading=known.heading or addition.heading,
            children=_joined(known.children, children),
        )

    def lineage(self, key: str) -> set[str]:
        """A key and the keys of every term broader than it."""
        found, waiting = {key}, [key]
        while waiting:
            for broader in self.broader.get(waiting.pop(), ()):
                if broader not in found:
                    found.add(broader)
                    waiting.append(broader)
        return found

    def _find_or_create(self, name: str) -> str:
        spelling = _checked_spelling(name)
        if spelling not in self.key_of_spelling:
            self.key_of_spelling[spelling] = spelling
            self.terms[spelling] = Term(name.strip())
        return self.key_of_spelling[spelling]

    def _add_spelling(self, key: str, text: str) -> None:
        meant = self.key_of_spelling.setdefault(_checked_spelling(text), key)
        if meant != key:
            raise NamingError(
                f"{quoted(text)} already means {quoted(self.terms[meant].name)}, so it cannot "
                f"also mean {quoted(self.terms[key].name)}; choose another spelling."
            )

    def _add_broader(self, key: str, name: str) -> str:
        broader = self.key_of_spelling.get(fold(name))
        if broader is None:
            raise NamingError(
                f"The broader term {quoted(name)} of {quoted(self.terms[key].name)} is not in "
                "the vocabulary; add it first."
            )
        if key in self.lineage(broader):
            raise NamingError(
                f"{quoted(name)} cannot be broader than {quoted(self.terms[key].name)}: that "
                "would make a cycle; leave it out."
            )
        self.broader[key] = _joined(self.broader.get(key, ()), [broader])
        return self.terms[broader].name

    def _add_choice(self, field: str, name: str) -> str:
        choice = self._find_or_create(name)
        self.fields_listing[choice] = _joined(self.fields_listing.get(choice, ()), [field])
        return self.terms[choice].name


def _joined(known: tuple[str, ...], added: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*known, *added)))


def _checked_spelling(text: str) -> str:
    require_printable(text)
    spelling = fold(text) if len(text) <= MAX_NAME_CHARACTERS else ""
    if not spelling:
        raise NamingError(
            f"{quoted(text)} cannot be a term; give 1 to {MAX_NAME_CHARACTERS} characters."
        )
    if spelling == ACCESS or spelling in language_labels():
        raise NamingError(
            f"{quoted(text)} already has a meaning in names, as an access rule or a language; "
            "choose another spelling."
        )
    return spelling


def _checked_translations(term: Term) -> dict[str, str]:
    translations = {}
    for language, text in term.translations.items():
        tag = read_language(fold(language))
        if tag is None:
            raise NamingError(
                f"{quoted(language)} in the translations of {quoted(term.name)} is not a "
                "language; use a code such as fr."
            )
        translations[tag] = text.strip()
    return translations


def _merged_type(known: Term, addition: Term) -> FieldType | None:
    wanted = addition.type or ("choice" if addition.choices else known.type)
    if wanted is not None and wanted not in get_args(FieldType):
        raise NamingError(
            f"{quoted(wanted)} is not a type; give {quoted(known.name)} one of "
            f"{', '.join(get_args(FieldType))}."
        )
    if known.type is not None and wanted != known.type:
        raise NamingError(
            f"{quoted(known.name)} is a {known.type} field and cannot become a {wanted} field; "
            "add a field with another name."
        )
    if addition.choices and wanted != "choice":
        raise NamingError(
            f"{quoted(known.name)} is a {wanted} field and cannot list choices; "
            "make it a choice field or leave them out."
        )
    return wanted
