"""A case as a product, which is kept up to date, and reading one that another unit has shared."""

import asyncio

import msgspec
import sqlalchemy as sa

from talaia.acl.manifests import Manifest
from talaia.acl.rules import admitted_units, checked_rules
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.products.sync import must_compare
from talaia.node.products.tables import products
from talaia.node.triage.records import Record, Records
from talaia.node.triage.tables import cases
from talaia.node.triage.views import assessment_of, show
from talaia.wire.api import triage as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import Upload
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadReply, BadRequest, Conflict
from talaia.wire.protocol.publications import ProductRecord, manifest_of
from talaia.wire.protocol.transfers import Renewal

MAX_SHARED_BYTES = 32 * 2**20
LANGUAGES = ("en", "es", "fr")
# A burst of answers is one new version.
_GATHER_S = 1.0


class Sharing:
    def __init__(self, core: Core, records: Records, parts: Products, language: str) -> None:
        self._core = core
        self._database = core.database
        self._records = records
        self._products = parts
        self._language = language
        self._publishing = asyncio.Lock()
        parts.owned.saved_hooks.append(self._tell_readers)
        parts.welcomes.append(_is_case)

    def start(self) -> None:
        causes = [self._records.shared_case_changed, self._products.sync.progressed]
        self._core.tasks.repeat(self._keep_up, "publishing shared cases", when=causes)

    async def share(self, id: str, to: list[str], account: Account) -> list[str]:
        """Replace who may read the case. Returns warnings."""
        rules = checked_rules(to)

        def note(tx: Transaction, product: str | None) -> None:
            case = self._records.get(tx, found.id)
            case.product = product
            kind: api.EntryKind = "shared" if product else "unshared"
            self._records.save(tx, case, kind, account.name, subject=product)

        async with self._publishing:
            found = await self._database.read(lambda tx: self._records.require(tx, id, account))
            if not rules:
                if found.product:
                    await self._products.publishing.withdraw(found.product)
                    await self._database.write(lambda tx: note(tx, None))
                return []
            content = await self._database.read(lambda tx: self._file(tx, found))

            def stored(tx: Transaction, product: str) -> None:
                is_current = self._records.get(tx, found.id).revision == found.revision
                note(tx, product)
                # Readers are not shown who shared with whom, so that entry needs no new version.
                _mark(tx, found.id, unpublished=not is_current)

            publish = self._products.publishing.publish_bytes
            warnings = (await publish(_upload(found, rules), content, stored)).warnings
        if found.roles:
            roles = ", ".join(found.roles)
            warnings.append(f"The mayday was for {roles}. Every account here can read its product.")
        return warnings

    async def read(
        self, product: str, version: int | None, account: Account, language: str
    ) -> api.Case:
        manifest = await self._products.fetching.open(product, version, account)
        if not _is_case(manifest):
            raise BadRequest("That product is not a shared case. Fetch it with `talaia fetch`.")
        path = self._products.store.path(manifest.sha256)
        try:
            shared = await asyncio.to_thread(
                lambda: msgspec.json.decode(path.read_bytes(), type=api.SharedCase)
            )
        except (ValueError, RecursionError) as error:
            raise BadReply(f"The case of {manifest.unit} cannot be read: {error}.") from error
        return msgspec.structs.replace(
            _for_others(shared.case),
            # The signed manifest says whose it is, whatever the file claims.
            unit=manifest.unit,
            product=manifest.id,
            assessment=shared.translations.get(language[:2].lower(), shared.case.assessment),
        )

    def _tell_readers(self, tx: Transaction, old: Row | None, record: ProductRecord) -> None:
        """A case is handed to its readers, as a report is. They need not have subscribed."""
        manifest = manifest_of(record)
        if manifest is None or record.withdrawn or not _is_case(manifest):
            return
        us, known = self._core.identity.unit, self._core.roster.readers()
        has_it = old.rules if old and old.version == record.version and not old.withdrawn else ()
        told = admitted_units(us, has_it, known)
        for unit in admitted_units(us, record.rules, known):
            if unit not in told:
                self._core.outbox.send(tx, unit, Renewal(record.id))

    async def _keep_up(self) -> None:
        due = sa.select(cases.c.id).filter_by(unpublished=True).order_by(cases.c.number)
        # A restored node may have forgotten that a reader was removed. The catalogue has not.
        rows = await self._database.read(lambda tx: () if must_compare(tx) else tx.rows(due))
        for row in rows:
            async with self._publishing:
                await self._publish_again(row.id)
        if rows:
            await asyncio.sleep(_GATHER_S)

    async def _publish_again(self, id: str) -> None:
        def prepare(tx: Transaction) -> tuple[Record, Row, bytes] | None:
            if tx.get(cases, id=id, unpublished=True) is None:
                return None
            case = self._records.get(tx, id)
            product = tx.get(products, id=case.product, withdrawn=False)
            if product is None or not product.rules:
                _mark(tx, id, unpublished=False)
                return None
            return case, product, self._file(tx, case)

        prepared = await self._database.write(prepare)
        if prepared is None:
            return
        case, product, content = prepared

        def stored(tx: Transaction, added: str) -> None:
            # Publishing would undo a withdrawal, or a change of readers, made in the meantime.
            if tx.find(products, id=added)[0].revision != product.revision + 1:
                raise Conflict("The product changed while its case was being published.")
            _mark(tx, id, unpublished=self._records.get(tx, id).revision != case.revision)

        upload = _upload(case, product.rules)
        await self._products.publishing.publish_bytes(upload, content, stored)

    def _file(self, tx: Transaction, case: Record) -> bytes:
        others = [language for language in LANGUAGES if language != self._language]
        shared = api.SharedCase(
            format="talaia/triage-case/v1",
            case=_for_others(show(tx, self._records, case, self._language)),
            translations={language: assessment_of(tx, case, language) for language in others},
        )
        return msgspec.json.encode(shared)


def _is_case(manifest: Manifest) -> bool:
    return manifest.media_type == api.CASE_MEDIA_TYPE and manifest.size <= MAX_SHARED_BYTES


def _for_others(case: api.Case) -> api.Case:
    """Without who else may read it, and without the IDs that mean something only to its owner."""
    timeline = [
        msgspec.structs.replace(entry, subject=None)
        for entry in case.timeline
        if entry.kind not in ("shared", "unshared", "reported")
    ]
    return msgspec.structs.replace(
        case,
        timeline=timeline,
        alert=None,
        workgroup=None,
        roles=[],
        same_vessel=[],
        rules_outdated=False,
        product=None,
        shared_with=[],
        warnings=[],
    )


def _upload(case: Record, rules: list[str]) -> Upload:
    """The name never changes, and tells the catalogue nothing about the vessel."""
    status = "Exercise" if case.drill else "Actual"
    return Upload(
        name=f"{api.CASE_LABEL}/Case {case.id}/Status={status}",
        to=rules,
        filename=f"case-{case.id}.json",
        media_type=api.CASE_MEDIA_TYPE,
    )


def _mark(tx: Transaction, id: str, *, unpublished: bool) -> None:
    tx.run(sa.update(cases).filter_by(id=id).values(unpublished=unpublished))
