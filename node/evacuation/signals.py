"""What the ship's topics mean for the evacuation: positions, alarms, assessments, new people."""

import functools
import hashlib
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from talaia.formats.rules import Values
from talaia.formats.ship.topics import (
    Message,
    PameasLocation,
    PameasNotification,
    PameasPerson,
    SmartBraceletEventNotification,
    SmartBraceletSensorData,
    Srap,
)
from talaia.formats.tables import clean_cell
from talaia.naming.text import fold
from talaia.node.evacuation import tasks
from talaia.node.evacuation.ledger import Ledger
from talaia.node.evacuation.manifest import MAX_MARK_CHARS, MAX_PEOPLE
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.outlets import OWN_NOTIFICATION
from talaia.node.evacuation.people import Person, companion_id, keyword, new_link, person_from
from talaia.node.ship.bus.bus import Bus, Record
from talaia.wire.database import Transaction

log = logging.getLogger("talaia")
RISK_ASSESSMENT = "risk assessment"


def listen(bus: Bus, ledger: Ledger) -> None:
    def handle(
        act: Callable[[Muster, Record[Any]], object],
        tx: Transaction,
        records: Sequence[Record[Any]],
    ) -> None:
        # Our own notifications are stored in the middle of a change, and may come back by Kafka.
        if others := [record for record in records if not _is_ours(record.message)]:
            ledger.change(tx, lambda muster: [act(muster, record) for record in others])

    acts: dict[type[Message], Callable[[Muster, Record[Any]], object]] = {
        PameasLocation: _position,
        SmartBraceletEventNotification: _bracelet_event,
        SmartBraceletSensorData: _bracelet_reading,
        Srap: _assessment,
        PameasNotification: _issue,
        PameasPerson: _registration,
    }
    for kind, act in acts.items():
        bus.listen(kind, functools.partial(handle, act))


def _is_ours(message: Message) -> bool:
    return isinstance(message, PameasNotification) and message.subject.startswith(OWN_NOTIFICATION)


def _position(muster: Muster, record: Record[PameasLocation]) -> None:
    fence, location = record.message.geofence, record.message.location
    names = [fence.gf_id, fence.gf_name] if fence else []
    if fence and "out" in keyword(fence.gf_event or "").split("_"):
        # ZONE_OUT names the zone that they have just left.
        names = []
    names.append(location.geofence_id if location else None)
    zone = next(filter(None, map(muster.plan.find, filter(None, names))), None)
    id = muster.identify(record.message.hashed_mac_address, "device")
    if id is not None and zone is not None:
        # One report from a clock that is ahead must not outdate all that follow.
        muster.track(id, zone, min(record.at, record.received).timestamp())


def _bracelet_event(muster: Muster, record: Record[SmartBraceletEventNotification]) -> None:
    id = muster.identify(record.message.id, "bracelet")
    note = "" if id else clean_cell(record.message.id)
    tasks.report_person(muster, "bracelet_event", id, {"event": record.message.event_id}, note)


def _bracelet_reading(muster: Muster, record: Record[SmartBraceletSensorData]) -> None:
    reading = record.message
    if id := muster.identify(reading.id, "bracelet"):
        facts = {
            "heart_rate": reading.heart_rate,
            "oxygen": reading.oxygen_percent,
            "temperature": reading.temperature_celsius,
        }
        _report_once(muster, "bracelet_reading", id, facts)


def _report_once(muster: Muster, event: str, id: str, facts: Values) -> None:
    """A condition that lasts opens one task, and another only after it has ended in between."""
    state = muster.states[id]
    holds = muster.policy.first("open_task", event, facts) is not None
    if holds != (event in state.signals):
        state.signals = tuple(sorted({*state.signals} ^ {event}))
        muster.changes.people.add(id)
        if holds:
            tasks.report_person(muster, event, id, facts)


