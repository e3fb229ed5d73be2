"""Make an EDXL-SitRep from a scenario: a management summary, in the later, lower-case spelling.

Any reader finds the facts as English text in the standard elements. The scenario itself follows,
whole, in an extension.
"""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from talaia.formats.cap.times import format_time
from talaia.formats.edxl.content_reading import XML_MEDIA_TYPE, XSI_TYPE
from talaia.formats.edxl.distribution import CHOICES, Content, ValueList
from talaia.formats.edxl.facts import Fact, Wording, facts_of, status_of
from talaia.formats.edxl.features import box_around, features_of
from talaia.formats.edxl.place_xml import GML, add_shape, box_polygon
from talaia.formats.edxl.places import Line, Point
from talaia.formats.edxl.scenario import Scenario, checked_scenario
from talaia.formats.edxl.scenario_xml import EXTENSION, add_scenario
from talaia.formats.edxl.sitrep import NAMESPACE, SitRep
from talaia.formats.edxl.values import COMMON_TYPES, add, clipped, identifier, one_line
from talaia.formats.errors import FormatError
from talaia.formats.xml_tree import MAX_DOCUMENT_BYTES

if TYPE_CHECKING:
    from lxml.etree import _Element

_XNL = "urn:oasis:names:tc:emergency:edxl:ciq:1.0:xnl"
_XSI = XSI_TYPE[1:].partition("}")[0]
_PREFIXES: Any = {
    None: NAMESPACE, "ct": COMMON_TYPES, "xnl": _XNL, "gml": GML, "ext": EXTENSION, "xsi": _XSI,
}  # fmt: skip
# A SitRep has no element for its status, so its purpose tells a reader who lacks the envelope.
PURPOSES = {
    "Actual": "Situation report on a real incident.",
    "Unknown": "Situation report.",
    "Exercise": "EXERCISE. This is not a real incident.",
    "Test": "TEST. This is not a real incident.",
    "Disputed": "STATUS IN CONFLICT. This may be an exercise.",
}
UNSTATED_CONFIDENCE = "Unsure"


def sitrep_from_scenario(
    scenario: Scenario,
    *,
    message_id: str,
    prepared_by: str,
    prepared_at: datetime,
    incident_id: str | None = None,
    number: int = 1,
) -> SitRep:
    """The report at one moment, authorised by who prepared it. `replace` changes anything else."""
    wording = Wording()
    report = SitRep(scenario=checked_scenario(scenario))
    known = {fact.term: fact for fact in reversed(facts_of(report, wording))}

    def choice(term: str) -> str | None:
        fact = known.get(term)
        value = wording.standard_value(fact.text) if fact and not fact.rivals else None
        return value if value in CHOICES[term.lower()] else None

    own_id = known["Scenario ID"].text if "Scenario ID" in known else None
    moment = prepared_at.replace(microsecond=0)
    return replace(
        report,
        message_id=identifier(message_id, "the message ID"),
        title=clipped(scenario.name) or None,
        prepared_by=one_line(prepared_by),
        prepared_at=moment,
        authorized_by=one_line(prepared_by),
        authorized_at=moment,
        purpose=PURPOSES[status_of(report, wording)],
        number=str(number),
        version="Initial" if number <= 1 else "Update",
        period_start=moment,
        period_end=moment,
        incident_ids=(one_line(incident_id) or clipped(own_id) or one_line(message_id),),
        urgency=choice("Urgency"),
        confidence=UNSTATED_CONFIDENCE,
        severity=choice("Severity") or "Unknown",
    )


def write_sitrep(report: SitRep) -> bytes:
    from lxml import etree

    if report.scenario is None or report.details or report.casualties:
        raise FormatError("only a report made from a scenario is written; pass others on as read")
    scenario = checked_scenario(report.scenario)
    root = etree.Element(f"{{{NAMESPACE}}}sitRep", nsmap=_PREFIXES)
    _add(root, "messageID", identifier(report.message_id, "the message ID"))
    _add_person(_add(root, "preparedBy"), report.prepared_by, report.prepared_at)
    _add_person(_add(root, "authorizedBy"), report.authorized_by, report.authorized_at)
    _add(root, "reportPurpose", identifier(clipped(report.purpose), "the purpose"))
    _add(root, "reportNumber", identifier(report.number, "the report number"))
    _add(root, "reportVersion", identifier(report.version, "the report version"))
    period = _add(root, "forTimePeriod")
    add(period, COMMON_TYPES, "fromDateTime", _time(report.period_start))
    add(period, COMMON_TYPES, "toDateTime", _time(report.period_end))
    _add_if_any(root, "reportTitle", clipped(report.title))
    for incident_id in report.incident_ids or ("",):
        _add(root, "incidentID", identifier(incident_id, "an incident ID"))
    _add_if_any(root, "urgency", clipped(report.urgency))
    _add(root, "reportConfidence", identifier(report.confidence, "the confidence"))
    _add(root, "severity", identifier(report.severity, "the severity"))
    _add_extent(root, scenario)
    _add_if_any(root, "actionPlan", clipped(report.action_plan))
    if report.next_contact:
        _add(root, "nextContact", format_time(report.next_contact))
    _add_summary(root, scenario)
    add_scenario(root, scenario)
    document = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    if len(document) > MAX_DOCUMENT_BYTES:
        raise FormatError(f"the report would be larger than {MAX_DOCUMENT_BYTES >> 20} MiB")
    return document


