"""Scheduling downloads: one job for each wanted product, retried until it is held or refused.

Each owner has its own slots, some for large products and some for small ones. So an owner that
never answers delays no other, and a perimeter never queues behind a satellite image.
"""

import asyncio
import contextlib
import weakref
from collections import defaultdict
from collections.abc import Iterable

from talaia.acl.manifests import belongs_to
from talaia.node.core import Core
from talaia.node.products import wants
from talaia.node.products.attempts import Attempts, Job, NeedsApproval
from talaia.node.products.copies import Copies, held_copy
from talaia.node.products.store import Store
from talaia.node.products.tables import copies, downloads
from talaia.node.products.views import manifest_in
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import (
    BadName,
    BadSignature,
    CardRevoked,
    Conflict,
    Forbidden,
    NotFound,
    NothingToFetch,
    Refusal,
    Tampered,
    Unreachable,
)
from talaia.wire.protocol.events import Notice
from talaia.wire.protocol.publications import Publication
from talaia.wire.protocol.transfers import Renewal
from talaia.wire.tasks import back_off, explain, retry_delay

SLOTS_PER_OWNER = 4
LARGE_BYTES = 2**20
# Each try costs the whole file, and an owner whose copy is damaged will not mend it unasked.
_TRIES_IF_DAMAGED = 3
_DAMAGED = (Tampered, BadSignature, BadName)
_REMEMBERED_JOBS = 1000

Key = tuple[str, int | None]


