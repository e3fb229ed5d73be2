"""The phrase libraries in `data/`, one for each language, and the events that they cover.

A library spells out every form that its grammar needs, and names places and dates only after a
label, so that no code has to know about gender, case or elision.
"""

import tomllib
from datetime import datetime
from functools import cache
from importlib import resources
from typing import Any

import msgspec

from talaia.formats.cap.model import Category
from talaia.naming.text import fold

LANGUAGES = ("en", "es", "ca", "fr", "it", "el")
# Stands in for an event that is given as free text.
GENERIC_EVENT = "Emergency"


class Event(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    number: int
    category: Category
    advice: str | None = None
    aliases: list[str] = []


class Forms(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    one: str
    of: str

    def fill(self, template: str) -> str:
        text = template.format(name=self.name, one=self.one, of=self.of)
        return text[:1].upper() + text[1:]


class Phrases(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    tag: str
    colon: str
    first_day: str
    months: list[str]
    past: str
    headline: dict[str, str]
    opening: dict[str, str]
    closing: dict[str, str]
    mark: dict[str, str]
    notice: dict[str, str]
    certainty: dict[str, str]
    severity: dict[str, str]
    urgency: dict[str, str]
    response: dict[str, str]
    label: dict[str, str]
    advice: dict[str, str]
    events: dict[str, Forms]

    def labelled(self, label: str, text: str | None) -> str | None:
        if not text:
            return None
        stop = "" if text.endswith((".", "!", "?", "…")) else "."
        return f"{self.label[label]}{self.colon}{text}{stop}"

    def date(self, moment: datetime) -> str:
        day = self.first_day if moment.day == 1 else moment.day
        offset = moment.isoformat()[-6:] if moment.utcoffset() else ""
        return f"{day} {self.months[moment.month - 1]} {moment.year}, {moment:%H:%M} (UTC{offset})"


def primary_language(tag: str) -> str:
    """`fr` from `fr-CA`, and from the `fr_CA` of a locale."""
    return tag.strip().lower().replace("_", "-").partition("-")[0]


def can_compose(language: str) -> bool:
    return primary_language(language) in LANGUAGES


def phrases_for(language: str) -> Phrases:
    """The library of a language, or the English one if it has none."""
    return _phrases(primary_language(language) if can_compose(language) else "en")


@cache
def events() -> dict[str, Event]:
    return msgspec.convert(_load("events"), dict[str, Event])


def find_event(text: str) -> str | None:
    """The library's name for an event, given in any of its languages and any letter case."""
    return _event_names().get(fold(text))


@cache
def _event_names() -> dict[str, str]:
    names: dict[str, set[str]] = {}
    for language in LANGUAGES:
        for event, forms in _phrases(language).events.items():
            for name in (event, forms.name, *events()[event].aliases):
                names.setdefault(fold(name), set()).add(event)
    # A word that means different events in two languages stays free text.
    return {name: min(meanings) for name, meanings in names.items() if len(meanings) == 1}


@cache
def _phrases(language: str) -> Phrases:
    return msgspec.convert(_load(language), Phrases)


def _load(name: str) -> dict[str, Any]:
    file = resources.files("talaia.formats.cap") / "data" / f"{name}.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"))
