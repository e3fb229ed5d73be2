"""Who is in which workgroup, as far as access rules are concerned."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import sqlalchemy as sa

from talaia.wire.database import Transaction
from talaia.wire.tables import memberships

# Called inside the transaction that changes a workgroup's members, with those before and after.
MemberHook = Callable[[Transaction, str, set[str], set[str]], None]


class Memberships:
    def __init__(self, on_change: Callable[[], object]) -> None:
        self.hooks: list[MemberHook] = []
        self._on_change = on_change
        # Replaced whole, never changed in place, because database threads read it.
        self._members: dict[str, set[str]] = {}

    def load(self, tx: Transaction) -> None:
        members = _by_group(tx.find(memberships))
        tx.on_commit(lambda: self._replace(members))

    def follow(self, tx: Transaction, groups: Iterable[str]) -> None:
        """Take in the members of workgroups that another replica may have changed."""
        stored = {group: self.stored(tx, group) for group in groups}
        tx.on_commit(lambda: self._replace(self._members | stored))

    def groups_of(self, unit: str) -> dict[str, set[str]]:
        """Each workgroup that the unit is in, with its members."""
        return {group: members for group, members in self._members.items() if unit in members}

    def stored_groups_of(self, tx: Transaction, unit: str) -> dict[str, set[str]]:
        own = sa.select(memberships.c.workgroup).filter_by(unit=unit)
        return _by_group(tx.rows(sa.select(memberships).where(memberships.c.workgroup.in_(own))))

    def stored(self, tx: Transaction, group: str) -> set[str]:
        return {row.unit for row in tx.find(memberships, workgroup=group)}

    def store(self, tx: Transaction, group: str, members: Iterable[str]) -> None:
        before, after = self.stored(tx, group), set(members)
        if before == after:
            return
        tx.remove(memberships, workgroup=group)
        tx.add_many(memberships, [{"workgroup": group, "unit": unit} for unit in after])
        for hook in self.hooks:
            hook(tx, group, before, after)
        tx.on_commit(lambda: self._replace(self._members | {group: after}))

    def _replace(self, members: dict[str, set[str]]) -> None:
        self._members = members
        self._on_change()


def _by_group(rows: Iterable[Iterable[str]]) -> dict[str, set[str]]:
    members: dict[str, set[str]] = defaultdict(set)
    for group, unit in rows:
        members[group].add(unit)
    return dict(members)
