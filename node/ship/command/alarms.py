"""The alarms of the ship's systems, as the bridge sees them. None of them names a person."""

import time
from collections import defaultdict
from collections.abc import Sequence

import sqlalchemy as sa

from talaia.formats.ship import topics
from talaia.node.ship.bus.bus import Bus, Record
from talaia.node.ship.command.navigation import moment_of
from talaia.node.ship.command.tables import alarms
from talaia.node.ship.command.words import one_line
from talaia.wire.api.accounts import Account
from talaia.wire.api.ship_command import Alarm
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import NotFound

MAX_ALARMS = 2000
_KINDS = (
    topics.ShmAlarm,
    topics.SmartCameraAlarm,
    topics.SmartSafetySystem,
    topics.SmartBraceletEventNotification,
    topics.Srap,
)
_OPEN = alarms.c.acknowledged.is_(None)


def alarm_in(message: topics.Message) -> tuple[str, str] | None:
    """Its source and its kind."""
    match message:
        case topics.ShmAlarm():
            return message.component_id, message.type
        case topics.SmartCameraAlarm():
            return message.id, f"Camera event {message.event_code}"
        case topics.SmartSafetySystem():
            return f"Deck {message.deck}" if message.deck else "Safety system", message.type
        case topics.SmartBraceletEventNotification():
            return "Bracelets", "Fall or call for help"
        case topics.Srap() if (message.abandon_vessel or "").strip().lower() == "abandon":
            return "Risk assessment", "Advice to abandon ship"
        case topics.Srap() if (message.situation_assessment or "").strip().lower() == "sound ga":
            return "Risk assessment", "Advice to sound the general alarm"
    return None


def listen_for_alarms(bus: Bus) -> None:
    for kind in _KINDS:
        bus.listen(kind, _note)


def listed(tx: Transaction, limit: int, *, only_open: bool = False) -> list[Alarm]:
    """Those that are not acknowledged come first, and then the newest."""
    newest = sa.select(alarms).where(_OPEN) if only_open else sa.select(alarms)
    newest = newest.order_by(_OPEN.desc(), alarms.c.last.desc(), alarms.c.number.desc())
    return [
        Alarm(
            number=row.number,
            topic=row.topic,
            source=row.source,
            kind=row.kind,
            count=row.times,
            first=timestamp(row.first),
            last=timestamp(row.last),
            acknowledged_by=row.acknowledged_by,
            acknowledged=None if row.acknowledged is None else timestamp(row.acknowledged),
        )
        for row in tx.rows(newest.limit(limit))
    ]


def count_open(tx: Transaction) -> int:
    return tx.count(alarms, _OPEN)


def acknowledge(tx: Transaction, numbers: Sequence[int], account: Account) -> None:
    known = {row.number for row in tx.rows(sa.select(alarms.c.number))}
    if unknown := set(numbers) - known:
        raise NotFound(f"There is no alarm {min(unknown)}. See `talaia ship alarms`.")
    these = sa.update(alarms).where(_OPEN, alarms.c.number.in_(set(numbers)))
    tx.run(these.values(acknowledged_by=account.name, acknowledged=time.time()))


def _note(tx: Transaction, records: Sequence[Record[topics.Message]]) -> None:
    raised: dict[tuple[str, str], list[float]] = defaultdict(list)
    for record in records:
        if alarm := alarm_in(record.message):
            raised[one_line(alarm[0], 100), one_line(alarm[1], 200)].append(moment_of(record))
    for (source, kind), moments in raised.items():
        which = {"topic": records[0].message.TOPIC, "source": source, "kind": kind}
        first, last = min(moments), max(moments)
        if row := tx.get(alarms, **which, acknowledged=None):
            span = {"first": min(first, row.first), "last": max(last, row.last)}
            tx.change(alarms, number=row.number, times=row.times + len(moments), **span)
        else:
            tx.add(alarms, **which, times=len(moments), first=first, last=last)
    if raised and (excess := tx.count(alarms) - MAX_ALARMS) > 0:
        oldest = sa.select(alarms.c.number).order_by(_OPEN, alarms.c.number).limit(excess)
        tx.run(sa.delete(alarms).where(alarms.c.number.in_(oldest)))
