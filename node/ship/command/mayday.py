"""Sending, updating and ending the ship's mayday.

A mayday's record, its alert, its workgroup and their places in the outbox are stored in one
transaction, which needs no network. So a crash leaves all of it or none, and a second confirmation
finds the first.
"""

import time
from collections.abc import Sequence
from datetime import UTC, datetime

import msgspec
from msgspec.structs import replace

from talaia.acl.rules import admitted_units, checked_rules
from talaia.formats import cap
from talaia.formats.cap.drafts import Kind
from talaia.formats.ship import simulator
from talaia.formats.ship.mayday import Mayday, from_parameters, mayday_of
from talaia.formats.ship.mayday_alert import mayday_draft
from talaia.formats.ship.topics import MaydayMessage
from talaia.node.alerts.capability import Alerts
from talaia.node.alerts.channels import UNITS
from talaia.node.alerts.drafting import new_identifier
from talaia.node.alerts.items import Content, Routing
from talaia.node.alerts.ledger import OPERATORS, brief_of
from talaia.node.alerts.planning import recipients_of
from talaia.node.core import Core
from talaia.node.ship.bus.bus import OWN_ORIGIN, Bus, Record
from talaia.node.ship.command import distress
from talaia.node.ship.command.calls import Call, active_call, all_calls, call_of, latest_call
from talaia.node.ship.command.coordinator import Coordinator
from talaia.node.ship.command.distress import Knowledge, Said, if_possible
from talaia.node.ship.command.shore import Shore
from talaia.node.ship.command.tables import maydays
from talaia.node.ship.command.words import one_line
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api import ship_command as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Transaction
from talaia.wire.errors import Conflict
from talaia.wire.tables import read_state, write_state

_PREPARED = "ship_mayday_prepared"


class Proposal(msgspec.Struct):
    at: float
    ship_name: str
    said: Said
    simulated: bool


