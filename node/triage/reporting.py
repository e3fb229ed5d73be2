"""A case in the form from which situation reports are made."""

from typing import Any

from talaia.formats.edxl.scenario import Scenario
from talaia.node.triage.assessing import span
from talaia.wire.api.triage import Case

# Facts that a report knows under these names, and so translates and files in its own sections.
_REPORT_FIELDS = {
    "assistance": "Needs",
    "injured": "Injured",
    "wind_knots": "windSpeedkt",
    "temperature_celsius": "Temperature",
}
_IN_SUMMARY = ("incident", "situation", "persons", "medical", "latitude", "longitude")


def scenario_of(case: Case) -> Scenario:
    found = case.assessment
    fields: dict[str, Any] = {
        "Summary": _summary(case),
        "Hazard type": "Maritime accident",
        "Status": "Exercise" if case.drill else "Actual",
        "Phase": case.phase,
        "Worst case": case.worst_case,
    }
    if case.phase == "distress" and not (case.closed or case.cancelled):
        fields["Urgency"] = "Immediate"
    lists = {
        "Reasons": [f"{each.text} (rule {each.rule})" for each in found.reasons],
        "Flags": [f"{each.text} (rule {each.rule})" for each in found.flags],
        "Suggested actions": [each.text for each in found.actions],
        "Open questions": [each.asks for each in found.questions],
    }
    fields |= {label: " ".join(texts) for label, texts in lists.items() if texts}
    for item in found.facts:
        if item.value is not None and item.fact in _REPORT_FIELDS:
            fields[_REPORT_FIELDS[item.fact]] = item.value
    # Under one field, since a report would take labels like Location for its own terms.
    answered = [item for item in found.facts if item.value is not None]
    fields["Answers"] = {i.label: i.shown for i in answered if i.fact not in _REPORT_FIELDS}
    fields["Rules"] = case.rules
    features = {}
    if case.position:
        point = {"type": "Point", "coordinates": list(case.position)}
        features["vessel"] = {
            "type": "Feature",
            "geometry": point,
            "properties": {"name": case.title},
        }
    return Scenario(name=f"Search and rescue: {case.title}", fields=fields, features=features)


def _summary(case: Case) -> str:
    """A field user's phone gets little more than this."""
    state = f"phase {case.phase}, worst case {case.worst_case}, total {span(case.total)}"
    parts = [f"{case.title}: {state}"]
    if made := case.override:
        parts.append(f"The rules give {case.assessment.phase}; overridden because: {made.reason}")
    parts += ["The Mayday has been cancelled"] * case.cancelled
    parts += ["The case is closed"] * case.closed
    known = {item.fact: item for item in case.assessment.facts if item.value is not None}
    parts += [f"{known[name].label}: {known[name].shown}" for name in _IN_SUMMARY if name in known]
    return " ".join(f"{part.removesuffix('.')}." for part in parts)
