"""The one durable feed for field users, to which alerts and situation reports are posted."""

import time
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import sqlalchemy as sa

from talaia.node.alerts.tables import field_items, field_receipts
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts_field import FieldItem, FieldKind, Receipt, Seen
from talaia.wire.clock import next_serial, timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import NotFound
from talaia.wire.tasks import Signal

# Called with the subject's ID, in the transaction that records it, and only when it is news.
SeenHook = Callable[[Transaction, str, Account, Seen], None]


class Field:
    def __init__(self) -> None:
        self.changed = Signal()
        self._hooks: dict[str, SeenHook] = {}

    def post(
        self,
        tx: Transaction,
        kind: FieldKind,
        subject_id: str,
        roles: tuple[str, ...],
        essentials: dict[str, Any],
    ) -> None:
        """`roles` are folded, and none means everyone. Posting again replaces the item."""
        self._put(tx, kind, subject_id, roles=roles, essentials=essentials, removed=False)

    def amend(self, tx: Transaction, kind: FieldKind, subject_id: str, **changes: object) -> None:
        """Change some of the essentials, if the subject has been posted."""
        if row := tx.get(field_items, kind=kind, subject=subject_id, removed=False):
            self.post(tx, kind, subject_id, tuple(row.roles), row.essentials | changes)

    def remove(self, tx: Transaction, kind: FieldKind, subject_id: str) -> None:
        """Take it off the list. The stream tells those who may have it."""
        if row := tx.get(field_items, kind=kind, subject=subject_id, removed=False):
            self._put(tx, kind, subject_id, roles=row.roles, essentials={}, removed=True)

    def when_seen(self, kind: FieldKind, hook: SeenHook) -> None:
        self._hooks[kind] = hook

    def record(
        self, tx: Transaction, kind: FieldKind, subject_id: str, account: Account, state: Seen
    ) -> None:
        """For a kind that has itself checked that the account may see the subject."""
        if self.seen_by(tx, kind, subject_id, account) in (state, "acknowledged"):
            return
        receipt = {"kind": kind, "subject": subject_id, "account": account.name}
        tx.put(field_receipts, **receipt, state=state, at=time.time())
        if kind in self._hooks:
            self._hooks[kind](tx, subject_id, account, state)

    def mark(
        self, tx: Transaction, kind: str, subject_id: str, account: Account, state: Seen
    ) -> FieldItem:
        row = tx.get(field_items, kind=kind, subject=subject_id, removed=False)
        if row is None or not holds_any(account, tuple(row.roles)):
            raise NotFound(f"The field feed has no {kind} {subject_id!r} for {account.name}.")
        self.record(tx, row.kind, subject_id, account, state)
        return self._item(tx, row, account)

    def seen_by(
        self, tx: Transaction, kind: FieldKind, subject_id: str, account: Account
    ) -> Seen | None:
        row = tx.get(field_receipts, kind=kind, subject=subject_id, account=account.name)
        return None if row is None else row.state

    def receipts(self, tx: Transaction, kind: FieldKind, subject_id: str) -> list[Receipt]:
        rows = tx.find(field_receipts, kind=kind, subject=subject_id)
        return [Receipt(row.account, row.state, timestamp(row.at)) for row in rows]

    def newest(
        self, tx: Transaction, account: Account, limit: int, before: int | None = None
    ) -> list[FieldItem]:
        query = sa.select(field_items).filter_by(removed=False)
        if before is not None:
            query = query.where(field_items.c.cursor < before)
        return self._first(tx, query.order_by(field_items.c.cursor.desc()), account, limit)

    def since(self, tx: Transaction, account: Account, cursor: int, limit: int) -> list[FieldItem]:
        """Oldest first, with removals."""
        query = sa.select(field_items).where(field_items.c.cursor > cursor)
        return self._first(tx, query.order_by(field_items.c.cursor), account, limit)

    def _first(
        self, tx: Transaction, query: sa.Executable, account: Account, limit: int
    ) -> list[FieldItem]:
        with tx.run(query) as rows:
            allowed: Iterator[Row] = (row for row in rows if holds_any(account, tuple(row.roles)))
            chosen = list(islice(allowed, limit))
        return [self._item(tx, row, account) for row in chosen]

    def _item(self, tx: Transaction, row: Row, account: Account) -> FieldItem:
        return FieldItem(
            cursor=row.cursor,
            kind=row.kind,
            id=row.subject,
            at=timestamp(row.posted_at),
            essentials=row.essentials,
            seen=self.seen_by(tx, row.kind, row.subject, account),
            removed=row.removed,
        )

    def _put(self, tx: Transaction, kind: FieldKind, subject_id: str, **values: object) -> None:
        # A phone's cursor from before a restore must not lie ahead of what is posted after it.
        cursor = next_serial(tx.value(sa.select(sa.func.max(field_items.c.cursor))) or 0)
        tx.put(
            field_items,
            kind=kind,
            subject=subject_id,
            cursor=cursor,
            posted_at=time.time(),
            **values,
        )
        tx.on_commit(self.changed.fire)
