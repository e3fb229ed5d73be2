"""What a form for a new alert can offer."""

from datetime import tzinfo
from typing import get_args

from talaia.formats import cap
from talaia.formats.cap import model
from talaia.formats.cap.phrases import GENERIC_EVENT, phrases_for
from talaia.wire.api.alerts import AlertOptions


def options(language: str, channels: list[str], zone: tzinfo) -> AlertOptions:
    values = {
        "msgType": ["Standard", "Cancellation", "Release"],
        "status": list(get_args(model.Status)),
        "scope": list(get_args(model.Scope)),
        "severity": list(get_args(model.Severity)),
        "certainty": list(get_args(model.Certainty)),
        "urgency": list(get_args(model.Urgency)),
        "responseType": [each for each in get_args(model.ResponseType) if each != "AllClear"],
    }
    forms = phrases_for(language).events
    events = {name: forms[name].fill("{name}") for name in cap.events() if name != GENERIC_EVENT}
    return AlertOptions(values, events, list(cap.LANGUAGES), channels, str(zone))
