"""The node's subscriptions."""

import os
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import asdict

from talaia.naming import Name
from talaia.node.core import Core
from talaia.node.products.merging import merge_subscription
from talaia.node.products.patterns import Patterns
from talaia.node.products.tables import subscriptions
from talaia.wire.api.products import Subscribe, Subscription
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, NotSubscribed, TooMany
from talaia.wire.limits import MAX_SUBSCRIPTIONS
from talaia.wire.protocol.publications import SubscriptionRecord, record_of, subscription_id
from talaia.wire.tasks import Signal


class Subscriptions:
    def __init__(self, core: Core, patterns: Patterns, home: Path) -> None:
        self.changed = Signal()
        self._core = core
        self._patterns = patterns
        self._home = home.resolve()

    async def all(self) -> list[Subscription]:
        rows = await self._core.database.read(active_subscriptions)
        return sorted(map(show_subscription, rows), key=lambda shown: shown.pattern)

    def add(self, tx: Transaction, request: Subscribe) -> str:
        """Subscribing to the same pattern again replaces its folder."""
        pattern = self._patterns.parse(request.pattern)
        same = self._equivalent(tx, pattern.key)
        if not same and tx.count(subscriptions, subscriptions.c.active) >= MAX_SUBSCRIPTIONS:
            raise TooMany(
                f"A unit has at most {MAX_SUBSCRIPTIONS:,} subscriptions. End some first."
            )
        folder = None if request.into is None else self._prepare_folder(request.into)
        subscription = same[0].id if same else subscription_id(pattern.key)
        self._change(tx, subscription, pattern.text, active=True, folder=folder)
        return subscription

    def remove(self, tx: Transaction, text: str) -> str:
        same = self._equivalent(tx, self._patterns.stored(text).key)
        if not same:
            raise NotSubscribed(
                f"There is no subscription to {text!r}. See `talaia subscriptions`."
            )
        for row in same:
            self._change(tx, row.id, row.pattern, active=False, folder=None)
        return str(same[0].id)

    def merge(self, tx: Transaction, theirs: SubscriptionRecord) -> None:
        """Take in the catalogue's record of one of our subscriptions."""
        self._patterns.stored(theirs.pattern)
        row = tx.get(subscriptions, id=theirs.id)
        ours = row and record_of(row, SubscriptionRecord)
        merged = merge_subscription(ours, theirs, row.pending) if row and ours else theirs
        continues = row is not None and row.active and merged.active
        tx.put(
            subscriptions,
            **asdict(merged),
            synced_revision=theirs.revision,
            pending=merged != theirs,
            refusal=None,
            folder=row.folder if row and continues else None,
            listed=row.listed if row and continues else False,
        )
        tx.on_commit(self.changed.fire)

    def matching(self, tx: Transaction, name: Name) -> list[Row]:
        rows = active_subscriptions(tx)
        return [row for row in rows if self._patterns.stored(row.pattern).matches(name)]

    def _equivalent(self, tx: Transaction, key: str) -> list[Row]:
        rows = active_subscriptions(tx)
        return [row for row in rows if self._patterns.stored(row.pattern).key == key]

    def _change(
        self, tx: Transaction, subscription: str, text: str, *, active: bool, folder: str | None
    ) -> None:
        old = tx.get(subscriptions, id=subscription)
        tx.put(
            subscriptions,
            id=subscription,
            revision=old.revision + 1 if old else 1,
            synced_revision=old.synced_revision if old else 0,
            pattern=text,
            active=active,
            folder=folder,
            pending=True,
            refusal=None,
            listed=False,
        )
        tx.on_commit(self.changed.fire)

    def _prepare_folder(self, text: str) -> str:
        if not text.isprintable() or not Path(text).is_absolute():
            raise BadRequest("`into` must be an absolute path on the node's machine.")
        try:
            folder = Path(text).resolve()
            # A partner chooses the file names, and some names mean something in the home.
            if folder == self._home or folder.is_relative_to(self._home / "store"):
                raise BadRequest(f"{folder} holds the node's own files. Choose another folder.")
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadRequest(
                f"The node cannot use {text} as a folder: {error.strerror}."
            ) from error
        if not os.access(folder, os.W_OK | os.X_OK):
            raise BadRequest(f"The node may not write to {folder}. Choose another folder.")
        return str(folder)


def active_subscriptions(tx: Transaction) -> Sequence[Row]:
    return tx.find(subscriptions, active=True)


def show_subscription(row: Row) -> Subscription:
    return Subscription(
        pattern=row.pattern, into=row.folder, state="queued" if row.pending else "subscribed"
    )
