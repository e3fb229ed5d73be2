"""Fetching on behalf of one of the node's own people, under the roles that the owner has set."""

import asyncio
from collections.abc import Callable

from talaia.acl.manifests import OWNER_PREFIX_CHARACTERS, PRODUCT_ID, Manifest
from talaia.node.core import Core
from talaia.node.products.access import log_event, no_such_product, nothing_to_fetch
from talaia.node.products.attempts import Job
from talaia.node.products.copies import held_copy
from talaia.node.products.downloads import Downloads
from talaia.node.products.tables import products, versions
from talaia.node.products.views import manifest_in, product_of
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import Transfer
from talaia.wire.database import Transaction
from talaia.wire.errors import BadReply, NotFound, Refusal, TooMany, Unavailable, Unreachable
from talaia.wire.tasks import wait_for_any

# The node goes on trying after these. Anything else is for the person to deal with.
_PASSING = (Unreachable, BadReply, Unavailable, TooMany)


class Fetching:
    def __init__(self, core: Core, downloads: Downloads) -> None:
        self._core = core
        self._downloads = downloads
        # Each may refuse one of this unit's own files to one of its accounts.
        self.guards: list[Callable[[Manifest, Account], None]] = []

    async def start(self, product: str, version: int | None) -> None:
        """The owner is always asked, so a fetch gives the current version or learns of its end."""
        owner = self.owner_of(product)
        if owner != self._core.identity.unit:
            await self._downloads.request(product, owner, version)

    async def follow(
        self, product: str, version: int | None, account: Account, wait_s: float | None
    ) -> Transfer:
        """The state of a fetch, once it stops running or the time is up."""
        if self.owner_of(product) == self._core.identity.unit:
            own = await self._core.database.read(lambda tx: _own_manifest(tx, product, version))
            return _done(own, ())
        job = self._downloads.job(product, version)
        if job is None:
            raise NotFound("No fetch of that product has been started.")
        clock = asyncio.get_running_loop().time
        started = clock()
        while True:
            changed = job.changed.watch()
            transfer = await self._state(job, account)
            left_s = None if wait_s is None else started + wait_s - clock()
            if transfer.state != "running" or (left_s is not None and left_s <= 0):
                return transfer
            await wait_for_any(changed, timeout_s=left_s)

    async def open(self, product: str, version: int | None, account: Account) -> Manifest:
        """The manifest of a file now in the store. A named version that we hold is not fetched."""
        manifest = await self._stored(product, version, account) if version else None
        if manifest is None:
            await self.start(product, version)
            transfer = await self.follow(product, version, account, None)
            if transfer.product is None:
                raise Unreachable(f"{transfer.problem} The node keeps trying.")
            manifest = await self._stored(product, transfer.product.version, account)
        if manifest is None:
            raise no_such_product()
        entry = (product, manifest.version, self._core.identity.unit, account.name)
        # A full disk must not keep people from what they already have.
        self._core.tasks.spawn(
            self._core.database.write(lambda tx: log_event(tx, "read", *entry)), "logging a read"
        )
        return manifest

    async def _stored(self, product: str, version: int, account: Account) -> Manifest | None:
        if self.owner_of(product) == self._core.identity.unit:
            own = await self._core.database.read(lambda tx: _own_manifest(tx, product, version))
            for guard in self.guards:
                guard(own, account)
            return own
        copy = await self._core.database.read(lambda tx: held_copy(tx, product, version))
        return manifest_in(copy) if copy and holds_any(account, tuple(copy.roles)) else None

    async def _state(self, job: Job, account: Account) -> Transfer:
        if job.offered is not None and not holds_any(account, job.offered[1].roles):
            raise no_such_product()
        if job.kept is not None and job.kept[0] > job.asked_after:
            return _done(job.kept[1], job.kept[2].roles)
        size = job.offered[0].size if job.offered else None
        transfer = Transfer(id=job.product, state="running", received=job.received, size=size)
        if job.problem is None or job.is_attempting or job.attempts < job.asked_after:
            return transfer
        attempt, problem = job.problem
        if attempt <= job.asked_after and job.task is not None:
            return transfer
        if not isinstance(problem, _PASSING):
            raise problem
        transfer.state, transfer.problem = "waiting", str(problem)
        return await self._held_instead(job, account, problem) or transfer

    async def _held_instead(self, job: Job, account: Account, problem: Refusal) -> Transfer | None:
        copy = await self._core.database.read(lambda tx: held_copy(tx, job.product, job.version))
        if copy is None or job.offered is not None or not holds_any(account, tuple(copy.roles)):
            return None
        transfer = _done(manifest_in(copy), tuple(copy.roles))
        transfer.problem = f"{problem} This is the copy held here, which may be out of date."
        return transfer

    def owner_of(self, product: str) -> str:
        owner = self._core.roster.unit_with_prefix(product[:OWNER_PREFIX_CHARACTERS])
        if owner is None or not PRODUCT_ID.match(product):
            raise no_such_product()
        return owner


def _own_manifest(tx: Transaction, product: str, version: int | None) -> Manifest:
    record = tx.get(products, id=product)
    if record is not None and record.manifest is None and version in (None, record.version):
        raise nothing_to_fetch()
    row = record and tx.get(versions, product=product, version=version or record.version)
    if row is None:
        raise no_such_product()
    return manifest_in(row)


def _done(manifest: Manifest, roles: tuple[str, ...]) -> Transfer:
    size, product = manifest.size, product_of(manifest, roles)
    return Transfer(id=manifest.id, state="done", received=size, size=size, product=product)