class Maydays:
    """Each of the master's operations gives its warnings."""

    def __init__(
        self,
        core: Core,
        ship: ShipSettings,
        bus: Bus,
        coordinator: Coordinator,
        knowledge: Knowledge,
        shore: Shore,
        alerts: Alerts,
    ) -> None:
        self._core = core
        self._ship = ship
        self._bus = bus
        self._coordinator = coordinator
        self._knowledge = knowledge
        self._shore = shore
        self._approval = alerts.approval
        bus.listen(MaydayMessage, self._on_messages)
        bus.before_flush.append(self._require_none)

    def start(self) -> None:
        core = self._core
        core.tasks.repeat(self._tell_newcomers, "widening the mayday", when=[core.roster.changed])

    def prepared(self, tx: Transaction) -> Proposal | None:
        stored = read_state(tx, _PREPARED)
        return msgspec.convert(stored, Proposal) if stored else None

    def discard(self, tx: Transaction) -> None:
        write_state(tx, _PREPARED, {})

    def said(self, tx: Transaction, call: Call | None, *, with_prepared: bool = True) -> Said:
        earlier = msgspec.convert(call.row.said, Said) if call else Said()
        proposal = self.prepared(tx) if with_prepared else None
        return earlier.then(proposal.said) if proposal else earlier

    def rules(self, call: Call | None, more: Sequence[str] = ()) -> list[str]:
        earlier = call.row.rules if call else ()
        return checked_rules([*self._ship.command.rescue_centres, *earlier, *more])

    def reach(self, rules: Sequence[str]) -> list[str]:
        us = self._core.identity.unit
        return [u for u in admitted_units(us, rules, self._core.roster.readers()) if u != us]

    def is_rehearsal(self, tx: Transaction) -> bool:
        """Whether a mayday is a drill, unless the master says which it is."""
        proposal = self.prepared(tx)
        return self._coordinator.status(tx).drill or bool(proposal and proposal.simulated)

    def send(self, tx: Transaction, order: api.MaydayOrder, account: Account) -> list[str]:
        drill = self.is_rehearsal(tx) if order.drill is None else order.drill
        if call := active_call(tx):
            if order.drill and not call.row.drill:
                raise Conflict("A real mayday is in force, so no drill was sent.")
            if call.row.doubted and (drill or not call.row.drill):
                # The shore may hold it as ended, so it is said again.
                return self.update(tx, order, account)
            if drill or not call.row.drill:
                return ["This mayday had been sent, and nothing more was. Update it to add to it."]
            self.end(tx, api.MaydayEnding(reason="A real mayday follows this drill."), account)
        said = self._with_order(tx, None, order)
        id, workgroup = new_identifier(), None
        with if_possible(tx, "opening the workgroup"):
            workgroup = self._shore.convene(tx, one_line(self._ship.name))
        tx.add(
            maydays,
            id=id,
            drill=drill,
            account=account.name,
            sent=time.time(),
            said={},
            rules=[],
            workgroup=workgroup,
            reported={},
            doubted=False,
        )
        self._issue(tx, Call(tx.find(maydays, id=id)[0], ()), account, said, order.to)
        return []

    def update(self, tx: Transaction, order: api.MaydayUpdate, account: Account) -> list[str]:
        call = _require_active(tx)
        is_sent = self._issue(tx, call, account, self._with_order(tx, call, order), order.to)
        return [] if is_sent else ["Nothing has changed, so no update was sent."]

    def end(self, tx: Transaction, ending: api.MaydayEnding, account: Account) -> list[str]:
        if (latest := latest_call(tx)) and latest.state != "active":
            return [f"The mayday was already {latest.state}."]
        _require_active(tx)
        kind: Kind = "AllClear" if ending.over else "Cancel"
        for call in all_calls(tx):
            if call.state == "active":
                said = self.said(tx, call, with_prepared=False)
                self._issue(tx, call, account, said, (), kind, one_line(ending.reason))
        return []

    def _with_order(self, tx: Transaction, call: Call | None, order: api.MaydayUpdate) -> Said:
        said = self.said(tx, call, with_prepared=order.prepared)
        if order.prepared:
            self.discard(tx)
        return said.then(distress.said_by_master(order))

    def _issue(
        self,
        tx: Transaction,
        call: Call,
        account: Account,
        said: Said,
        more_rules: Sequence[str],
        kind: Kind = "Alert",
        reason: str = "",
    ) -> bool:
        """Send the mayday's next message, unless it would tell nobody anything new."""
        row, rules = call.row, self.rules(call, more_rules)
        stored = {"said": msgspec.to_builtins(said), "rules": rules, "doubted": False}
        tx.change(maydays, number=row.number, **stored)
        facts = replace(self._knowledge.facts(tx, said), workgroup=row.workgroup)
        # Nothing can follow what is cancelled, which after a restore may be part of the chain.
        earlier = [brief_of(each) for each in call.messages if each.ended != "cancelled"]
        draft = mayday_draft(
            facts,
            identifier=new_identifier() if earlier else row.id,
            incident=row.id,
            sender=self._core.identity.unit,
            onset=datetime.fromtimestamp(row.sent, UTC),
            drill=row.drill,
            kind=kind,
            earlier=[cap.reference_to(alert) for alert in earlier],
            reason=reason,
        )
        stated: Mayday = from_parameters(draft.parameters)
        is_same = earlier and kind == "Alert" and mayday_of(earlier[-1]) == stated
        is_repeat = is_same and not row.doubted
        if is_repeat and not self._untold(tx, call, rules):
            return False
        # Our own operators get it too, so it stands even if no rescue centre is known.
        id = self._approval.issue(tx, account, Content(draft, Routing(rules, list(OPERATORS))))
        with if_possible(tx, "telling the workgroup"):
            issued = call_of(tx, tx.find(maydays, number=row.number)[0])
            self._shore.announce(tx, issued, facts, _units_of(tx, id), account.name)
        # A gateway would put it on the air, and the topic has no way to mark a drill or an end.
        if kind == "Alert" and not row.drill and not is_repeat:
            with if_possible(tx, "telling the ship's radio gateway"):
                self._bus.publish(tx, distress.for_the_radio(stated))
        return True

    def _untold(self, tx: Transaction, call: Call, rules: Sequence[str]) -> set[str]:
        return set(self.reach(rules)) - set(_units_of(tx, call.messages[-1].id))

    async def _tell_newcomers(self) -> None:
        """The directory may learn of a rescue centre only once the link is back."""

        def tell(tx: Transaction) -> None:
            call = active_call(tx)
            if call and not call.row.doubted and self._untold(tx, call, self.rules(call)):
                master = Account(call.row.account, "approver")
                self._issue(tx, call, master, self.said(tx, call, with_prepared=False), ())

        if await self._core.database.read(active_call):
            await self._core.database.write(tell)

    def _on_messages(self, tx: Transaction, records: Sequence[Record[MaydayMessage]]) -> None:
        for record in records:
            if record.origin != OWN_ORIGIN:
                name = one_line(record.message.ship_name, 100)
                said = distress.said_by_component(record)
                proposal = Proposal(time.time(), name, said, simulator.MARK in record.message.extra)
                write_state(tx, _PREPARED, msgspec.to_builtins(proposal))

    def _require_none(self, tx: Transaction) -> None:
        if active_call(tx):
            raise Conflict(
                "A mayday is in force, so nothing was erased. "
                "End it first, with `talaia ship mayday cancel`."
            )


def _require_active(tx: Transaction) -> Call:
    call = active_call(tx)
    if call is None:
        raise Conflict("No mayday is in force. Send one with `talaia ship mayday send`.")
    return call


def _units_of(tx: Transaction, alert: str) -> list[str]:
    return sorted(each.target for each in recipients_of(tx, alert) if each.channel == UNITS)
