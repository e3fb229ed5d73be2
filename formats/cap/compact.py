"""Talaia's own encoding for narrowband links: an alert's coded fields in at most 140 bytes.

Whatever is changed to make an alert fit is reported to the sender. A change may warn more people
or say less, but never warns fewer people, drops an instruction or leaves an alert uncancelled.
"""

import hashlib
import math
import re
from typing import NamedTuple
from urllib.parse import unquote

from msgspec.structs import replace

from talaia.formats.cap import frames, shapes
from talaia.formats.cap.composition import free_text
from talaia.formats.cap.covering import covering_circle
from talaia.formats.cap.drafts import Draft, preview
from talaia.formats.cap.follow_ups import draft_of
from talaia.formats.cap.frames import MAX_FRAME_BYTES, Earlier, Frame, frame_size
from talaia.formats.cap.model import Alert, Area
from talaia.formats.cap.phrases import GENERIC_EVENT, events
from talaia.formats.cap.references import Reference, cap_name
from talaia.formats.cap.times import format_time, parse_time, sent_at
from talaia.formats.cap.writing import checked
from talaia.formats.errors import FormatError

MAX_NAME_BYTES = 32
MIN_PLACE_BYTES = 20
UNKNOWN_AUDIENCE = "Not for the public. The recipients were not transmitted."

_FINGERPRINTED = re.compile(rf"~([0-9a-f]{{{2 * frames.FINGERPRINT_BYTES}}})\Z")


class Compact(NamedTuple):
    data: bytes
    # A sentence for each way in which the receiver gets less than the full alert.
    reductions: list[str]


def encode_compact(alert: Alert) -> Compact:
    alert = checked(alert)
    draft = draft_of(alert)
    reductions = _left_out(alert, draft)
    frame = Frame(
        status=draft.status,
        kind=draft.kind or "Alert",
        scope=alert.scope,
        severity=draft.severity or "Unknown",
        certainty=draft.certainty or "Unknown",
        urgency=draft.urgency or "Unknown",
        event_number=events().get(draft.event or "", events()[GENERIC_EVENT]).number,
        responses=draft.response_types,
        sent=sent_at(alert),
        onset=parse_time(draft.onset) if draft.onset else None,
        expires=parse_time(draft.expires) if draft.expires else None,
        circle=_circle(draft.areas, reductions),
        sender=_short_name(alert.sender, reductions),
        identifier=_short_name(alert.identifier, reductions),
        place=", ".join(dict.fromkeys(area.area_desc for area in draft.areas)),
        audience=draft.restriction if alert.scope == "Restricted" else draft.addresses,
        event_text=None if draft.event in events() else draft.event,
        severity_text=draft.severity_text,
        instruction=draft.instruction,
        references=[
            Earlier(
                None if sender == alert.sender else _short_name(sender, reductions),
                _short_name(identifier, reductions),
                parse_time(sent),
            )
            for sender, identifier, sent in draft.references
        ],
    )
    return Compact(frames.pack(_fitted(frame, reductions)), list(dict.fromkeys(reductions)))


def decode_compact(data: bytes, language: str) -> Alert:
    """A valid alert with one block, composed in this language, or else in English."""
    frame = frames.unpack(data)
    event = next((name for name, each in events().items() if each.number == frame.event_number), "")
    # A later release may know more events. Its warning must still be heard.
    event = event or f"#{frame.event_number}"
    scope = frame.scope if frame.audience or frame.scope == "Public" else "Restricted"
    circles = [shapes.format_circle(frame.circle)] if frame.circle else []
    draft = Draft(
        identifier=frame.identifier,
        sender=frame.sender,
        status=frame.status,
        kind=frame.kind,
        references=[_reference(frame, earlier) for earlier in frame.references],
        scope=scope,
        restriction=frame.audience or UNKNOWN_AUDIENCE,
        addresses=None if scope == "Restricted" else frame.audience,
        event=frame.event_text or event,
        severity=frame.severity,
        severity_text=frame.severity_text,
        certainty=frame.certainty,
        urgency=frame.urgency,
        response_types=frame.responses,
        instruction=frame.instruction,
        onset=format_time(frame.onset) if frame.onset else None,
        expires=format_time(frame.expires) if frame.expires else None,
        areas=[Area(area_desc=frame.place or "", circle=circles)] if frame.place or circles else [],
    )
    return checked(preview(draft, frame.sent, [language]))


def fingerprint(name: str) -> str:
    """Equal for a sender or identifier and for any short form that a compact alert gave it."""
    if shortened := _FINGERPRINTED.search(name):
        return shortened[1]
    return hashlib.sha256(name.encode()).digest()[: frames.FINGERPRINT_BYTES].hex()


