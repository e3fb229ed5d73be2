"""From a draft to a sent alert: submission, the approver's confirmation, and the sending.

An alert's bytes, its effect on earlier alerts and its place in every channel's queue are stored in
one transaction, so a crash leaves it either unsent or on its way to everyone.
"""

import time

import msgspec

from talaia.formats import cap
from talaia.node.alerts.channels import FEED, FIELD, UNITS, serves
from talaia.node.alerts.drafting import Drafting, own, unsent
from talaia.node.alerts.exchange import Exchange
from talaia.node.alerts.forwarding import Forwarding
from talaia.node.alerts.items import Content
from talaia.node.alerts.ledger import OPERATORS, Ledger, facts_of, state_of
from talaia.node.alerts.planning import POLICY, Plan, Planner, content_of, policy_of
from talaia.node.alerts.tables import alerts, deliveries, documents, drafts
from talaia.wire.api import alerts as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import BadRequest, Conflict, Forbidden
from talaia.wire.tables import write_state


class Approval:
    """Each operation on an alert gives its ID."""

    def __init__(
        self,
        database: Database,
        ledger: Ledger,
        planner: Planner,
        drafting: Drafting,
        exchange: Exchange,
        forwarding: Forwarding,
    ) -> None:
        self._database = database
        self._ledger = ledger
        self._planner = planner
        self._drafting = drafting
        self._exchange = exchange
        self._forwarding = forwarding

    async def dispatch(self, account: Account, id: str, revision: int | None = None) -> str:
        """Send it if this account may confirm it, and else submit it. Repeating does no harm."""
        return await self._database.write(lambda tx: self._dispatch(tx, account, id, revision))

    async def approve(self, account: Account, id: str, revision: int | None = None) -> str:
        """As `dispatch`, but only for what has been submitted, and it sends or fails."""

        def confirm(tx: Transaction) -> str:
            row, work = own(tx, id, account)
            if row.stage == "draft":
                raise Conflict(f"The alert {row.id} is not submitted, or has been edited since.")
            if row.stage == "pending" and not _may_confirm(tx, account, row, work):
                raise Forbidden("This needs an approver other than the person who submitted it.")
            return self._dispatch(tx, account, id, revision)

        return await self._database.write(confirm)

    async def reject(self, account: Account, id: str, reason: str) -> str:
        """Make a submitted alert a draft again."""

        def send_back(tx: Transaction) -> str:
            row, _ = unsent(tx, id, account)
            if row.stage != "pending":
                raise Conflict(f"The alert {row.id} is not waiting for approval.")
            rejection = f"{account.name}: {reason.strip() or 'no reason given'}"
            tx.change(alerts, number=row.number, stage="draft")
            tx.change(drafts, alert=row.id, submitted_by=None, rejection=rejection)
            tx.on_commit(self._ledger.changed.fire)
            return str(row.id)

        return await self._database.write(send_back)

    async def cancel(self, account: Account, asked: api.Cancellation) -> str:
        """Dispatch one message that ends these alerts. It needs approval like any other."""
        return await self._database.write(
            lambda tx: self._dispatch(tx, account, self._drafting.ending(tx, account, asked), None)
        )

    async def resend(self, account: Account, id: str, channels: list[str]) -> str:
        """Queue the same bytes again: on these channels, or else wherever they failed."""

        def queue_again(tx: Transaction) -> str:
            row, _ = own(tx, id, account)
            if row.stage != "sent" or row.ended or state_of(row, time.time()) == "expired":
                raise Conflict(f"The alert {row.id} is {state_of(row, time.time())}.")
            rows = [d for d in tx.find(deliveries, alert=row.id) if d.channel not in (FEED, FIELD)]
            if unused := set(channels) - {each.channel for each in rows}:
                raise BadRequest(f"The alert has nothing to send again on {min(unused)!r}.")
            written = {each.format for each in tx.find(documents, alert=row.id)}
            for each in rows:
                wanted = each.channel in channels if channels else each.state == "failed"
                if wanted and each.format in written and serves(tx, each.channel, each.target):
                    key = {"alert": row.id, "channel": each.channel, "target": each.target}
                    tx.change(deliveries, **key, state="queued", detail="", queued_at=time.time())
            if UNITS in channels:
                self._exchange.send(tx, row.id)
            elif not channels:
                self._exchange.retry_refused(tx, row.id)
            tx.on_commit(self._forwarding.queued.fire)
            return str(row.id)

        return await self._database.write(queue_again)

    def issue(self, tx: Transaction, account: Account, content: Content) -> str:
        """Write and send in one step, whatever the policy. It is for a call that cannot wait."""
        row, work = own(tx, self._drafting.add(tx, account, content), account)
        plan = self._planner.plan(tx, content_of(work))
        plan.require_ready()
        self._send(tx, row, plan)
        tx.change(drafts, alert=row.id, submitted_by=account.name, approved_by=account.name)
        return str(row.id)

    async def waiting(self) -> list[Waiting]:
        pending = await self._database.read(lambda tx: tx.find(alerts, stage="pending"))
        return [
            Waiting(
                what="alert",
                id=row.id,
                unit=None,
                subject="alert",
                state="asks",
                reason="It waits for an approver. See `talaia alert approve`.",
                since=timestamp(row.stored_at),
                urgent=True,
            )
            for row in pending
        ]

    async def policy(self) -> api.AlertPolicy:
        return await self._database.read(policy_of)

    async def set_policy(self, policy: api.AlertPolicy) -> None:
        if policy.web and not cap.is_web_address(policy.web):
            raise BadRequest(f"{policy.web!r} is not a full address such as https://example.org.")
        await self._database.write(lambda tx: write_state(tx, POLICY, msgspec.to_builtins(policy)))

    def _dispatch(self, tx: Transaction, account: Account, id: str, revision: int | None) -> str:
        row, work = own(tx, id, account)
        if revision not in (None, work.revision):
            raise _changed(row)
        if row.stage == "sent":
            return str(row.id)
        plan = self._planner.plan(tx, content_of(work))
        plan.require_ready()
        if _may_confirm(tx, account, row, work):
            if revision is None and not _has_seen(account, work):
                raise _changed(row)
            self._send(tx, row, plan)
            submitter = work.submitted_by or account.name
            tx.change(drafts, alert=row.id, submitted_by=submitter, approved_by=account.name)
        elif row.stage == "draft":
            first = work.first_submitted or work.revision
            tx.change(alerts, number=row.number, stage="pending", stored_at=time.time())
            tx.change(
                drafts,
                alert=row.id,
                submitted_by=account.name,
                first_submitted=first,
                rejection=None,
            )
            tx.on_commit(self._ledger.changed.fire)
        return str(row.id)

    def _send(self, tx: Transaction, row: Row, plan: Plan) -> None:
        now = time.time()
        field = next((each for each in plan.recipients if each.channel == FIELD), None)
        for_all = plan.alert.scope == "Public" or (field is not None and not field.roles)
        roles = () if for_all else (*OPERATORS, *(field.roles if field else ()))
        sent = {"stage": "sent", "roles": roles, "warnings": plan.warnings, "stored_at": now}
        tx.change(alerts, number=row.number, **sent, **facts_of(plan.alert))
        self._ledger.put_in_force(tx, row.id, plan.alert, plan.documents)
        queue = []
        for each in plan.recipients:
            fault = plan.unwritable.get(each.format, "")
            state = (
                "failed" if fault else "delivered" if each.channel in (FEED, FIELD) else "queued"
            )
            progress = {"state": state, "detail": fault, "attempts": 0, "queued_at": now}
            queue.append({"alert": row.id, **each._asdict(), **progress})
        tx.add_many(deliveries, queue)
        if field is not None:
            self._ledger.post_to_field(tx, row.id, field.roles)
        self._exchange.send(tx, row.id)
        tx.on_commit(self._forwarding.queued.fire)


def _may_confirm(tx: Transaction, account: Account, row: Row, work: Row) -> bool:
    if not account.has_role("approver"):
        return False
    is_second = row.stage == "pending" and work.submitted_by != account.name
    return is_second or not policy_of(tx).second_person


def _has_seen(account: Account, work: Row) -> bool:
    """An approver who has not looked is taken to confirm the alert as it was first submitted."""
    presumed = work.first_submitted or work.revision
    return bool(work.seen.get(account.name, presumed) == work.revision)


def _changed(row: Row) -> Conflict:
    return Conflict(
        f"The alert {row.id} has been edited since it was submitted or shown to you. "
        "Check it again, and then confirm."
    )
