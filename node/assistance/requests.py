"""Asking for assistance and answering. Every message about it is urgent."""

import logging
import secrets
import time
from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import EVERYONE
from talaia.acl.manifests import belongs_to, product_id
from talaia.acl.rules import checked_rules, decide, idle_rule_warnings, parse_rule
from talaia.node.assistance.tables import answers, requests
from talaia.node.core import Core
from talaia.wire.accounts import holds_any
from talaia.wire.api import assistance as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import next_serial, timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadAccessRule, BadRequest, Conflict, Forbidden, NoReaders, NotFound
from talaia.wire.protocol.assistance import Answered, Asked
from talaia.wire.tables import read_state, write_state

_ASKERS = "may_ask_for_assistance"
log = logging.getLogger("talaia")


class Requests:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._unit = core.identity.unit
        core.inbox.handle(Asked, self._on_asked)
        core.inbox.handle(Answered, self._on_answered)
        core.outbox.when_delivered(Asked, self._on_delivered)

    def ask(self, tx: Transaction, ask: api.Ask, account: Account) -> api.Request:
        """The rules are applied now: a unit that joins later is not asked."""
        if not ask.what.strip():
            raise BadRequest("Say what is needed.")
        rules, known = checked_rules(ask.to), self._core.roster.readers()
        grants = {r.unit: decide(self._unit, rules, r) for r in known if r.unit != self._unit}
        if not any(grants.values()):
            raise NoReaders("Nobody was asked: that admits no other unit. See `talaia units`.")
        need = api.Need(what=ask.what, where=ask.where, position=ask.position, by=_deadline(ask.by))
        request = product_id(self._unit, secrets.token_hex(16))
        fields = {"need": msgspec.to_builtins(need), "account": account.name, "at": timestamp()}
        tx.add(requests, id=request, asker=self._unit, closed=False, **fields)
        for unit, grant in grants.items():
            if grant is not None:
                _add_answer(tx, request, unit, grant.roles, "queued")
        self._send(tx, request)
        shown = self.one(tx, request, account)
        shown.warnings = idle_rule_warnings(self._unit, rules, known)
        if need.by and datetime.fromisoformat(need.by) < datetime.now(UTC):
            shown.warnings.append(f"It was sent, but its time, {need.by}, has already passed.")
        return shown

    def respond(
        self, tx: Transaction, request: str, reply: api.Respond, account: Account
    ) -> api.Request:
        shown = self.one(tx, request, account)
        if shown.unit == self._unit:
            raise BadRequest("That request is this unit's own. Close it when it is met.")
        if shown.closed:
            raise Conflict(f"{shown.unit} has closed that request.")
        if reply.answer == "partial" and not reply.note.strip():
            raise BadRequest("Say in the note which part you can offer.")
        revision = next_serial(tx.find(answers, request=request)[0].revision)
        answered = Answered(request, revision, reply.answer, reply.note, account.name)
        _record(tx, self._unit, answered)
        self._core.outbox.send(tx, shown.unit, answered, urgent=True)
        return self.one(tx, request, account)

    def close(self, tx: Transaction, request: str, account: Account) -> api.Request:
        shown = self.one(tx, request, account)
        if shown.unit != self._unit:
            raise Forbidden(f"Only {shown.unit} can close its request. Decline it instead.")
        if not shown.closed:
            tx.run(sa.update(requests).filter_by(id=request).values(closed=True))
            self._send(tx, request)
        return self.one(tx, request, account)

    def all(self, tx: Transaction, account: Account) -> list[api.Request]:
        rows = tx.rows(sa.select(requests).order_by(requests.c.number.desc()))
        return list(filter(None, (self._show(tx, row, account) for row in rows)))

    def one(self, tx: Transaction, request: str, account: Account) -> api.Request:
        row = tx.get(requests, id=request)
        shown = None if row is None else self._show(tx, row, account)
        if shown is None:
            raise NotFound(f"There is no request {request!r}. See `talaia assistance list`.")
        return shown

    def unanswered(self, tx: Transaction) -> list[Waiting]:
        ours = sa.select(requests, answers.c.roles).join(
            answers, answers.c.request == requests.c.id
        )
        due = ours.where(answers.c.unit == self._unit, answers.c.state == "received")
        return [
            Waiting(
                what="request",
                id=row.id,
                unit=row.asker,
                # Any account may see what is waiting.
                subject=f"for {', '.join(row.roles)}" if row.roles else row.need["what"][:100],
                state="asks",
                reason="Answer with `talaia assistance accept ID`, `offer` or `decline`.",
                since=row.at,
                urgent=True,
            )
            for row in tx.rows(due.where(~requests.c.closed).order_by(requests.c.number))
        ]

    def askers(self, tx: Transaction) -> list[str]:
        return list(read_state(tx, _ASKERS, [EVERYONE]))

    def set_askers(self, tx: Transaction, texts: list[str]) -> list[str]:
        rules = checked_rules(texts)
        if any(parse_rule(rule).role for rule in rules):
            raise BadAccessRule("A unit asks as a whole, so these rules cannot name a role.")
        write_state(tx, _ASKERS, rules)
        return rules

    def _send(self, tx: Transaction, request: str) -> None:
        row = tx.find(requests, id=request)[0]
        need = msgspec.convert(row.need, api.Need)
        for answer in tx.find(answers, request=request):
            if answer.state != "not_allowed":
                asked = Asked(request, need, row.account, row.at, tuple(answer.roles), row.closed)
                self._core.outbox.send(tx, answer.unit, asked, urgent=True)

    def _on_asked(self, tx: Transaction, sender: str, asked: Asked) -> None:
        if not belongs_to(asked.id, sender):
            raise Forbidden("A request's ID must be its sender's.")
        if tx.get(requests, id=asked.id) is not None:
            if asked.closed:
                tx.run(sa.update(requests).filter_by(id=asked.id).values(closed=True))
            return
        reader = self._core.roster.stored_reader(tx, sender)
        if reader is None or decide(self._unit, self.askers(tx), reader) is None:
            self._core.outbox.send(tx, sender, Answered(asked.id, 1, "not_allowed"), urgent=True)
            return
        fields = {"need": msgspec.to_builtins(asked.need), "account": asked.account, "at": asked.at}
        tx.add(requests, id=asked.id, asker=sender, closed=asked.closed, **fields)
        _add_answer(tx, asked.id, self._unit, asked.roles, "received")
        if not asked.closed:
            tx.on_commit(lambda: log.info("%s asks for assistance: request %s", sender, asked.id))

    def _on_answered(self, tx: Transaction, sender: str, answered: Answered) -> None:
        asked = tx.get(answers, request=answered.id, unit=sender)
        if asked is None:
            raise NotFound(f"{self._unit} has no record of asking {sender} for that.")
        if answered.revision > asked.revision:
            _record(tx, sender, answered)

    def _on_delivered(self, tx: Transaction, recipient: str, asked: Asked) -> None:
        unanswered = sa.update(answers).filter_by(request=asked.id, unit=recipient, state="queued")
        tx.run(unanswered.values(state="received"))

    def _show(self, tx: Transaction, row: Row, account: Account) -> api.Request | None:
        given = sorted(tx.find(answers, request=row.id), key=lambda answer: answer.unit)
        if row.asker != self._unit and not holds_any(account, tuple(given[0].roles)):
            return None
        return api.Request(
            **msgspec.structs.asdict(msgspec.convert(row.need, api.Need)),
            id=row.id,
            unit=row.asker,
            account=row.account,
            at=row.at,
            closed=row.closed,
            answers=[
                api.Answer(
                    unit=answer.unit,
                    state=answer.state,
                    note=answer.note,
                    account=answer.account,
                    at=None if answer.answered_at is None else timestamp(answer.answered_at),
                )
                for answer in given
            ],
        )


def _add_answer(
    tx: Transaction, request: str, unit: str, roles: tuple[str, ...], state: str
) -> None:
    tx.add(answers, request=request, unit=unit, roles=roles, state=state, revision=0, note="")


def _record(tx: Transaction, unit: str, answered: Answered) -> None:
    tx.change(
        answers,
        request=answered.id,
        unit=unit,
        state=answered.answer,
        revision=answered.revision,
        note=answered.note,
        account=answered.account,
        answered_at=time.time(),
    )


def _deadline(text: str | None) -> str | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = None
    # The reader may be in another time zone.
    if moment is None or moment.tzinfo is None:
        raise BadRequest(f"{text!r} is not a time with an offset, like 2026-07-01T18:00+02:00.")
    return moment.isoformat(timespec="seconds")
