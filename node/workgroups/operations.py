"""What the node's people can do with workgroups."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Sequence

from talaia.acl.rolls import Charter
from talaia.acl.rules import decide
from talaia.node.core import Core
from talaia.node.products.publishing import Publishing
from talaia.node.products.tables import products
from talaia.node.translations.glossary import Glossary
from talaia.node.workgroups import edits, views
from talaia.node.workgroups.acting import Acting
from talaia.node.workgroups.groups import Group, Groups
from talaia.node.workgroups.reporting import Reporting, failed_orders
from talaia.node.workgroups.snapshots import snapshot_file, snapshot_name
from talaia.node.workgroups.tables import fellows
from talaia.node.workgroups.taking import Taking
from talaia.wire.api import workgroups as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import OwnProduct, Upload
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, Refusal
from talaia.wire.scenario_fields import Write, scenario_name
from talaia.wire.tasks import wait_for_any

Deed = Callable[[Transaction, Group], object]

# How long a person's request waits for the history or the catalogue. Both follow anyway.
_PATIENCE_S = 3


class Operations:
    """Even reading goes through `database.write`, since that thread alone holds the groups."""

    def __init__(
        self,
        core: Core,
        groups: Groups,
        acting: Acting,
        taking: Taking,
        reporting: Reporting,
        publishing: Publishing,
        glossary: Glossary,
    ) -> None:
        self.acting = acting
        self._core = core
        self._groups = groups
        self._taking = taking
        self._reporting = reporting
        self._publishing = publishing
        self._glossary = glossary

    async def all(self) -> list[api.Summary]:
        def read(tx: Transaction) -> list[api.Summary]:
            return [self._summary(tx, self._groups.require(tx, i)) for i in self._groups.ids(tx)]

        return await self._core.database.write(read)

    async def show(self, group: str, viewing: api.Viewing | None = None) -> api.Workgroup:
        def read(tx: Transaction) -> api.Workgroup:
            shown = self._view(tx, self._groups.require(tx, group), viewing)
            shown.warnings = failed_orders(tx, shown.id)
            return shown

        return await self._core.database.write(read)

    async def history(self, group: str) -> list[api.HistoryEntry]:
        return await self._core.database.write(
            lambda tx: views.history_of(self._groups.require(tx, group))
        )

    async def chat(self, group: str) -> list[api.GroupLine]:
        return await self._core.database.write(
            lambda tx: self._chat(tx, self._groups.require(tx, group))
        )

    async def create(self, request: api.Create, account: Account) -> api.Workgroup:
        vocabulary, us = self._core.lexicon.vocabulary, self._core.identity.unit
        charter = Charter(us, secrets.token_hex(8), scenario_name(request.name, vocabulary, us))
        writes = edits.writes_for(api.Edit(request.values), vocabulary)

        def convene(tx: Transaction) -> None:
            group = self.acting.convene(tx, charter)
            if writes:
                self.acting.write(tx, group, account.name, writes)

        await self._core.database.write(convene)
        return await self.change_membership(charter.id, lambda tx, group: None)

    async def change_membership(self, group: str, deed: Deed) -> api.Workgroup:
        await self._core.database.write(lambda tx: deed(tx, self._groups.require(tx, group)))
        with contextlib.suppress(Refusal, TimeoutError):
            async with asyncio.timeout(_PATIENCE_S):
                await self._reporting.report()
        return await self.show(group)

    async def accept(self, group: str) -> api.Workgroup:
        """Waits a little for the history, so that the newcomer's first edit is no conflict."""

        def has_history(tx: Transaction) -> bool:
            joined = self._groups.require(tx, group)
            answered = tx.get(fellows, workgroup=joined.id, their_roll=joined.roll.digest)
            return answered is not None and not self._taking.lacking(tx, joined)

        await self.change_membership(group, self.acting.accept)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_S):
                while True:
                    changed = self._groups.changed.watch()
                    if await self._core.database.write(has_history):
                        break
                    await wait_for_any(changed)
        return await self.show(group)

    async def edit(self, group: str, edit: api.Edit, account: Account) -> api.Workgroup:
        writes = await asyncio.to_thread(edits.writes_for, edit, self._core.lexicon.vocabulary)
        if not writes:
            raise BadRequest("Give at least one value, feature or link.")
        absent: list[str] = []

        def noting_absent(found: Group) -> list[Write]:
            deletions = (write for write in writes if write.value is None)
            absent.extend(w.label for w in deletions if not found.scenario.candidates(w.key))
            return writes

        shown = await self._write(group, account, noting_absent)
        linked = [product for product, title in edit.links.items() if title is not None]
        shown.warnings = await self._core.database.read(
            lambda tx: self._closed_to(tx, shown, linked)
        )
        shown.warnings += [f"The scenario had no {label!r} to delete." for label in absent]
        return shown

    async def settle(self, group: str, settle: api.Settle, account: Account) -> api.Workgroup:
        vocabulary = self._core.lexicon.vocabulary
        return await self._write(
            group, account, lambda g: [edits.settling_write(g.scenario, settle, vocabulary)]
        )

    async def translate(
        self, group: str, request: api.Translate, account: Account
    ) -> api.Workgroup:
        vocabulary = self._core.lexicon.vocabulary
        return await self._write(
            group, account, lambda g: [edits.translation_write(g.scenario, request, vocabulary)]
        )

    async def say(self, group_id: str, text: str, account: Account) -> api.GroupLine:
        def write(tx: Transaction) -> api.GroupLine:
            group = self._groups.require(tx, group_id)
            said = group.log.by_id[self.acting.write(tx, group, account.name, text=text)]
            return views.line_of(said, {}, counts=True)

        return await self._core.database.write(write)

    async def publish(self, group: str, request: api.PublishScenario) -> OwnProduct:
        shown = await self.show(group)
        if shown.standing in ("invited", "declined"):
            raise BadRequest("This unit has never had the scenario, so it cannot publish it.")
        name = snapshot_name(shown, self._core.lexicon.vocabulary)
        filename = f"scenario-{shown.id}.geojson"
        upload = Upload(name=name, to=request.to, private=request.private, filename=filename)
        return await self._publishing.publish_bytes(upload, snapshot_file(shown))

    async def _write(
        self, group_id: str, account: Account, writes: Callable[[Group], Sequence[Write]]
    ) -> api.Workgroup:
        def write(tx: Transaction) -> api.Workgroup:
            group = self._groups.require(tx, group_id)
            self.acting.write(tx, group, account.name, writes(group))
            return self._view(tx, group, None)

        return await self._core.database.write(write)

    def _summary(self, tx: Transaction, group: Group) -> api.Summary:
        catching_up = bool(self._taking.lacking(tx, group))
        return views.summary_of(group, self._core.identity.unit, catching_up=catching_up)

    def _view(self, tx: Transaction, group: Group, viewing: api.Viewing | None) -> api.Workgroup:
        language = (viewing and viewing.language) or self._glossary.language
        scenario = views.scenario_of(group, viewing.at if viewing else None)
        return views.workgroup_of(
            self._summary(tx, group), scenario, language, lambda t: self._glossary.term(t, language)
        )

    def _chat(self, tx: Transaction, group: Group) -> list[api.GroupLine]:
        rows = tx.find(fellows, workgroup=group.id)
        heads = {row.unit: row.their_heads for row in rows}
        us = self._core.identity.unit
        heads[us] = group.log.heads
        confirmed = {unit: group.log.vector(ids) for unit, ids in heads.items()}
        return views.chat_of(group, us, confirmed)

    def _closed_to(self, tx: Transaction, group: api.Workgroup, linked: list[str]) -> list[str]:
        """A link shares nothing, which is easily overlooked."""
        us, warnings = self._core.identity.unit, []
        for row in filter(None, (tx.get(products, id=product) for product in linked)):
            readers = filter(None, (self._core.roster.stored_reader(tx, m) for m in group.members))
            if shut := [
                r.unit for r in readers if not decide(us, () if row.withdrawn else row.rules, r)
            ]:
                warnings.append(
                    f"{', '.join(shut)} may not read {row.id}. Share it with workgroup={group.id}."
                )
        return warnings
