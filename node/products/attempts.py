"""One attempt at fetching a product: ask the owner, verify its manifest, receive, keep."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from talaia.acl.manifests import Manifest, open_manifest
from talaia.node.core import Core
from talaia.node.products import wants
from talaia.node.products.copies import Copies, last_ended_grant
from talaia.node.products.receiving import receive_file
from talaia.node.products.store import Draft, Store
from talaia.node.products.subscriptions import Subscriptions
from talaia.wire.database import Transaction
from talaia.wire.errors import BadReply, NotFound, Refusal
from talaia.wire.protocol.publications import name_of
from talaia.wire.protocol.transfers import Offer
from talaia.wire.tasks import Signal


class NeedsApproval(Exception):
    """The product is larger than subscriptions may take without asking."""


@dataclass
class Job:
    """The fetching of one product. Without a `version` it is the current one, and durable."""

    product: str
    owner: str
    version: int | None = None
    ticket: str = ""
    asked: bool = False
    expected: bool = False
    # A person is waiting, so it does not queue behind subscriptions.
    hurried: bool = False
    size: int = 0
    received: int = 0
    offered: tuple[Manifest, Offer] | None = None
    # Attempts are numbered, so that a person is told only of one that began after their request.
    attempts: int = 0
    asked_after: int = 0
    kept: tuple[int, Manifest, Offer] | None = None
    problem: tuple[int, Refusal] | None = None
    is_attempting: bool = False
    task: asyncio.Task[None] | None = None
    changed: Signal = field(default_factory=Signal)

    def note_progress(self, received: int) -> None:
        self.received = received


class Attempts:
    def __init__(
        self,
        core: Core,
        store: Store,
        copies: Copies,
        subscribed: Subscriptions,
        ask_above: int | None,
    ) -> None:
        # Each says whether every node takes such a product, without a subscription.
        self.welcomes: list[Callable[[Manifest], bool]] = []
        self._core = core
        self._store = store
        self._copies = copies
        self._subscribed = subscribed
        self._ask_above = ask_above

    async def make(self, job: Job, ticket: str) -> tuple[Manifest, Offer]:
        link = self._core.peers.get(job.owner).link
        query = {} if job.version is None else {"version": job.version}
        ended = await self._core.database.read(lambda tx: last_ended_grant(tx, job.product))
        if ended > 0:
            query["after"] = ended
        offer = await link.call("GET", f"/peer/products/{job.product}", Offer, query=query)
        manifest = open_manifest(offer.manifest, self._core.roster.require(job.owner), job.product)
        if job.version not in (None, manifest.version):
            raise BadReply(f"{job.owner} offered another version than the one asked for.")
        name = name_of(manifest, job.owner, self._core.lexicon.vocabulary)
        job.offered, job.size = (manifest, offer), manifest.size
        job.changed.fire()
        held, subscribed = await self._core.database.read(
            lambda tx: (
                self._copies.holds(tx, manifest.id, manifest.sha256),
                bool(self._subscribed.matching(tx, name)),
            )
        )

        async def keep(draft: Draft | None) -> None:
            def record(tx: Transaction) -> None:
                self._copies.keep(tx, offer, manifest, draft, current=job.version is None)
                wants.close(tx, job.product, ticket)

            await self._core.database.write(record)

        if held:
            await keep(None)
            return manifest, offer
        # The signed name decides, and not the notice: nobody can push what we did not ask for.
        is_welcome = any(welcomes(manifest) for welcomes in self.welcomes)
        if not (job.asked or job.expected or subscribed or is_welcome):
            raise NotFound("No subscription matches the product any more.")
        if not job.asked and self._ask_above is not None and manifest.size > self._ask_above:
            raise NeedsApproval(
                f"At {manifest.size / 1e6:,.1f} MB it is above `ask_above`. "
                f"Take it with `talaia fetch {job.product}`."
            )
        async with self._store.download(manifest.id, manifest.sha256) as draft:
            self._store.require_room(manifest.size - draft.size)
            path = f"/peer/products/{manifest.id}/content?version={manifest.version}"
            pacer = self._core.bandwidth.receiving
            await receive_file(link, path, manifest, draft, pacer, job.note_progress)
            await keep(draft)
        return manifest, offer
