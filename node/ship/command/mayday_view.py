"""The mayday as the bridge sees it: what would go, what has gone, and who has answered."""

from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from talaia.acl.rules import idle_rule_warnings
from talaia.formats import cap
from talaia.formats.ship.mayday import Mayday
from talaia.formats.ship.mayday_alert import call_text
from talaia.naming import fold
from talaia.node.alerts.channels import FIELD
from talaia.node.alerts.ledger import brief_of
from talaia.node.alerts.tables import receipts
from talaia.node.alerts.tracking import Tracking
from talaia.node.core import Core
from talaia.node.ship.command.calls import Call, latest_call
from talaia.node.ship.command.distress import Knowledge
from talaia.node.ship.command.mayday import Maydays, Proposal
from talaia.node.ship.command.settings import RESCUE_SERVICES
from talaia.node.ship.command.shore import Shore
from talaia.wire.api import ship_command as api
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction


class MaydayView:
    def __init__(
        self, core: Core, maydays: Maydays, knowledge: Knowledge, shore: Shore, tracking: Tracking
    ) -> None:
        self._core = core
        self._maydays = maydays
        self._knowledge = knowledge
        self._shore = shore
        self._tracking = tracking

    def state(
        self, tx: Transaction, language: str = "en", warnings: Sequence[str] = ()
    ) -> api.MaydayState:
        latest, proposal = latest_call(tx), self._maydays.prepared(tx)
        call = latest if latest and latest.state == "active" else None
        said, rules = self._maydays.said(tx, call), self._maydays.rules(call)
        facts = self._knowledge.facts(tx, said)
        return api.MaydayState(
            state="active" if call else "prepared" if proposal else "none",
            prepared=api.Prepared(timestamp(proposal.at), proposal.said.details)
            if proposal
            else None,
            mayday=latest and self._sent(tx, latest, language),
            drill=self._maydays.is_rehearsal(tx),
            next=said.details,
            next_text=call_text(facts, language),
            reach=self._maydays.reach(rules),
            warnings=[*warnings, *self._warnings(call, facts, rules, proposal)],
        )

    def _sent(self, tx: Transaction, call: Call, language: str) -> api.SentMayday:
        row, last = call.row, call.messages[-1]
        info = cap.info_for(brief_of(last), language)
        acknowledged = sa.select(receipts.c.unit).filter_by(state="acknowledged")
        of_it = receipts.c.alert.in_([message.id for message in call.messages])
        return api.SentMayday(
            id=row.id,
            state=call.state,
            drill=row.drill,
            sent=timestamp(row.sent),
            by=row.account,
            updated=timestamp(last.stored_at),
            messages=len(call.messages),
            alert=last.id,
            text=(info and info.description) or "",
            workgroup=row.workgroup,
            joined=self._shore.members(tx, row.workgroup),
            deliveries=[each for each in self._tracking.of(tx, last.id) if each.channel != FIELD],
            acknowledged_by=sorted({each.unit for each in tx.rows(acknowledged.where(of_it))}),
        )

    def _warnings(
        self, call: Call | None, facts: Mayday, rules: list[str], proposal: Proposal | None
    ) -> Iterator[str]:
        if call and call.row.doubted:
            yield (
                "This node was restored from a backup, and may not know the mayday's last message. "
                "Check the status, and then update the mayday if it still holds, or end it."
            )
        if self._maydays.reach(rules):
            us, known = self._core.identity.unit, self._core.roster.readers()
            yield from idle_rule_warnings(us, [r for r in rules if r not in RESCUE_SERVICES], known)
        else:
            yield (
                "No known unit is a rescue centre, so a mayday waits until one is. Use the radio. "
                "Name units with --to, or under `rescue_centres` in the settings."
            )
        if proposal and fold(proposal.ship_name) != fold(facts.ship_name or ""):
            yield f"What is prepared names another ship, {proposal.ship_name}. Check it."
