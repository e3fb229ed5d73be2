"""How the console names and colours the parts of a triage case."""

from talaia.console.languages import N_
from talaia.console.sections import Tone
from talaia.wire.api.triage import PHASES as ORDER
from talaia.wire.api.triage import Case, Change, EntryKind, Level, Phase

PHASES: dict[Phase, tuple[str, Tone]] = {
    "distress": (N_("Distress"), "danger"),
    "alert": (N_("Alert"), "warning"),
    "uncertainty": (N_("Uncertainty"), "info"),
}
LEVELS: dict[Level, str] = {
    "high": N_("high urgency"),
    "medium": N_("medium urgency"),
    "low": N_("low urgency"),
}
ENTRIES: dict[EntryKind, str] = {
    "opened": N_("Case opened"),
    "mayday": N_("Mayday received"),
    "update": N_("Mayday updated"),
    "cancellation": N_("Mayday cancelled"),
    "answered": N_("Answered"),
    "note": N_("Note"),
    "overridden": N_("Phase overridden"),
    "override_lifted": N_("Override lifted"),
    "reassessed": N_("Moved to other rules"),
    "shared": N_("Shared with other units"),
    "unshared": N_("No longer shared"),
    "reported": N_("Situation report made"),
    "closed": N_("Case closed"),
    "reopened": N_("Case reopened"),
}


def has_outgrown_override(case: Case) -> bool:
    """Whether the rules now find the call more urgent than the officer knew them to."""
    made, now = case.override, ORDER.index(case.assessment.phase)
    return made is not None and now > max(ORDER.index(made.phase), ORDER.index(made.assessed))


def described(case: Case, change: Change) -> tuple[str, str]:
    """A fact's label and its value in words, if the case's rules still know them."""
    item = next((each for each in case.assessment.facts if each.fact == change.fact), None)
    labels = [each.label for each in item.options if each.value == change.value] if item else []
    return item.label if item else change.fact, labels[0] if labels else str(change.value)