class Downloads:
    def __init__(self, core: Core, store: Store, copies: Copies, attempts: Attempts) -> None:
        self._core = core
        self._store = store
        self._attempts = attempts
        self._jobs: dict[Key, Job] = {}
        self._finished: dict[Key, Job] = {}
        self._slots: dict[tuple[str, bool], asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(SLOTS_PER_OWNER)
        )
        self._locks: weakref.WeakValueDictionary[str, asyncio.Lock] = weakref.WeakValueDictionary()
        copies.on_withdrawn = self._on_withdrawn
        core.uplink.on("publication", Notice, self._on_notices)
        core.inbox.handle(Renewal, self._on_renewal)

    async def start(self) -> None:
        rows = await self._core.database.read(wants.in_order)
        self._store.drop_drafts_except({row.product for row in rows})
        for row in rows:
            # Settings and owners may have changed, so what was set aside is asked about again.
            self._begin(row)

    def want(self, tx: Transaction, found: Publication, *, asked: bool = False) -> None:
        ours = found.unit == self._core.identity.unit
        if not ours and found.sha256 is not None and belongs_to(found.id, found.unit):
            # Any account may see what is waiting, so a name that is kept to some roles stays out.
            subject = "" if found.roles else found.name
            row = wants.add(tx, found.id, found.unit, subject, found.size or 0, asked=asked)
            tx.on_commit(lambda: self._begin(row))

    def expect(self, tx: Transaction, product: str, owner: str, size: int) -> None:
        """Fetch it as a subscription would, though none may match."""
        row = wants.add(tx, product, owner, None, size, asked=False, expected=True)
        tx.on_commit(lambda: self._begin(row))

    async def want_unless_held(self, listed: Iterable[Publication]) -> None:
        def add(tx: Transaction) -> None:
            for found in listed:
                copy = held_copy(tx, found.id, found.version)
                same = copy and (copy.sha256, tuple(copy.roles)) == (found.sha256, found.roles)
                if not same:
                    self.want(tx, found)

        await self._core.database.write(add)

    async def request(self, product: str, owner: str, version: int | None) -> None:
        """Fetch for a person, at once."""

        def add(tx: Transaction) -> None:
            row = wants.add(tx, product, owner, None, 0, asked=True)
            tx.on_commit(lambda: self._begin(row, hurried=True))

        if version is None:
            await self._core.database.write(add)
        else:
            job = self._jobs.get((product, version)) or Job(product, owner, version, asked=True)
            self._launch(job, hurried=True)

    def job(self, product: str, version: int | None) -> Job | None:
        return self._jobs.get((product, version)) or self._finished.get((product, version))

    async def cancel(self, product: str) -> None:
        def remove(tx: Transaction) -> None:
            if not tx.remove(downloads, product=product):
                raise NotFound(
                    f"The node is not waiting to fetch {product!r}. See `talaia status`."
                )
            tx.on_commit(lambda: self._stop(product))

        await self._core.database.write(remove)

    async def waiting(self) -> list[Waiting]:
        return [self._describe(row) for row in await self._core.database.read(wants.in_order)]

    async def _on_notices(self, notices: list[Notice]) -> None:
        def add(tx: Transaction) -> None:
            for notice in notices:
                self.want(tx, notice.publication, asked=notice.deliver)

        await self._core.database.write(add)
        for owner in {notice.publication.unit for notice in notices}:
            self._core.peers.heard[owner].fire()

    def _on_renewal(self, tx: Transaction, sender: str, renewal: Renewal) -> None:
        if not belongs_to(renewal.id, sender):
            raise Forbidden("Only a product's owner can share it.")
        # The size of the copy that we had decides which of the owner's slots it waits for.
        had = tx.get(copies, product=renewal.id)
        size = 0 if had is None else manifest_in(had).size
        row = wants.add(tx, renewal.id, sender, None, size, asked=False)
        tx.on_commit(lambda: self._begin(row))

    def _on_withdrawn(self, tx: Transaction, product: str) -> None:
        tx.on_commit(lambda: self._drop_drafts(product))
        if (want := tx.get(downloads, product=product)) is not None:
            # The product may have been shared again since, so the owner's answer settles it.
            row = wants.add(tx, product, want.owner, "", 0, asked=False)
            tx.on_commit(lambda: self._begin(row))

    def _drop_drafts(self, product: str) -> None:
        async def between_attempts() -> None:
            async with self._locks.setdefault(product, asyncio.Lock()):
                self._store.drop_drafts(product)

        self._core.tasks.spawn(between_attempts(), "dropping drafts")

    def _begin(self, want: Row, *, hurried: bool = False) -> None:
        """Only on commit, so that jobs change in the same order as their rows."""
        job = self._jobs.get((want.product, None)) or Job(want.product, want.owner, size=want.size)
        job.ticket, job.asked, job.expected = want.ticket, want.asked, want.expected
        self._launch(job, hurried=hurried)

    def _launch(self, job: Job, *, hurried: bool) -> None:
        self._jobs[job.product, job.version] = job
        if hurried:
            job.hurried, job.asked_after = True, job.attempts
        # News of the product ends a pause after a failure, and a person skips the queue.
        if job.task is not None and not job.is_attempting and (hurried or job.problem):
            job.task.cancel()
            job.task = None
        if job.task is None:
            job.task = self._core.tasks.spawn(self._run(job), f"fetching {job.product}")

    def _stop(self, product: str) -> None:
        job = self._jobs.pop((product, None), None)
        if job is not None and job.task is not None:
            job.task.cancel()
            job.problem = (job.asked_after + 1, Conflict("The fetch was cancelled."))
            self._retire(job)
        self._drop_drafts(product)

    async def _run(self, job: Job) -> None:
        failures = damaged = 0
        while True:
            slots = self._slots[job.owner, job.size > LARGE_BYTES]
            async with contextlib.nullcontext() if job.hurried else slots:
                signs, before = self._core.peers.watch(job.owner), job.received
                ticket, asked_after = job.ticket, job.asked_after
                problem = await self._attempt(job, ticket, damaged + 1 < _TRIES_IF_DAMAGED)
                if problem is None:
                    if (ticket, asked_after) == (job.ticket, job.asked_after):
                        break
                    continue
                damaged += isinstance(problem, _DAMAGED)
                failures = 1 if job.received > before else failures + 1
                if isinstance(problem, (Unreachable, CardRevoked)):
                    # Keeping the slot spares an absent owner a call from every job in the queue.
                    await back_off(failures, signs)
                    continue
            await asyncio.sleep(retry_delay(failures))
        del self._jobs[job.product, job.version]
        self._retire(job)

    async def _attempt(self, job: Job, ticket: str, retry_damaged: bool) -> Refusal | None:
        """Try once. Returns the problem, if it is one that another try may overcome."""
        async with self._locks.setdefault(job.product, asyncio.Lock()):
            job.attempts += 1
            job.is_attempting = True
            try:
                await self._attempt_or_settle(job, ticket, retry_damaged)
            except Exception as error:
                job.problem = (job.attempts, explain(error, f"fetching {job.product}"))
                return job.problem[1]
            finally:
                job.is_attempting = False
                job.changed.fire()
        return None

    async def _attempt_or_settle(self, job: Job, ticket: str, retry_damaged: bool) -> None:
        try:
            job.kept = (job.attempts, *await self._attempts.make(job, ticket))
            job.problem = None
        except NeedsApproval as reason:
            await self._set_aside(job, ticket, "asks", reason)
        except Exception as error:
            problem = explain(error, f"fetching {job.product}")
            if isinstance(problem, (NotFound, NothingToFetch)):
                await self._core.database.write(lambda tx: wants.close(tx, job.product, ticket))
            elif isinstance(problem, _DAMAGED) and not retry_damaged:
                await self._set_aside(job, ticket, "failed", problem)
            else:
                raise problem from error
            job.problem = (job.attempts, problem)
        if job.version is None:
            self._store.drop_drafts(job.product)

    async def _set_aside(self, job: Job, ticket: str, state: str, reason: Exception) -> None:
        await self._core.database.write(
            lambda tx: wants.set_aside(tx, job.product, ticket, state, str(reason))
        )

    def _retire(self, job: Job) -> None:
        """Keep the outcome for whoever is following the job."""
        job.task = None
        job.changed.fire()
        if job.hurried:
            self._finished.pop((job.product, job.version), None)
            self._finished[job.product, job.version] = job
            if len(self._finished) > _REMEMBERED_JOBS:
                del self._finished[next(iter(self._finished))]

    def _describe(self, want: Row) -> Waiting:
        waiting = Waiting(
            what="download",
            id=want.product,
            unit=want.owner,
            subject=want.subject,
            state=want.state,
            reason=want.problem or f"Waiting behind other products of {want.owner}.",
            since=timestamp(want.since),
        )
        job = self._jobs.get((want.product, None))
        if job is not None and job.is_attempting and (job.received or job.problem is None):
            waiting.state, waiting.reason = "running", f"{job.received:,} of {job.size:,} bytes."
        elif job is not None and job.problem is not None:
            waiting.reason = str(job.problem[1])
        return waiting
