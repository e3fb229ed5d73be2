"""Products shared with a workgroup go to its members unasked, also to those who join later."""

from collections.abc import Iterable

import sqlalchemy as sa

from talaia.acl.manifests import belongs_to
from talaia.acl.rules import Grant, decide, parse_rule
from talaia.naming import fold
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.products.tables import products
from talaia.node.workgroups.groups import Groups
from talaia.node.workgroups.taking import Taking
from talaia.wire.database import Row, Transaction
from talaia.wire.protocol.publications import ProductRecord, manifest_of, record_of
from talaia.wire.protocol.workgroups import Shared


class Sharing:
    def __init__(self, core: Core, groups: Groups, taking: Taking, capability: Products) -> None:
        self._core = core
        self._groups = groups
        self._taking = taking
        self._downloads = capability.downloads
        capability.owned.saved_hooks.append(self._on_saved)
        core.roster.memberships.hooks.append(self._on_members)
        core.inbox.handle(Shared, self._on_shared)

    def _on_saved(self, tx: Transaction, old: Row | None, record: ProductRecord) -> None:
        is_same_file = old is not None and not old.withdrawn and old.manifest == record.manifest
        for group in {g for rule in record.rules for g in parse_rule(rule).workgroups}:
            members = self._core.roster.memberships.stored(tx, group.upper())
            self._tell(
                tx, record, group.upper(), members, old.rules if old and is_same_file else ()
            )

    def _on_members(self, tx: Transaction, group: str, before: set[str], after: set[str]) -> None:
        if after - before:
            for row in tx.rows(sa.select(products).filter_by(withdrawn=False)):
                self._tell(tx, record_of(row, ProductRecord), group, after - before, ())

    def _tell(
        self,
        tx: Transaction,
        record: ProductRecord,
        group: str,
        units: Iterable[str],
        old_rules: Iterable[str],
    ) -> None:
        us = self._core.identity.unit

        def grant(rules: Iterable[str], unit: str) -> Grant | None:
            naming_it = [rule for rule in rules if fold(group) in parse_rule(rule).workgroups]
            reader = self._core.roster.stored_reader(tx, unit) if naming_it else None
            return decide(us, naming_it, reader) if reader else None

        manifest = manifest_of(record)
        if manifest is None or record.withdrawn:
            return
        for unit in sorted(set(units) - {us}):
            if grant(record.rules, unit) not in (None, grant(old_rules, unit)):
                acts = self._groups.require(tx, group).roll.acts_about(us)
                self._core.outbox.send(tx, unit, Shared(group, record.id, manifest.size, acts))

    def _on_shared(self, tx: Transaction, sender: str, shared: Shared) -> None:
        group = self._groups.get(tx, shared.group)
        if group is None or not belongs_to(shared.id, sender):
            return
        self._taking.take_acts(tx, group, shared.acts)
        if {sender, self._core.identity.unit} <= set(group.roll.members()):
            self._downloads.expect(tx, shared.id, sender, shared.size)
