"""A case as it is stored. Every change goes through `save`, with its line on the timeline."""

import secrets
from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from talaia.node.triage import rule_sets
from talaia.node.triage.assessing import Call
from talaia.node.triage.inference import State, infer
from talaia.node.triage.tables import cases, entries, messages
from talaia.wire.accounts import holds_any
from talaia.wire.api import triage as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.assistance import Position
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import NotFound, TooMany
from talaia.wire.tasks import Signal

MAX_ENTRIES = 5000
MAX_SHIP_UPDATES = 500
_FROM_SHIP = ("mayday", "update", "cancellation")
_ALWAYS_POSSIBLE = ("closed", "unshared", "reported")


class Said(msgspec.Struct):
    value: api.Value
    by: str
    at: str


class Heard(msgspec.Struct, kw_only=True):
    """The newest message of a case's mayday."""

    # A hash of its origin, sender, incident and ship, which its updates share.
    caller: str
    name: str
    alert: str
    sent_at: float


class Record(msgspec.Struct, kw_only=True):
    id: str
    title: str
    opened: str
    drill: bool
    # Every set of rules that it has been assessed under. The last one applies.
    rules: list[str]
    roles: tuple[str, ...] = ()
    closed: bool = False
    cancelled: bool = False
    attended: bool = False
    officer: dict[str, Said] = {}
    ship: dict[str, Said] = {}
    override: api.Override | None = None
    heard: Heard | None = None
    # An update may open the case, ahead of the mayday itself.
    has_mayday: bool = False
    workgroup: str | None = None
    product: str | None = None
    revision: int = 0

    @property
    def call(self) -> Call:
        return Call(
            officer={name: said.value for name, said in self.officer.items()},
            ship={name: said.value for name, said in self.ship.items()},
            drill=self.drill,
            cancelled=self.cancelled,
            override=self.override.phase if self.override else None,
        )


class Records:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self.shared_case_changed = Signal()

    def new(self, tx: Transaction, title: str, *, drill: bool) -> Record:
        """It is stored by its first `save`."""
        rules = [rule_sets.keep_in_force(tx).id]
        id = secrets.token_hex(5)
        return Record(id=id, title=title, opened=timestamp(), drill=drill, rules=rules)

    def get(self, tx: Transaction, id: str) -> Record:
        return msgspec.convert(tx.find(cases, id=id)[0].record, Record)

    def require(self, tx: Transaction, id: str, account: Account) -> Record:
        row = tx.get(cases, id=id.strip().lower())
        if row is None or not holds_any(account, tuple(row.roles)):
            raise NotFound(f"There is no case {id!r}. See `talaia triage list`.")
        return msgspec.convert(row.record, Record)

    def summaries(
        self, tx: Transaction, account: Account, closed: bool | None
    ) -> list[api.CaseSummary]:
        query = sa.select(cases.c.summary, cases.c.roles).order_by(cases.c.number.desc())
        rows = tx.rows(query if closed is None else query.filter_by(closed=closed))
        visible = [row.summary for row in rows if holds_any(account, tuple(row.roles))]
        return msgspec.convert(visible, list[api.CaseSummary])

    def state_of(self, tx: Transaction, case: Record) -> State:
        book = rule_sets.stored(tx, case.rules[-1])
        return infer(book, case.call.given(book))

    def save(
        self,
        tx: Transaction,
        case: Record,
        kind: api.EntryKind,
        by: str,
        *,
        text: str = "",
        subject: str | None = None,
        changes: Sequence[api.Change] = (),
    ) -> None:
        self._make_room(tx, case.id, kind)
        case.attended |= kind not in _FROM_SHIP
        case.revision += 1
        summary = self._summary(case, self.state_of(tx, case))
        columns = {
            "closed": case.closed,
            "unpublished": case.product is not None,
            "record": msgspec.to_builtins(case),
            "summary": msgspec.to_builtins(summary),
        }
        if case.revision == 1:
            tx.add(cases, id=case.id, roles=case.roles, **columns)
        else:
            tx.run(sa.update(cases).filter_by(id=case.id).values(columns))
        entry = api.Entry(
            at=summary.changed,
            kind=kind,
            by=by,
            text=text.replace("\0", " ").strip(),
            subject=subject,
            changes=list(changes),
            phase=summary.phase,
            worst_case=summary.worst_case,
            total=summary.total,
        )
        tx.add(entries, case_id=case.id, kind=kind, entry=msgspec.to_builtins(entry))
        if case.product:
            tx.on_commit(self.shared_case_changed.fire)

    def timeline(self, tx: Transaction, id: str) -> list[api.Entry]:
        rows = tx.rows(sa.select(entries.c.entry).filter_by(case_id=id).order_by(entries.c.number))
        return msgspec.convert([row.entry for row in rows], list[api.Entry])

    def remove(self, tx: Transaction, id: str) -> None:
        for table in (entries, messages):
            tx.remove(table, case_id=id)
        tx.remove(cases, id=id)
        rule_sets.forget_unused(tx)

    def _make_room(self, tx: Transaction, id: str, kind: api.EntryKind) -> None:
        """A ship's oldest updates give way to its newest. What an officer wrote never does."""
        ours = entries.c.case_id == id
        if kind in _FROM_SHIP:
            updates = sa.select(entries.c.number).where(ours, entries.c.kind.in_(_FROM_SHIP))
            newest_first = tx.rows(updates.order_by(entries.c.number.desc()))
            # The first stays, and the new one needs its place.
            for row in newest_first[MAX_SHIP_UPDATES - 2 : -1]:
                tx.remove(entries, number=row.number)
        elif kind not in _ALWAYS_POSSIBLE and tx.count(entries, ours) >= MAX_ENTRIES:
            raise TooMany(f"A timeline has at most {MAX_ENTRIES:,} entries. Open a new case.")

    def _summary(self, case: Record, state: State) -> api.CaseSummary:
        phase, worst_case = case.call.in_force(state)
        place = [state.values.get("longitude"), state.values.get("latitude")]
        try:
            position = msgspec.convert(place, Position)
        except msgspec.ValidationError:
            position = None
        return api.CaseSummary(
            id=case.id,
            unit=self._unit,
            title=case.title or str(state.values.get("vessel_name", case.id))[:200],
            opened=case.opened,
            changed=timestamp(),
            closed=case.closed,
            drill=case.drill,
            cancelled=case.cancelled,
            attended=case.attended,
            phase=phase,
            worst_case=worst_case,
            total=state.total,
            override=case.override,
            position=position,
            rules=case.rules[-1],
        )
