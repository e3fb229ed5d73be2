"""The mayday after a restore from backup, put together again from the alerts that come back.

The node cannot tell whether all of them have. So it doubts the mayday, and repeats nothing of it by
itself, until the master has spoken.
"""

import msgspec
from msgspec.structs import replace

from talaia.formats.ship.mayday import Mayday, mayday_of
from talaia.formats.ship.mayday_alert import weather_summary
from talaia.node.alerts.ledger import brief_of
from talaia.node.alerts.returning import UNKNOWN_ACCOUNT
from talaia.node.ship.command.calls import call_of
from talaia.node.ship.command.distress import Said
from talaia.node.ship.command.mayday import Maydays
from talaia.node.ship.command.tables import maydays
from talaia.wire.api.ship_command import Distress
from talaia.wire.database import Row, Transaction


def doubt_all(tx: Transaction) -> None:
    tx.run(maydays.update().values(doubted=True))


def take_back(
    mmsi: int, sender: Maydays, tx: Transaction, message: Row, unit: str, rules: list[str]
) -> None:
    told = mayday_of(brief_of(message))
    # The first message of a mayday is named after its incident. Any other is an ordinary alert.
    is_ordinary = message.kind == "alert" and message.id != message.incident
    if told is None or told.mmsi != mmsi or is_ordinary:
        return
    if tx.get(maydays, id=message.incident) is None:
        first = {"drill": message.status != "Actual", "account": UNKNOWN_ACCOUNT}
        empty: dict[str, object] = {"said": {}, "rules": [], "reported": {}, "doubted": True}
        origin = {"sent": message.sent_at, "workgroup": told.workgroup}
        tx.add(maydays, id=message.incident, **first, **empty, **origin)
    call = call_of(tx, row := tx.find(maydays, id=message.incident)[0])
    known: dict[str, object] = {"sent": min(row.sent, message.sent_at)}
    if unit not in sender.reach(sender.rules(call)):
        known["rules"] = sender.rules(call, rules)
    if call.messages[-1].id == message.id:
        known |= {"said": msgspec.to_builtins(_said(told)), "doubted": True}
    tx.change(maydays, number=row.number, **known)


def _said(told: Mayday) -> Said:
    details = Distress(**{name: getattr(told, name) for name in Distress.__struct_fields__})
    if told.weather == weather_summary(told):
        # Nobody said this: it stood in for words, and the next message measures afresh.
        details = replace(details, weather=None)
    return Said(details, told.position_time.timestamp() if told.position_time else 0)
