"""A workgroup's scenario as people read it. Other members' values may be anything."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from talaia.console.languages import N_
from talaia.console.sections import Layer, Tone
from talaia.console.visits import Visit
from talaia.naming import NamingError, Term, decode, fold
from talaia.wire.api.workgroups import Candidate, Summary, Workgroup
from talaia.wire.scenario_fields import FEATURE, LINK, TRANSLATION, as_text, standard_field


class Kind(NamedTuple):
    label: str
    tone: Tone


OTHER = ""
KINDS = {
    "perimeter": Kind(N_("Perimeter"), "danger"),
    "road block": Kind(N_("Road block"), "warning"),
    "resource": Kind(N_("Resource"), "good"),
    OTHER: Kind(N_("Other feature"), "neutral"),
}
# Every scenario should have these, so they are offered even while they are empty.
_ESSENTIAL = ("Hazard type", "Status", "Urgency", "Casualties")
# The vocabulary spells these for programs, or has them in English only.
_READABLE = {
    "Date": N_("Date"),
    "Datetime": N_("Time of observation"),
    "Dewpoint": N_("Dew point"),
    "Windspeed": N_("Wind speed"),
    "Windgust": N_("Wind gusts"),
    "Winddirection": N_("Wind direction"),
    "Accrainfall24h": N_("Rainfall in 24 hours"),
    "Rainfallfor": N_("Rainfall forecast"),
    "Verified": N_("Verified"),
    "Scenario ID": N_("Scenario ID"),
    "NoAppropriateDefault": N_("None of these"),
}
# A browser empties an input whose value it cannot read, so any other value is edited as text.
_FITS = {
    "number": re.compile(r"-?\d+(\.\d+)?|"),
    "date": re.compile(r"\d{4}-\d\d-\d\d|"),
    "datetime-local": re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d|"),
}


@dataclass(frozen=True)
class Field:
    """`written` is the value as its author gave it, and `shown` in the reader's language."""

    key: str
    label: str
    written: str
    shown: str
    input: str
    options: list[tuple[str, str]]
    is_prominent: bool


@dataclass(frozen=True)
class Feature:
    """`id` stays when it is renamed, so that a concurrent edit meets it as a conflict."""

    id: str
    name: str
    kind: str
    kind_label: str
    tone: Tone
    note: str
    geometry: object
    radius_m: object

    def for_map(self, href: str = "") -> dict[str, object]:
        detail = " · ".join(filter(None, (self.kind_label, self.note)))
        properties = {"title": self.name, "detail": detail, "href": href, "radius_m": self.radius_m}
        return {"type": "Feature", "geometry": self.geometry, "properties": properties}


@dataclass(frozen=True)
class Version:
    """One side of a conflict. `layers` draw it, if it is a feature."""

    candidate: Candidate
    text: str
    layers: list[Layer]


def room_of(group: Summary) -> str:
    return f"/console/workgroups/{group.id}"


def name_of(visit: Visit, group: Summary) -> str:
    return readable_name(visit, group.name, group.id)


def readable_name(visit: Visit, name: str, id: str) -> str:
    try:
        elements = [in_words(visit, decode(part)) for part in name.split("/") if part]
    except NamingError:
        # The convener chose it, and an invitation puts it on every page.
        return name
    return " / ".join(elements) or visit.gettext("Workgroup %(id)s", id=id[:4])


def is_exercise(visit: Visit, group: Workgroup) -> bool:
    def term(text: object) -> str | None:
        found = visit.backend.lexicon.vocabulary.find(as_text(text))
        return found.name if found else None

    return any(term(k) == "Status" and term(v) == "Exercise" for k, v in group.scenario.items())


def in_words(visit: Visit, text: str) -> str:
    """A standard term in the reader's language, and any other text as it is."""
    vocabulary = visit.backend.lexicon.vocabulary
    term = vocabulary.find(text)
    if term is not None and term.name in _READABLE:
        return visit.gettext(_READABLE[term.name])
    return vocabulary.translate(text, visit.language)


