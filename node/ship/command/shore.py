"""The workgroup that a mayday opens, and what the ship tells the rescue centres in it.

The ship's fields are kept here at once, and written to the scenario in one change every so often.
Only what has changed since is written, so a field that the shore has corrected stays corrected.
"""

import asyncio
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import msgspec

from talaia.acl.rolls import Charter
from talaia.formats.ship.mayday import Mayday
from talaia.formats.ship.topics import AisPosition
from talaia.formats.ship.voyage_log import TrackPoint, metres_between
from talaia.naming import encode
from talaia.node.core import Core
from talaia.node.delivery.outbox import backlog
from talaia.node.ship.bus.bus import Bus, Record
from talaia.node.ship.command.calls import Call, active_call
from talaia.node.ship.command.coordinator import Change, Coordinator
from talaia.node.ship.command.tables import maydays
from talaia.node.ship.settings import ShipSettings
from talaia.node.workgroups.capability import Workgroups
from talaia.node.workgroups.edits import writes_for
from talaia.node.workgroups.groups import Group
from talaia.wire.api.workgroups import Edit
from talaia.wire.database import Transaction
from talaia.wire.errors import TooMany
from talaia.wire.scenario_fields import FEATURE, check_writes, scenario_name
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal

MAX_FIELDS = 200
# While no member takes what is queued, a change is still made this often, for the mailbox.
_LONGEST_HOLD_S = 300
_MOVED_M = 200
_KMH_PER_KNOT = 1.852
_FIELDS = "ship_report"
_SHIP = FEATURE + "ship"


