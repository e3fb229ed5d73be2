"""What a report says, sorted into sections and worded in one language.

The body of a SitRep, the essentials and the PDF are all made from these facts, so they agree.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from talaia.formats.edxl.scenario import Rival, Scenario
from talaia.formats.edxl.sitrep import CasualtyCount, Detail, SitRep
from talaia.formats.edxl.terms import report_language, terms
from talaia.naming import Vocabulary

NO_VALUE = "—"
_CHOICE_FIELDS = ("Status", "Urgency", "Severity")
# A field of these may hold others: {"Conditions": {"Windspeed": 72}}, or `Conditions/Windspeed`.
_GROUPS = ("Casualties", "Conditions")
# Elements that only wrap a report's content.
_WRAPPERS = re.compile(
    r"(?i)(report|situationSummary|managementReportingSummary|fieldObservation"
    r"|situationInformation|primaryIncidentInformation|casualtyAndIllnessSummary"
    r"|responseResourcesTotals)(Type)?"
)


class Fact(msgspec.Struct, frozen=True):
    # "summary", "casualties", "conditions" or "other".
    section: str
    # The key in `terms.toml`, for a field that we know.
    term: str | None
    label: str
    text: str
    # Each unit's value, while the field is in conflict.
    rivals: tuple[str, ...] = ()


class Wording:
    def __init__(self, language: str = "en", vocabulary: Vocabulary | None = None) -> None:
        self.language = report_language(language)
        self.vocabulary = vocabulary or Vocabulary.builtin()

    def field_term(self, key: str) -> str | None:
        return terms("fields").key_of(key, self.vocabulary)

    def standard_value(self, value: Any) -> str | None:
        """The English name of a standard value, however it was spelled."""
        if not isinstance(value, str):
            return None
        known = self.vocabulary.find(value)
        return terms("values").key_of(value, self.vocabulary) or (known.name if known else None)

    def phrase(self, key: str) -> str:
        return terms("phrases").word(key, self.language)

    def translated(self, table: str, text: str) -> str:
        if key := terms(table).key_of(text, self.vocabulary):
            return terms(table).word(key, self.language)
        return self.vocabulary.translate(text, self.language)

    def text(self, value: Any, term: str | None = None) -> str:
        """Any JSON value as people would write it. Only standard values are translated."""
        if isinstance(value, bool):
            return self.phrase("yes" if value else "no")
        if isinstance(value, int | float):
            figure = str(value).removesuffix(".0")
            unit = terms("fields").by_key[term].unit if term else ""
            return (figure if self.language == "en" else figure.replace(".", ",")) + unit
        if isinstance(value, list) and value:
            return "; ".join(self._nested(item, term) for item in value)
        if isinstance(value, dict) and value:
            return "; ".join(f"{key}: {self._nested(item, None)}" for key, item in value.items())
        if not isinstance(value, str) or not value.strip():
            return NO_VALUE
        if term == "Hazard type":
            return self.vocabulary.translate(value, self.language)
        return self.translated("values", value) if term in _CHOICE_FIELDS else value

    def rivals(self, rivals: Sequence[Rival], term: str | None = None) -> tuple[str, ...]:
        return tuple(f"{rival.unit}: {self.text(rival.value, term)}" for rival in rivals)

    def _nested(self, value: Any, term: str | None) -> str:
        text = self.text(value, term)
        return f"({text})" if isinstance(value, list | dict) and value else text


def facts_of(report: SitRep, wording: Wording) -> list[Fact]:
    """Known fields in their standard order, then the others in the report's."""
    facts = list(_scenario_facts(report.scenario or Scenario(), wording))
    facts += [_casualty_fact(count, wording) for count in report.casualties]
    facts += [_detail_fact(detail, wording) for detail in report.details]
    stated = {(fact.term, fact.text) for fact in facts}
    for term, value in (
        ("Status", report.envelope_status),
        ("Urgency", report.urgency),
        ("Severity", report.severity),
        ("Action plan", report.action_plan),
    ):
        fact = _fact((term,), value, (), wording)
        # A SitRep must give a severity, so "Unknown" there says nothing.
        if value and value != "Unknown" and (term, fact.text) not in stated:
            facts.append(fact)
    order = {term: position for position, term in enumerate(terms("fields").by_key)}
    return sorted(facts, key=lambda fact: order.get(fact.term or "", len(order)))