def sitrep_content(document: bytes) -> Content:
    """A SitRep as a file, so that it keeps its bytes and its envelope validates on its own."""
    keyword = ValueList("urn:talaia:content", ("EDXL-SitRep",))
    return Content(
        data=document, media_type=XML_MEDIA_TYPE, description="EDXL-SitRep", keywords=(keyword,)
    )


def _add_summary(root: _Element, scenario: Scenario) -> None:
    wording = Wording()
    report = SitRep(scenario=scenario)
    lines: dict[str, list[str]] = {"casualties": [], "conditions": [], "other": []}
    values: dict[str | None, list[str]] = {"Cause": [], "Hazard type": []}
    for fact in facts_of(report, wording):
        if fact.term in values:
            values[fact.term].append(_with_rivals(fact.text, fact.rivals))
        else:
            lines.get(fact.section, lines["other"]).append(_sentence(fact))
    for feature in features_of(report, wording):
        text = "; ".join([feature.name, *feature.notes])
        lines["other"].append(
            f"{feature.kind_label or 'Feature'}: {_with_rivals(text, feature.rivals)}"
        )
    lines["other"] += [f"Product {key}: {title}" for key, title in scenario.links.items()]
    if scenario.members:
        lines["other"].append(f"Members: {'; '.join(scenario.members)}")

    body = _add(root, "report")
    body.set(XSI_TYPE, "ManagementReportingSummaryType")
    summary = _add(body, "situationSummary")
    _add(summary, "incidentCause", "; ".join(values["Cause"]) or "Unknown")
    _add_if_any(summary, "primaryHazards", "; ".join(values["Hazard type"]))
    _add_if_any(summary, "generalPopulationStatus", "\n".join(lines["casualties"]))
    for line in lines["other"]:
        _add(summary, "incidentThreatSummaryAndRisk", line)
    if lines["conditions"]:
        weather = _add(summary, "weatherEffects")
        add(weather, COMMON_TYPES, "weatherRemarks", "\n".join(lines["conditions"]))


def _add_extent(root: _Element, scenario: Scenario) -> None:
    box = box_around(features_of(SitRep(scenario=scenario), Wording()))
    if box is None:
        return
    west, south, east, north = box
    location = add(_add(root, "reportingLocation"), COMMON_TYPES, "EDXLGeoLocation")
    if west != east and south != north:
        add_shape(location, box_polygon(*box), "scenario-extent")
    elif (west, south) != (east, north):
        add_shape(location, Line(((west, south), (east, north))), "scenario-extent")
    else:
        add_shape(location, Point((west, south)), "scenario-extent")


def _sentence(fact: Fact) -> str:
    return f"{fact.label}: {_with_rivals(fact.text, fact.rivals)}"


def _with_rivals(text: str, rivals: tuple[str, ...]) -> str:
    return f"{text} [IN CONFLICT. {'; '.join(rivals)}]" if rivals else text


def _add_person(parent: _Element, name: str | None, moment: datetime | None) -> None:
    person = add(add(parent, COMMON_TYPES, "personDetails"), _XNL, "personName")
    add(person, _XNL, "nameElement", identifier(name, "the name of who made the report"))
    add(parent, COMMON_TYPES, "timeValue", _time(moment))


def _time(moment: datetime | None) -> str:
    if moment is None:
        raise FormatError("a report needs the times of its preparation, approval and period")
    return format_time(moment)


def _add(parent: _Element, name: str, text: str | None = None) -> _Element:
    return add(parent, NAMESPACE, name, text)


def _add_if_any(parent: _Element, name: str, text: str) -> None:
    if text:
        _add(parent, name, text)