class Shore:
    def __init__(
        self,
        core: Core,
        ship: ShipSettings,
        bus: Bus,
        coordinator: Coordinator,
        workgroups: Workgroups,
    ) -> None:
        # Gives the passengers and the crew, or None if they are not known.
        self.people_aboard: Callable[[Transaction], tuple[int, int] | None] = lambda tx: None
        self._core = core
        self._ship = ship
        self._bus = bus
        self._coordinator = coordinator
        self._groups, self._acting = workgroups.groups, workgroups.operations.acting
        self._news = Signal()
        self._written_at = time.monotonic()
        coordinator.hooks.append(self._on_status)
        bus.listen(AisPosition, self._on_positions)

    def start(self) -> None:
        self._core.tasks.repeat(self._keep_up, "reporting to the shore", when=[self._news])

    def report(self, tx: Transaction, values: Mapping[str, object]) -> None:
        """Set fields of the mayday's scenario, now or once there is one. None clears a field.

        They leave the ship, so they hold nothing personal. The return to status 0 forgets them.
        """
        fields = read_state(tx, _FIELDS, {})
        news = msgspec.json.decode(msgspec.json.encode(values))
        if fields | news != fields:
            if len(fields | news) > MAX_FIELDS:
                raise TooMany(f"The ship reports at most {MAX_FIELDS} fields.")
            check_writes(writes_for(Edit(fields | news), self._core.lexicon.vocabulary))
            write_state(tx, _FIELDS, fields | news)
            tx.on_commit(self._news.fire)

    def forget(self, tx: Transaction) -> None:
        write_state(tx, _FIELDS, {})

    def convene(self, tx: Transaction, name: str) -> str:
        us, vocabulary = self._core.identity.unit, self._core.lexicon.vocabulary
        title = scenario_name(f"Maritime accident/Mayday/Ship={encode(name)}", vocabulary, us)
        return self._acting.convene(tx, Charter(us, secrets.token_hex(8), title)).id

    def announce(
        self, tx: Transaction, call: Call, facts: Mayday, units: Sequence[str], account: str
    ) -> None:
        """A message of the mayday has gone to these units. Say the same in its workgroup."""
        if (group := self._open_group(tx, call)) is None:
            return
        wind = facts.wind_speed_knots
        fields: dict[str, Any] = {
            "Hazard type": "Maritime accident",
            "Status": "Exercise" if call.row.drill else "Actual",
            "Urgency": "Immediate" if call.state == "active" else "Past",
            "Mayday": call.state,
            "Ship": facts.ship_name,
            "MMSI": f"{self._ship.mmsi:09}",
            "Call sign": facts.call_sign,
            "Nature of distress": facts.incident_type,
            "Assistance required": facts.assistance_required,
            "Passengers": facts.passengers,
            "Crew": facts.crew,
            "Injured": facts.injured,
            "Damage": facts.damage_extent,
            "Windspeed": None if wind is None else round(wind * _KMH_PER_KNOT),
            "Temperature": facts.temperature_celsius,
        }
        if facts.longitude is not None and facts.latitude is not None:
            fields[_SHIP] = [facts.longitude, facts.latitude]
        self._write(tx, call, group, self._fields(tx) | fields, account)
        if call.state == "active":
            # Whoever has declined, or was removed by the master, is not asked again.
            self._acting.invite(tx, group, [u for u in units if not group.roll.standing(u)])

    def members(self, tx: Transaction, workgroup: str | None) -> list[str]:
        members = self._core.roster.memberships.stored(tx, workgroup) if workgroup else ()
        return sorted(set(members) - {self._core.identity.unit})

    async def _keep_up(self) -> None:
        if await self._core.database.read(active_call) is not None:
            if await self._core.database.write(self._catch_up):
                self._news.fire()
                await asyncio.sleep(0.5)
            await asyncio.sleep(self._ship.command.report_every_s)

    def _catch_up(self, tx: Transaction) -> bool:
        """Returns whether news is held back, since no member has taken the last."""
        call = active_call(tx)
        if call is None or (group := self._open_group(tx, call)) is None:
            return False
        members = self.members(tx, group.id)
        is_cut_off = members and all(backlog(tx, unit, group.id) for unit in members)
        if is_cut_off and time.monotonic() - self._written_at < _LONGEST_HOLD_S:
            return True
        # A backup's status and counts must not overwrite the later ones that the shore has.
        fields = {} if call.row.doubted else self._fields(tx)
        self._write(tx, call, group, fields | self._movement(tx, call), "ship")
        return False

    def _fields(self, tx: Transaction) -> dict[str, Any]:
        now = self._coordinator.status(tx)
        status = f"{now.status}, {now.name}" + (" (drill)" if now.drill else "")
        return {"Evacuation status": status, "Emergency": now.emergency} | dict(
            read_state(tx, _FIELDS, {})
        )

    def _movement(self, tx: Transaction, call: Call) -> dict[str, Any]:
        record, known = self._bus.own_position(tx), call.row.reported.get(_SHIP)
        here = record and record.message.position
        # The last message may have had a position from the master, which is newer than this.
        if not (record and here) or record.received.timestamp() < call.messages[-1].stored_at:
            return {}
        is_near = known and metres_between(TrackPoint(0, *known), TrackPoint(0, *here)) < _MOVED_M
        return {} if is_near else {_SHIP: list(here)}

    def _write(
        self, tx: Transaction, call: Call, group: Group, fields: dict[str, Any], account: str
    ) -> None:
        news = {
            name: value for name, value in fields.items() if call.row.reported.get(name) != value
        }
        if not news:
            return
        tx.change(maydays, number=call.row.number, reported=call.row.reported | news)
        features: dict[str, dict[str, Any] | None] = {}
        if position := news.pop(_SHIP, None):
            features["ship"] = {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": position},
                "properties": {"kind": "ship", "name": self._ship.name},
            }
        writes = writes_for(Edit(news, features), self._core.lexicon.vocabulary)
        self._acting.write(tx, group, account, writes)
        self._written_at = time.monotonic()

    def _open_group(self, tx: Transaction, call: Call) -> Group | None:
        group = self._groups.get(tx, call.row.workgroup) if call.row.workgroup else None
        return None if group is None or group.roll.is_closed else group

    def _on_status(self, tx: Transaction, change: Change) -> None:
        if change.after.status == 0:
            self.forget(tx)
        tx.on_commit(self._news.fire)

    def _on_positions(self, tx: Transaction, records: Sequence[Record[AisPosition]]) -> None:
        if any(record.message.user_id == self._ship.mmsi for record in records):
            tx.on_commit(self._news.fire)
