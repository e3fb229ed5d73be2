"""Drafts that update, end or cancel alerts which have been sent."""

from collections.abc import Sequence

from msgspec.structs import replace

from talaia.formats.cap.composition import EVENT_CODE, FREE_TEXT, coded_info
from talaia.formats.cap.drafts import Draft, Kind
from talaia.formats.cap.model import Alert, value_of
from talaia.formats.cap.phrases import GENERIC_EVENT
from talaia.formats.cap.references import (
    Reference,
    cap_name,
    parse_references,
    reference_to,
    split_list,
)
from talaia.formats.cap.times import parse_time
from talaia.formats.errors import FormatError, quoted


def draft_of(alert: Alert) -> Draft:
    """The draft behind an alert that we built, less any texts written for one language."""
    info = coded_info(alert)
    if info is None:
        raise FormatError(f"the alert {quoted(alert.identifier)} was not built from the library")
    kind: Kind = "AllClear" if "AllClear" in info.response_type else "Alert"
    named = info.sender_name and cap_name(info.sender_name) == alert.sender
    return Draft(
        identifier=alert.identifier,
        incident=next(iter(split_list(alert.incidents)), None),
        status=alert.status,
        kind="Cancel" if alert.msg_type == "Cancel" else kind,
        references=parse_references(alert.references),
        sender=info.sender_name if named else alert.sender,
        scope=alert.scope,
        restriction=alert.restriction,
        addresses=alert.addresses,
        event=value_of(info.parameter, FREE_TEXT["event"]) or value_of(info.event_code, EVENT_CODE),
        severity=info.severity,
        severity_text=value_of(info.parameter, FREE_TEXT["severity"]),
        certainty=info.certainty,
        urgency=info.urgency,
        response_types=[each for each in info.response_type if each != "AllClear"],
        instruction=value_of(info.parameter, FREE_TEXT["instruction"]),
        onset=info.onset,
        expires=info.expires,
        areas=info.area,
        web=info.web,
        resources=info.resource,
        parameters=[each for each in info.parameter if not each.value_name.startswith("talaia:")],
    )


def update(alert: Alert, identifier: str) -> Draft:
    """The same content under a new identifier, ready to be changed."""
    return replace(draft_of(alert), identifier=identifier, references=_history([alert]))


def all_clear(alerts: Sequence[Alert], identifier: str) -> Draft:
    """One message that says that the danger of these alerts has passed."""
    return _ending(alerts, identifier, "AllClear")


def cancellation(alerts: Sequence[Alert], identifier: str) -> Draft:
    """One message that withdraws these alerts."""
    return _ending(alerts, identifier, "Cancel")


def _ending(alerts: Sequence[Alert], identifier: str, kind: Kind) -> Draft:
    if not alerts:
        raise FormatError("name at least one earlier alert")
    # One message for two audiences would tell each of them about the other's alert.
    for name in ("sender", "status", "scope", "restriction", "addresses"):
        if len({getattr(alert, name) for alert in alerts}) > 1:
            raise FormatError(f"the alerts differ in their {name}; send a message for each")
    drafts = [draft_of(alert) for alert in alerts]
    areas = [area for draft in drafts for area in draft.areas]
    same_event = len({draft.event for draft in drafts}) == 1
    return replace(
        drafts[-1],
        identifier=identifier,
        kind=kind,
        references=_history(alerts),
        event=drafts[-1].event if same_event else GENERIC_EVENT,
        areas=[area for index, area in enumerate(areas) if area not in areas[:index]],
        urgency="Past",
        severity_text=None,
        response_types=[],
        instruction=None,
        onset=None,
        expires=None,
        resources=[],
    )


def _history(alerts: Sequence[Alert]) -> list[Reference]:
    """Oldest first. The whole chain is named, because a receiver may have missed any part of it."""
    chain = [each for alert in alerts for each in parse_references(alert.references)]
    chain += map(reference_to, alerts)
    return sorted(dict.fromkeys(chain), key=lambda reference: parse_time(reference.sent))
