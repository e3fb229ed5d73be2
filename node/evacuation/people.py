"""A person aboard, from the values of a manifest's row or of the topic `pameas-person`."""

import functools
import hashlib
import re
import secrets
from collections.abc import Mapping

import msgspec

from talaia.formats.errors import quoted
from talaia.naming.text import fold

LANGUAGES = ("en", "el", "fr", "it")
NEEDS = {
    "medical": ("equip_required", "stretcher", "heavy_doses"),
    "mobility": (
        "assisted_gait",
        "walking_disability",
        "severe_walking_disability",
        "unable_to_walk",
        "visually_impaired",
        "hearing_impaired",
        "cognitive_impaired",
    ),
    "pregnancy": ("normal", "complicated"),
}
_SPELLINGS = {
    "en": "eng english anglais inglese ingles αγγλικα",
    "el": "ell gre gr greek grec greco griego ελληνικα",
    "fr": "fra fre french francais francese frances γαλλικα",
    "it": "ita italian italien italiano ιταλικα",
    "es": "spa spanish espanol",
    "de": "deu ger german deutsch",
    "ca": "cat catalan catala",
}
_CODES = {fold(word): code for code, words in _SPELLINGS.items() for word in words.split()}
_CREW = {"crew", "crew_member", "crewmember", "staff", "equipage", "equipaggio", "πληρωμα"}
_PASSENGER = {"", "passenger", "pax", "guest", "passager", "passeggero", fold("επιβάτης")}
_YES, _NO = (
    {"true", "yes", "y", "1", "x", "vrai", "vero"},
    {"false", "no", "n", "0", "faux", "falso"},
)
_SEPARATORS = re.compile(r"[,;|+]")

Health = tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]


class Person(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """`zone` is as it was written. A health value that is not recognised is kept, for the crew."""

    id: str
    name: str = ""
    crew: bool = False
    languages: tuple[str, ...] = ()
    zone: str = ""
    medical: tuple[str, ...] = ()
    mobility: tuple[str, ...] = ()
    pregnancy: tuple[str, ...] = ()
    duty: str = ""
    post: str = ""
    bracelet: str = ""
    device: str = ""

    @property
    def health(self) -> Health:
        return self.medical, self.mobility, self.pregnancy

    @property
    def type(self) -> str:
        return "crew" if self.crew else "passenger"

    @property
    def language(self) -> str:
        """The first of their languages in which there are messages."""
        for code in self.languages:
            if code in LANGUAGES:
                return code
        return "en"


def person_from(values: Mapping[str, str]) -> tuple[Person, list[str]]:
    """The person, and what is doubtful about them. Each doubt is settled on the side of safety."""
    doubts = []

    def value(column: str) -> str:
        return values.get(column, "")

    health = {column: _needs(value(column), column) for column in NEEDS}
    doubts += [
        f"{column} {quoted(need)} is not recognised, so they will wait for help"
        for column, needs in health.items()
        for need in needs
        if need not in NEEDS[column]
    ]
    kind, flag, role = keyword(value("type")), keyword(value("crew")), keyword(value("role"))
    is_crew = kind in _CREW or flag in _YES | _CREW or (not kind and not flag and role in _CREW)
    if is_crew and ((kind and kind in _PASSENGER) or flag in _NO):
        is_crew = False
        doubts.append("the row says both crew and passenger, and is taken for a passenger")
    elif kind not in _CREW | _PASSENGER or flag not in _YES | _NO | _CREW | _PASSENGER:
        is_crew = False
        doubts.append(f"type {quoted(value('type') or value('crew'))} is taken for a passenger")
    languages = _languages(value("language"))
    if languages and set(LANGUAGES).isdisjoint(languages):
        doubts.append(f"there are no messages in {quoted(value('language'))}, so they get English")
    person = Person(
        id=value("id"),
        name=f"{value('name')} {value('surname')}".strip(),
        crew=is_crew,
        languages=languages,
        zone=value("zone"),
        medical=health["medical"],
        mobility=health["mobility"],
        pregnancy=health["pregnancy"],
        duty=(keyword(value("duty")) or role) if is_crew else "",
        post=value("post") if is_crew else "",
        bracelet=value("bracelet"),
        device=value("device"),
    )
    return person, doubts


def companion_id(ticket: str, name: str) -> str:
    """For someone with no ID of their own, whose ticket's number is already another's ID."""
    return f"{ticket}-{hashlib.sha256(fold(name).encode()).hexdigest()[:6]}"


def new_link() -> str:
    """The secret in the address of someone's phone page."""
    return secrets.token_urlsafe(16)


@functools.lru_cache(1024)
def keyword(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", fold(text))


@functools.lru_cache(1024)
def _needs(text: str, column: str) -> tuple[str, ...]:
    pieces = [piece.strip() for piece in _SEPARATORS.split(text) if piece.strip()]
    # A lone "+" is a mark in the column, not an empty list.
    needs = (keyword(each) if keyword(each) in NEEDS[column] else each for each in pieces or [text])
    return tuple(dict.fromkeys(need for need in needs if fold(need) not in ("", "none")))


@functools.lru_cache(1024)
def _languages(text: str) -> tuple[str, ...]:
    tags = re.findall(r"([^\W\d_]+)(?:[-_]\w+|\s*\([^)]*\))?", fold(text))
    return tuple(dict.fromkeys(_CODES.get(tag, tag) for tag in tags))
