"""What CAP's codes and an alert's states are called. Templates have this module as `words`."""

from urllib.parse import quote

from talaia.console.languages import N_
from talaia.console.sections import Tone
from talaia.console.visits import Visit
from talaia.wire.api.alerts import AlertSummary

# Whatever is not `Actual` carries one of these. The last two are a situation report's.
MARKS = {
    "Exercise": N_("EXERCISE"),
    "Test": N_("TEST"),
    "System": N_("SYSTEM MESSAGE"),
    "Draft": N_("SPECIMEN"),
    "Disputed": N_("MAY BE AN EXERCISE"),
    "Unknown": N_("NOT STATED WHETHER REAL"),
}
KINDS = {
    "alert": N_("Alert"),
    "update": N_("Alert update"),
    "all_clear": N_("All-clear"),
    "cancellation": N_("Cancellation"),
    "notice": N_("Notice"),
}
STATES: dict[str, tuple[str, Tone]] = {
    "draft": (N_("Draft"), "neutral"),
    "pending": (N_("Waiting for approval"), "warning"),
    "active": (N_("In force"), "info"),
    "superseded": (N_("Superseded"), "neutral"),
    "cancelled": (N_("Cancelled"), "neutral"),
    "expired": (N_("Expired"), "neutral"),
}
PROGRESS: dict[str, tuple[str, Tone]] = {
    "queued": (N_("Not yet received"), "warning"),
    "delivered": (N_("Delivered"), "info"),
    "received": (N_("Delivered"), "info"),
    "opened": (N_("Opened"), "info"),
    "acknowledged": (N_("Acknowledged"), "good"),
    "failed": (N_("Failed"), "danger"),
    "refused": (N_("Refused"), "danger"),
    "dropped": (N_("Ended before it could go"), "neutral"),
}
CODES = {
    "severity": {
        "Extreme": N_("Extreme"),
        "Severe": N_("Severe"),
        "Moderate": N_("Moderate"),
        "Minor": N_("Minor"),
        "Unknown": N_("Not known"),
    },
    "urgency": {
        "Immediate": N_("Act now"),
        "Expected": N_("Act within the hour"),
        "Future": N_("Act in the near future"),
        "Past": N_("No longer urgent"),
        "Unknown": N_("Not known"),
    },
    "certainty": {
        "Observed": N_("Observed"),
        "Likely": N_("Likely"),
        "Possible": N_("Possible"),
        "Unlikely": N_("Unlikely"),
        "Unknown": N_("Not known"),
    },
    "responseType": {
        "Evacuate": N_("Evacuate"),
        "Shelter": N_("Take shelter"),
        "Prepare": N_("Prepare"),
        "Avoid": N_("Avoid the area"),
        "Execute": N_("Carry out the plan"),
        "Monitor": N_("Follow the news"),
        "Assess": N_("Assess the situation"),
        "None": N_("No action"),
    },
    "scope": {
        "Public": N_("Public"),
        "Restricted": N_("Restricted"),
        "Private": N_("Private"),
    },
}
# The name of each item that can be missing, and the step that sets it.
ITEMS = {
    "event": (N_("Event"), "what"),
    "severity": (N_("Severity"), "what"),
    "urgency": (N_("Urgency"), "what"),
    "certainty": (N_("Certainty"), "what"),
    "responseType": (N_("What people should do"), "what"),
    "onsetDate": (N_("Begins"), "what"),
    "area": (N_("Area"), "where"),
    "scope": (N_("Who may know of it"), "who"),
    "addresses": (N_("Recipients"), "who"),
    "restriction": (N_("Restriction"), "who"),
}
CHANNELS = {"units": N_("Other units"), "field": N_("Our field users"), "feed": N_("Public feed")}
AUDIENCES = {"every account": N_("Every account"), "the public": N_("The public")}
PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")
LANGUAGE_NAMES = {
    "en": "English",
    "es": "Español",
    "ca": "Català",
    "fr": "Français",
    "it": "Italiano",
    "el": "Ελληνικά",
}


def page_of(id: str) -> str:
    return f"/console/alerts/{quote(id, safe='')}"


def is_warning(alert: AlertSummary) -> bool:
    return alert.kind in ("alert", "update")


def tone_of(alert: AlertSummary) -> Tone:
    """Red is kept for real danger."""
    if not is_warning(alert) or alert.state in ("superseded", "cancelled", "expired"):
        return "neutral"
    if alert.status != "Actual":
        return "info"
    return "warning" if alert.severity in ("Moderate", "Minor") else "danger"


def marked(visit: Visit, status: str, text: str) -> str:
    """For places that take only plain text."""
    if status == "Actual":
        return text
    return f"[{mark_of(visit, status)}] {beside_mark(visit, status, text)}"


def mark_of(visit: Visit, status: str) -> str:
    return visit.gettext(MARKS.get(status, MARKS["Unknown"]))


def beside_mark(visit: Visit, status: str, headline: str) -> str:
    """A composed headline begins with the mark, which need not be read twice."""
    if status == "Actual":
        return headline
    return headline.removeprefix(f"{mark_of(visit, status)} \N{EN DASH} ")
