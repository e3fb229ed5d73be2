"""An alert while it is being written, and how it becomes CAP. A draft can be stored as JSON."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal

import msgspec
from msgspec.structs import replace

from talaia.formats.cap import composition, model
from talaia.formats.cap.model import Alert, Area, Info, InvalidAlert, NamedValue, Resource
from talaia.formats.cap.phrases import (
    GENERIC_EVENT,
    LANGUAGES,
    can_compose,
    events,
    phrases_for,
    primary_language,
)
from talaia.formats.cap.references import Reference, cap_name, format_references, join_list
from talaia.formats.cap.times import format_time
from talaia.formats.cap.writing import checked

# An Alert with references goes out as an Update.
Kind = Literal["Alert", "Cancel", "AllClear"]


class OwnText(msgspec.Struct, frozen=True, omit_defaults=True):
    language: str
    headline: str
    content: str
    # In place of the composed one.
    instruction: str | None = None


class Draft(msgspec.Struct, frozen=True, kw_only=True, rename="camel", omit_defaults=True):
    identifier: str
    incident: str | None = None
    status: model.Status = "Actual"
    kind: Kind | None = None
    references: list[Reference] = []
    # As people know it. CAP's `sender` is derived from this.
    sender: str | None = None
    scope: model.Scope | None = None
    restriction: str | None = None
    addresses: str | None = None
    # A name from the library, or free text.
    event: str | None = None
    severity: model.Severity | None = None
    severity_text: str | None = None
    certainty: model.Certainty | None = None
    urgency: model.Urgency | None = None
    response_types: list[model.ResponseType] = []
    instruction: str | None = None
    onset: str | None = None
    expires: str | None = None
    areas: list[Area] = []
    web: str | None = None
    resources: list[Resource] = []
    own_texts: list[OwnText] = []
    parameters: list[NamedValue] = []


def missing(draft: Draft) -> list[str]:
    """The items that must still be set, by their `selectedItem` names."""
    is_warning = draft.kind not in ("Cancel", "AllClear")
    is_set = {
        "msgType": draft.kind,
        "event": draft.event,
        "severity": draft.severity,
        "certainty": draft.certainty,
        "scope": draft.scope,
        "responseType": draft.response_types or not is_warning,
        "urgency": draft.urgency,
        "onsetDate": draft.onset or not is_warning,
        "area": draft.areas or not is_warning,
        "sender": draft.sender,
        "addresses": draft.addresses or draft.scope != "Private",
        "restriction": draft.restriction or draft.scope != "Restricted",
        "references": draft.references or draft.kind != "Cancel",
    }
    return [item for item, value in is_set.items() if not value]


def build_alert(draft: Draft, sent: datetime, languages: Sequence[str] = LANGUAGES) -> Alert:
    """The finished alert with a block for each language, or `InvalidAlert` with every reason."""
    if items := missing(draft):
        raise InvalidAlert([f"The item {item} is not set." for item in items])
    return checked(preview(draft, sent, languages))


def preview(draft: Draft, sent: datetime, languages: Sequence[str] = LANGUAGES) -> Alert:
    """The alert as far as it goes, unchecked, to show while it is being written."""
    msg_type: model.MsgType = "Update" if draft.references else "Alert"
    coded = Alert(
        identifier=cap_name(draft.identifier),
        sender=cap_name(draft.sender or ""),
        sent=format_time(sent),
        status=draft.status,
        msg_type="Cancel" if draft.kind == "Cancel" else msg_type,
        scope=draft.scope or "Restricted",
        restriction=draft.restriction if draft.scope == "Restricted" else None,
        addresses=draft.addresses,
        references=format_references(draft.references),
        incidents=join_list([draft.incident] if draft.incident else []),
        info=[_coded_info(draft)],
    )
    tags = dict.fromkeys(phrases_for(language).tag for language in languages or ["en"])
    infos = [composition.composed_info(coded, tag) for tag in tags]
    for own in draft.own_texts:
        infos = _with_own_text(infos, _own_info(coded, draft, own))
    return replace(coded, info=[infos[0], *map(_without_files, infos[1:])])


def attach(draft: Draft, name: str, media_type: str, content: bytes) -> Draft:
    """Embed a file, in place of any earlier one of that name."""
    file = Resource(
        resource_desc=name,
        mime_type=media_type,
        size=len(content),
        deref_uri=base64.b64encode(content).decode(),
        digest=hashlib.sha1(content, usedforsecurity=False).hexdigest(),
    )
    others = [each for each in draft.resources if each.resource_desc != name]
    return replace(draft, resources=[*others, file])


def _coded_info(draft: Draft) -> Info:
    event = draft.event if draft.event and draft.event in events() else GENERIC_EVENT
    written = {
        "event": None if draft.event == event else draft.event,
        "severity": draft.severity_text,
        "instruction": draft.instruction,
    }
    # A cancellation that still said Evacuate would mislead machines that read only the codes.
    responses: dict[Kind | None, list[model.ResponseType]] = {
        "Cancel": [],
        "AllClear": ["AllClear"],
    }
    return Info(
        category=[events()[event].category],
        event=event,
        response_type=responses.get(draft.kind, draft.response_types),
        urgency=draft.urgency or "Unknown",
        severity=draft.severity or "Unknown",
        certainty=draft.certainty or "Unknown",
        event_code=[NamedValue(composition.EVENT_CODE, event)],
        onset=draft.onset,
        expires=draft.expires,
        sender_name=draft.sender,
        web=draft.web,
        parameter=[
            NamedValue(composition.FREE_TEXT[item], text) for item, text in written.items() if text
        ]
        + draft.parameters,
        resource=draft.resources,
        area=draft.areas,
    )


def _own_info(coded: Alert, draft: Draft, own: OwnText) -> Info:
    info = composition.composed_info(coded, own.language)
    phrases = phrases_for(own.language)
    notice = phrases.notice.get(draft.status)
    return replace(
        info,
        language=own.language,
        headline=composition.marked(phrases, draft.status, own.headline),
        description=f"{notice} {own.content}" if notice else own.content,
        instruction=own.instruction or (info.instruction if can_compose(own.language) else None),
        parameter=[*info.parameter, NamedValue(composition.OWN_TEXT, "true")],
    )


def _with_own_text(infos: Iterable[Info], own: Info) -> list[Info]:
    """The operator's words take the place of the composed block in their language."""
    result = list(infos)
    for index, info in enumerate(result):
        same = primary_language(info.language or "") == primary_language(own.language or "")
        if same and not model.value_of(info.parameter, composition.OWN_TEXT):
            result[index] = own
            return result
    return [*result, own]


def _without_files(info: Info) -> Info:
    return replace(info, resource=[replace(each, deref_uri=None) for each in info.resource])
