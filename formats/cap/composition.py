"""Words from coded fields, in the reader's language.

All that composing needs travels in the alert: CAP's own coded elements, an event code, and
parameters that hold whatever the operator wrote by hand.
"""

from typing import NamedTuple

from msgspec.structs import replace

from talaia.formats.cap.model import DEFAULT_LANGUAGE, Alert, Info, value_of
from talaia.formats.cap.phrases import (
    GENERIC_EVENT,
    Forms,
    Phrases,
    can_compose,
    events,
    phrases_for,
    primary_language,
)
from talaia.formats.cap.times import parse_time
from talaia.formats.errors import FormatError

EVENT_CODE = "talaia:event"
# Parameters with the operator's own words, by the item that they came from.
FREE_TEXT = {item: f"talaia:text:{item}" for item in ("event", "severity", "instruction")}
# Marks a block whose headline and description the operator wrote.
OWN_TEXT = "talaia:ownText"
# The standard's advice, for devices with small screens.
MAX_HEADLINE_CHARS = 160

_CALLS_TO_ACT = frozenset({"Shelter", "Evacuate", "Prepare", "Execute", "Avoid"})


class Text(NamedTuple):
    language: str
    event: str
    headline: str
    description: str
    instruction: str


def coded_info(alert: Alert) -> Info | None:
    """A block that text can be composed from, if the alert was built from our library."""
    if alert.msg_type in ("Ack", "Error"):
        return None
    coded = (info for info in alert.info if value_of(info.event_code, EVENT_CODE) in events())
    return next(coded, None)


def free_text(alert: Alert) -> list[str]:
    """The items that the coded fields do not express, and that therefore cannot be translated."""
    coded = coded_info(alert)
    if coded is None:
        names = ("event", "headline", "description", "instruction")
        return [name for name in names if any(getattr(info, name) for info in alert.info)]
    items = [item for item, name in FREE_TEXT.items() if value_of(coded.parameter, name)]
    if any(value_of(info.parameter, OWN_TEXT) for info in alert.info):
        items.append("language")
    return items


def compose(alert: Alert, language: str) -> Text:
    """In English if the language has no library. Free text is quoted, never translated."""
    info = coded_info(alert)
    if info is None:
        raise FormatError("the alert has no coded fields that text can be composed from")
    phrases = phrases_for(language)
    event = value_of(info.event_code, EVENT_CODE) or GENERIC_EVENT
    forms = phrases.events[event]
    kind: str = alert.msg_type
    if kind != "Cancel" and "AllClear" in info.response_type:
        kind = "AllClear"
    notice = phrases.notice.get(alert.status)
    return Text(
        language=phrases.tag,
        event=_written(info, "event") or forms.fill("{name}"),
        headline=_headline(phrases, forms, info, kind, alert.status),
        description=_sentences(notice, *_description(phrases, forms, info, kind)),
        instruction=_sentences(
            notice, *_instruction(phrases, event, info, kind), _written(info, "instruction")
        ),
    )


def composed_info(alert: Alert, language: str) -> Info:
    text = compose(alert, language)
    info = coded_info(alert)
    assert info is not None
    return replace(
        info,
        language=text.language,
        event=text.event,
        headline=text.headline,
        description=text.description,
        instruction=text.instruction or None,
        parameter=[each for each in info.parameter if each.value_name != OWN_TEXT],
    )


def infos_for(alert: Alert, *languages: str) -> list[Info]:
    """The blocks to show a reader of these languages, the preferred one first.

    Each language is looked for in the alert and then composed, before the next is tried. Failing
    all, English is taken, and then the alert's first language. An issuer may write several
    blocks in one language, for different areas or times.
    """
    if not alert.info:
        return []
    for language in (*languages, "en"):
        if written := _written_in(alert, language):
            return [_with_attachments(alert, info) for info in written]
        if can_compose(language) and coded_info(alert):
            return [composed_info(alert, language)]
    return _written_in(alert, alert.info[0].language or DEFAULT_LANGUAGE)


def info_for(alert: Alert, *languages: str) -> Info | None:
    """The first of `infos_for`, or None if the alert has no blocks."""
    return next(iter(infos_for(alert, *languages)), None)


def marked(phrases: Phrases, status: str, headline: str) -> str:
    """A headline that cannot be taken for a real warning unless it is one."""
    return f"{phrases.mark[status]} – {headline}" if status in phrases.mark else headline


def _written_in(alert: Alert, language: str) -> list[Info]:
    tags = [(info.language or DEFAULT_LANGUAGE).lower() for info in alert.info]
    wanted = language.strip().lower().replace("_", "-")
    if wanted not in tags:
        kin = (tag for tag in tags if primary_language(tag) == primary_language(language))
        wanted = next(kin, wanted)
    return [info for info, tag in zip(alert.info, tags, strict=True) if tag == wanted]


def _with_attachments(alert: Alert, info: Info) -> Info:
    # We embed a file once, and name it by its digest in the other languages.
    files = {each.digest: each.deref_uri for each in alert.info[0].resource if each.digest}
    resources = [
        replace(each, deref_uri=each.deref_uri or files.get(each.digest or ""))
        for each in info.resource
    ]
    return replace(info, resource=resources)


def _written(info: Info, item: str) -> str | None:
    return value_of(info.parameter, FREE_TEXT[item])


def _places(info: Info) -> str:
    names = (" ".join(area.area_desc.split()) for area in info.area)
    return ", ".join(dict.fromkeys(filter(None, names)))


def _sentences(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))


def _headline(phrases: Phrases, forms: Forms, info: Info, kind: str, status: str) -> str:
    headline = marked(phrases, status, forms.fill(phrases.headline[kind]))
    if event := _written(info, "event"):
        headline += f" ({' '.join(event.split())})"
    if places := _places(info):
        headline += phrases.colon + places
    if len(headline) > MAX_HEADLINE_CHARS:
        return headline[: MAX_HEADLINE_CHARS - 1].rstrip() + "…"
    return headline


def _description(phrases: Phrases, forms: Forms, info: Info, kind: str) -> list[str | None]:
    opening = forms.fill(phrases.opening.get(kind, ""))
    event = phrases.labelled("event", _written(info, "event"))
    area = phrases.labelled("area", _places(info))
    if kind in phrases.closing:
        return [opening, event, area]
    return [
        opening,
        forms.fill(phrases.certainty[info.certainty]),
        event,
        phrases.labelled("severity", _written(info, "severity")),
        phrases.severity.get(info.severity),
        phrases.past if info.urgency == "Past" else None,
        area,
        phrases.labelled("onset", info.onset and phrases.date(parse_time(info.onset))),
        phrases.labelled("expires", info.expires and phrases.date(parse_time(info.expires))),
    ]


def _instruction(phrases: Phrases, event: str, info: Info, kind: str) -> list[str | None]:
    if kind in phrases.closing:
        return [phrases.closing[kind]]
    responses = [each for each in info.response_type if each != "None"]
    if info.response_type and not responses:
        # "No action is needed" would contradict an instruction that the operator has written.
        return [] if _written(info, "instruction") else [phrases.response["None"]]
    return [
        phrases.urgency.get(info.urgency) if _CALLS_TO_ACT.intersection(responses) else None,
        *(phrases.response[each] for each in responses),
        phrases.advice.get(events()[event].advice or ""),
    ]