def _reference(frame: Frame, earlier: Earlier) -> Reference:
    name = earlier.identifier
    return Reference(
        cap_name(earlier.sender or frame.sender),
        f"~{name.hex()}" if isinstance(name, bytes) else cap_name(name),
        format_time(earlier.sent),
    )


def _left_out(alert: Alert, draft: Draft) -> list[str]:
    parts = {
        "texts written for one language": "language" in free_text(alert),
        "attachments and links": draft.resources,
        "the web page": draft.web,
        "the incident": alert.incidents,
        "geocodes": any(area.geocode for area in draft.areas),
        "altitudes": any(area.altitude is not None for area in draft.areas),
        "the source, codes and note": alert.source or alert.code or alert.note,
        "the contact, audience and effective time": any(
            info.contact or info.audience or info.effective for info in alert.info
        ),
    }
    names = [name for name, present in parts.items() if present]
    return [f"Left out: {'; '.join(names)}."] if names else []


def _circle(areas: list[Area], reductions: list[str]) -> shapes.Circle | None:
    drawn = [area for area in areas if area.polygon or area.circle]
    if not drawn:
        return None
    if len(drawn) < len(areas):
        raise FormatError("one circle cannot cover areas of which only some have a shape")
    centre, exact_km = covering_circle(areas, frames.CENTRE_DECIMALS)
    steps = math.ceil(round(exact_km * frames.RADIUS_STEPS_PER_KM, 6))
    circle = shapes.Circle(centre, steps / frames.RADIUS_STEPS_PER_KM)
    given = {shapes.parse_circle(text) for area in areas for text in area.circle}
    if given != {circle} or any(area.polygon for area in areas):
        text = shapes.format_circle(circle)
        reductions.append(f"The area is sent as the circle {text} km, which covers it.")
    return circle


def _short_name(name: str, reductions: list[str]) -> str:
    plain = (
        unquote(name) if cap_name(unquote(name)) == name and unquote(name).isprintable() else name
    )
    if len(plain.encode()) <= MAX_NAME_BYTES:
        return plain
    ending = f"~{fingerprint(name)}"
    short = _cut(plain, MAX_NAME_BYTES - len(ending)) + ending
    reductions.append(f"The name {name} is sent as {cap_name(short)}.")
    return short


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")


def _with_place_cut(frame: Frame, size: int) -> Frame:
    # Without a circle, the names are all that says where the danger is.
    if not frame.circle or not frame.place or len(frame.place.encode()) <= size:
        return frame
    return replace(frame, place=_cut(frame.place, size - len("…".encode())) + "…")


def _excess(frame: Frame) -> int:
    """The bytes too many, once the place's name is as short as it may get."""
    return frame_size(_with_place_cut(frame, MIN_PLACE_BYTES)) - MAX_FRAME_BYTES


def _fitted(frame: Frame, reductions: list[str]) -> Frame:
    """Give things up in order of how little they are missed, until the frame fits."""
    if frame_size(frame) > MAX_FRAME_BYTES and frame.references:
        references = [
            each._replace(identifier=bytes.fromhex(fingerprint(cap_name(str(each.identifier)))))
            for each in frame.references
        ]
        if frame_size(replace(frame, references=references)) < frame_size(frame):
            frame = replace(frame, references=references)
            reductions.append("Earlier alerts are named by their fingerprints.")
    if _excess(frame) > 0 and frame.audience:
        frame = replace(frame, audience=None)
        reductions.append("The recipients are left out; an alert that is not public says so.")
    if _excess(frame) > 0 and frame.kind == "Alert" and len(frame.references) > 1:
        newest = sorted(frame.references, key=lambda each: each.sent)[-MAX_FRAME_BYTES:]
        while len(newest) > 1 and _excess(replace(frame, references=newest)) > 0:
            del newest[0]
        frame = replace(frame, references=newest)
        reductions.append(f"Of the alerts that it updates, the newest {len(newest)} are named.")
    if (excess := _excess(frame)) > 0:
        needed = MAX_FRAME_BYTES + excess
        raise FormatError(f"the alert needs {needed} bytes of {MAX_FRAME_BYTES}; {_advice(frame)}")
    if frame.place and (excess := frame_size(frame) - MAX_FRAME_BYTES) > 0:
        frame = _with_place_cut(frame, len(frame.place.encode()) - excess)
        reductions.append("The name of the area is cut short.")
    return frame


def _advice(frame: Frame) -> str:
    if frame.event_text or frame.severity_text or frame.instruction:
        return "shorten its free text or use the library's phrases"
    if len(frame.references) > 1:
        return "end fewer alerts in each message"
    return "give its area a shape or a shorter name"