def fields_of(visit: Visit, group: Workgroup) -> list[Field]:
    """Every standard field, set or not, and then the members' own."""
    vocabulary = visit.backend.lexicon.vocabulary
    keys = {t.name: key for key in group.scenario if (t := standard_field(key, vocabulary))}
    headings = filter(None, map(vocabulary.find, ("Scenario", "Conditions")))
    terms = (standard_field(name, vocabulary) for each in headings for name in each.children)
    fields = [_field(visit, group, keys.get(t.name, t.name), t) for t in terms if t]
    further = sorted(group.scenario.keys() - keys.values(), key=fold)
    return fields + [_field(visit, group, key, None) for key in further]


def features_of(visit: Visit, group: Workgroup) -> list[Feature]:
    features = (feature_of(visit, id, given) for id, given in group.features.items())
    return sorted(features, key=lambda feature: (feature.tone, fold(feature.name)))


def feature_of(visit: Visit, id: str, given: dict[str, Any]) -> Feature:
    properties = properties_of(given)
    kind = as_text(properties.get("kind") or OTHER)
    known = KINDS.get(fold(kind))
    return Feature(
        id,
        as_text(properties.get("name") or id),
        fold(kind) if known else kind,
        visit.gettext(known.label) if known else kind,
        (known or KINDS[OTHER]).tone,
        as_text(properties.get("note") or ""),
        given.get("geometry"),
        properties.get("radius_m"),
    )


def properties_of(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    return properties if isinstance(properties, dict) else {}


def layers_of(visit: Visit, placed: list[tuple[Feature, str]]) -> list[Layer]:
    """One for each kind, from features and the pages that they lead to."""
    return [
        Layer(
            visit.gettext(kind.label),
            [feature.for_map(href) for feature, href in placed if feature.tone == kind.tone],
            kind.tone,
        )
        for kind in KINDS.values()
    ]


def subject_of(visit: Visit, key: str) -> str:
    if key.startswith(FEATURE):
        return key.removeprefix(FEATURE)
    if key.startswith(LINK):
        return visit.gettext("Linked product")
    if key.startswith(TRANSLATION):
        language, _, original = key.removeprefix(TRANSLATION).partition(":")
        return f"{original.removeprefix(FEATURE)} ({language})"
    return in_words(visit, key)


def value_of(visit: Visit, key: str, value: object) -> str:
    if key.startswith(FEATURE) and isinstance(value, dict):
        feature = feature_of(visit, key.removeprefix(FEATURE), value)
        renamed = feature.name if feature.name != feature.id else ""
        return " · ".join(filter(None, (renamed, feature.kind_label, feature.note)))
    if key.startswith(TRANSLATION) and isinstance(value, dict):
        return as_text(value.get("text"))
    is_standard = standard_field(key, visit.backend.lexicon.vocabulary) is not None
    return in_words(visit, as_text(value)) if is_standard else as_text(value)


def conflicts_of(visit: Visit, group: Workgroup) -> list[tuple[str, str, list[Version]]]:
    """The key, the label and the versions of each."""

    def version(key: str, candidate: Candidate) -> Version:
        # Each map has the rivals too, faintly, so that all have the same frame and scale.
        layers = [
            Layer(
                each.unit,
                [feature_of(visit, subject_of(visit, key), each.value).for_map()],
                "info" if each is candidate else "neutral",
            )
            for each in group.conflicts[key]
            if key.startswith(FEATURE) and isinstance(each.value, dict) and candidate.value
        ]
        return Version(candidate, value_of(visit, key, candidate.value), layers)

    return [
        (key, subject_of(visit, key), [version(key, each) for each in candidates])
        for key, candidates in group.conflicts.items()
    ]


def _field(visit: Visit, group: Workgroup, key: str, term: Term | None) -> Field:
    is_set = key in group.scenario
    written = as_text(group.scenario[key]) if is_set else ""
    shown = as_text(group.localised[key].value) if is_set else ""
    if term is None:
        return Field(key, group.localised[key].label, written, shown, "lines", [], True)
    options = []
    if term.choices:
        chosen = visit.backend.lexicon.vocabulary.find(written)
        written = chosen.name if chosen else written
        shown = in_words(visit, shown)
        options = [
            (each, in_words(visit, each)) for each in dict.fromkeys((written, *term.choices))
        ]
    kind = "datetime-local" if term.name == "Datetime" else str(term.type)
    fits = kind in _FITS and not term.open and _FITS[kind].fullmatch(written)
    label, is_prominent = in_words(visit, term.name), is_set or term.name in _ESSENTIAL
    return Field(key, label, written, shown, kind if fits else "text", options, is_prominent)