def _assessment(muster: Muster, record: Record[Srap]) -> None:
    srap, now = record.message, muster.situation
    for who, status in (srap.individual_status or {}).items():
        if id := muster.identify(who, "device"):
            _report_once(muster, "person_assessed", id, {"status": keyword(status)})
    columns = {
        "escape_route": srap.escape_routes,
        "risk_of_delay": srap.risk_of_delay,
        "group_performance": srap.group_performance,
    }
    assessed: dict[str, dict[str, str]] = {}
    for fact, values in columns.items():
        for name, value in (values or {}).items():
            if zone := muster.plan.find(name):
                assessed.setdefault(zone, {})[fact] = keyword(value)
    for zone, facts in assessed.items():
        # Only a change counts, so that an officer who overrules it is not overruled in turn.
        if all(now.signals.get(f"{fact} {zone}") == value[:40] for fact, value in facts.items()):
            continue
        is_news = now.signals.get(f"escape_route {zone}") != facts.get("escape_route", "")[:40]
        now.signals = now.signals | {f"{fact} {zone}": value[:40] for fact, value in facts.items()}
        rule, entry = muster.policy.first("block", "zone_assessed", facts), now.blocked.get(zone)
        if rule is not None and is_news and (entry is None or entry.rule):
            muster.set_blocked(zone, rule.then, RISK_ASSESSMENT, rule.id)
        if now.status and zone not in now.blocked:
            tasks.report_zone(muster, "zone_assessed", zone, facts)


def _issue(muster: Muster, record: Record[PameasNotification]) -> None:
    issue = record.message
    if keyword(issue.type) != "passenger_issue" or keyword(issue.status or "open") != "open":
        return
    details = issue.incident.to_wire() if issue.incident else {}
    marks = [_found(details, "personalid"), _found(details, "hashedmacaddress")]
    id = next(filter(None, (muster.identify(mark, "device") for mark in marks)), None)
    name = f"{_found(details, 'passengername')} {_found(details, 'passengersurname')}".strip()
    if id is None and name:
        namesakes = [each.id for each in muster.people.values() if fold(each.name) == fold(name)]
        id = namesakes[0] if len(namesakes) == 1 else None
    note = "" if id else clean_cell(f"{name} {issue.id or ''}")
    task = tasks.report_person(muster, "help_asked", id, note=note)
    if task is not None and id is None and (zone := muster.plan.find(_found(details, "geofence"))):
        task.zone = zone
        muster.touch_task(task)


def _registration(muster: Muster, record: Record[PameasPerson]) -> None:
    info, network = record.message.personal_info, record.message.network_info
    identity = f"{info.name} {info.surname} {info.date_of_birth}".encode()
    given = {
        "id": info.personal_id or info.ticket_number or hashlib.sha256(identity).hexdigest()[:12],
        "name": info.name,
        "surname": info.surname,
        "crew": None if info.crew is None else str(info.crew),
        "language": ",".join(info.preferred_language),
        "zone": _found(record.message.location_info, "gfid", "geofenceid", "gfname", "geofence"),
        "medical": info.medical_condition,
        "mobility": info.mobility_issues,
        "pregnancy": info.pregnancy_data,
        "role": info.role,
        "duty": info.emergency_duty,
        "bracelet": _found(network, "braceletid"),
        "device": _found(network, "hashedmacaddress"),
    }
    values = {name: clean_cell(text)[:MAX_MARK_CHARS] for name, text in given.items() if text}
    person, _ = person_from(values)
    holder = None if info.personal_id else muster.people.get(person.id)
    if holder and holder.name and info.name and not _is_called(holder, person.name):
        # A family may travel on one ticket, and none of them must take another's place.
        person = replace(person, id=companion_id(person.id, person.name))
    if known := muster.people.get(person.id):
        # What a message leaves out, a need above all, stays as it was.
        said = values.keys() | ({"languages"} if "language" in values else set())
        kept = {name for name in person.__struct_fields__ if name not in said}
        if known.crew and "crew" in kept and "duty" in said:
            person = replace(person, duty=keyword(values["duty"]))
        person = replace(person, **{name: getattr(known, name) for name in kept})
    elif len(muster.people) >= MAX_PEOPLE or not person.id:
        log.error("A person on %s was not registered: no ID, or too many", PameasPerson.TOPIC)
        return
    muster.register(person, new_link())


def _is_called(person: Person, name: str) -> bool:
    return set(fold(name).split()) <= set(fold(person.name).split())


def _found(value: object, *keys: str) -> str:
    """The last text under one of these keys, at any depth."""
    if isinstance(value, Mapping):
        named = {keyword(str(key)).replace("_", ""): inner for key, inner in value.items()}
        for key in keys:
            if isinstance(named.get(key), str | int) and named[key] != "":
                return str(named[key])
        value = list(value.values())
    inside = reversed(value) if isinstance(value, list) else ()
    return next(filter(None, (_found(inner, *keys) for inner in inside)), "")