def status_of(report: SitRep, wording: Wording) -> str:
    """`Actual`, `Exercise`, `Test`, `Unknown`, or `Disputed` if it may be an exercise."""
    scenario = report.scenario or Scenario()
    claims = [report.envelope_status]
    for key in scenario.fields | scenario.conflicts:
        values = [scenario.fields.get(key), *(one.value for one in scenario.conflicts.get(key, ()))]
        term = wording.field_term(key)
        if term == "Status":
            claims += [one for value in values for one in _listed(value)]
        elif term == "Exercise" and any(_is_yes(value, wording) for value in values):
            claims.append("Exercise")
    found = {wording.standard_value(claim) for claim in claims}
    if any(isinstance(claim, str) and _names_an_exercise(claim, wording) for claim in claims):
        found.add("Exercise")
    titles = (scenario.name, report.title, report.purpose)
    if not found & {"Actual", "Exercise", "Test", "System"}:
        found |= {"Exercise" for title in titles if _names_an_exercise(title or "", wording)}
    if not found & {"Exercise", "Test", "System"}:
        return "Actual" if "Actual" in found else "Unknown"
    if "Actual" in found:
        return "Disputed"
    return "Exercise" if "Exercise" in found else "Test"


def readable(name: str) -> str:
    """`Incident cause` for `incidentCause`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name).split()
    text = " ".join(word if word.isupper() else word.lower() for word in words)
    return text[:1].upper() + text[1:]


def _names_an_exercise(title: str, wording: Wording) -> bool:
    """True of `Flood/Exercise`, `Drill: Ter` and `Exercise Ter`, but not of `Drill rig fire`."""
    parts = re.split(r"[/=:.,()\[\]]| [-–—] ", title[:2000])
    opening = wording.vocabulary.find(title[:100].strip().partition(" ")[0])
    return "Exercise" in (opening and opening.name, *map(wording.standard_value, parts))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_yes(value: Any, wording: Wording) -> bool:
    if isinstance(value, str):
        return (
            value.lower() == "true" or terms("phrases").key_of(value, wording.vocabulary) == "yes"
        )
    return bool(value == 1)


def _scenario_facts(scenario: Scenario, wording: Wording) -> Iterator[Fact]:
    # One unit may have deleted the field that another still disputes.
    deleted = [key for key in scenario.conflicts if key not in scenario.features]
    for key in dict.fromkeys([*scenario.fields, *deleted]):
        value, rivals = scenario.fields.get(key), scenario.conflicts.get(key, [])
        group, *inner = re.split("[/.]", key, maxsplit=1)
        is_grouped = wording.field_term(group) in _GROUPS
        if is_grouped and inner and inner[0]:
            yield _fact((group, inner[0]), value, rivals, wording)
        elif is_grouped and isinstance(value, dict) and value and not rivals:
            yield from (_fact((group, name), item, (), wording) for name, item in value.items())
        else:
            yield _fact((key,), value, rivals, wording)


def _fact(path: tuple[str, ...], value: Any, rivals: Sequence[Rival], wording: Wording) -> Fact:
    fields = terms("fields")
    term, group = wording.field_term(path[-1]), wording.field_term(path[0])
    section = fields.by_key[group].section if group else "other"
    if term and fields.by_key[term].section != section:
        # The status of a weather reading is not that of the incident.
        term = None
    label = fields.word(term, wording.language) if term else path[-1]
    return Fact(section, term, label, wording.text(value, term), wording.rivals(rivals, term))


def _casualty_fact(count: CasualtyCount, wording: Wording) -> Fact:
    say = wording.phrase
    figures = (
        (say("public"), count.public),
        (say("responders"), count.responders),
        (f"{say('public')}, {say('to_date')}", count.public_to_date),
        (f"{say('responders')}, {say('to_date')}", count.responders_to_date),
    )
    parts = [f"{figure} ({who})" for who, figure in figures if figure is not None]
    parts += filter(None, (say("estimate") if count.estimate else None, count.remarks))
    return _fact(("Casualties", readable(count.category)), "; ".join(parts), (), wording)


def _detail_fact(detail: Detail, wording: Wording) -> Fact:
    path = [name for name in detail.path if not _WRAPPERS.fullmatch(name)] or list(detail.path)
    if wording.field_term(path[0]) == "Conditions":
        # These elements carry their unit in their name, so a figure is shown with it.
        is_figure = re.fullmatch(r"-?[0-9]{1,3}(\.[0-9]{1,3})?", detail.text)
        value = float(detail.text) if is_figure else detail.text
        return _fact(("Conditions", readable(path[-1])), value, (), wording)
    if len(path) == 1 and wording.field_term(path[0]):
        return _fact((path[0],), detail.text, (), wording)
    about_people = re.match("(?i)summaryCount|notifiableDisease|generalPopulationStatus", path[0])
    label = " › ".join(map(readable, path))
    return Fact("casualties" if about_people else "other", None, label, detail.text)
