"""Puts the parts of the products capability together."""

import sqlalchemy as sa

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.access import Access
from talaia.node.products.attempts import Attempts
from talaia.node.products.copies import Copies
from talaia.node.products.distribution import Distribution
from talaia.node.products.downloads import Downloads
from talaia.node.products.fetching import Fetching
from talaia.node.products.folders import Folders
from talaia.node.products.following import Following
from talaia.node.products.integrity import Integrity
from talaia.node.products.owned import OwnedProducts, distrust_unsent_changes
from talaia.node.products.patterns import Patterns
from talaia.node.products.peer_routes import ProductPeerRoutes
from talaia.node.products.policies import Policies
from talaia.node.products.publishing import Publishing
from talaia.node.products.reclaiming import Reclaiming
from talaia.node.products.routes import OwnerRoutes, ReaderRoutes, SubscriptionRoutes
from talaia.node.products.search import Searching
from talaia.node.products.store import Store
from talaia.node.products.subscriptions import Subscriptions
from talaia.node.products.sync import CatalogueSync, compare_everything, list_again
from talaia.node.products.tables import subscriptions
from talaia.node.translations.glossary import Glossary
from talaia.wire.api.federation import Waiting
from talaia.wire.database import Transaction
from talaia.wire.home import Home


class Products(Capability):
    def __init__(self, core: Core, home: Home, ask_above: int | None, glossary: Glossary) -> None:
        self._core = core
        store = self.store = Store(home.store_folder)
        patterns = self.patterns = Patterns(core.lexicon, core.roster)
        access = self.access = Access(core)
        owned, policies = OwnedProducts(core, store, access), Policies(core, patterns)
        self.owned, self.policies = owned, policies
        subscribed = Subscriptions(core, patterns, home.folder)
        sync = self.sync = CatalogueSync(core, owned, subscribed)
        folders = self._folders = Folders(core, store, subscribed)
        copies = Copies(core, store, folders)
        attempts = Attempts(core, store, copies, subscribed, ask_above)
        self.welcomes = attempts.welcomes
        downloads = self.downloads = Downloads(core, store, copies, attempts)
        searching = Searching(core, patterns, access, glossary)
        self.fetching = Fetching(core, downloads)
        self._following = Following(core, sync, searching, downloads)
        self._reclaiming = Reclaiming(core, store, owned, access, sync)
        self.publishing = Publishing(core, store, owned, policies, sync)
        self.integrity = Integrity(core, store, owned, downloads)
        self.peer_routes = [ProductPeerRoutes(core, store, access, searching)]
        self.local_routes = [
            OwnerRoutes(self.publishing, policies, Distribution(core, access)),
            ReaderRoutes(store, searching, self.fetching, downloads, copies),
            SubscriptionRoutes(core, subscribed, folders, sync),
        ]

    async def start(self) -> None:
        await self.downloads.start()
        for part in (self.sync, self._folders, self._following, self._reclaiming):
            part.start()
        self._core.tasks.repeat(
            lambda: self._core.database.write(self.store.delete_discarded),
            "deleting files",
            when=[self.store.has_discards],
        )

    def at_restore(self, tx: Transaction) -> None:
        distrust_unsent_changes(tx)
        tx.run(sa.update(subscriptions).values(pending=False))
        compare_everything(tx, relist=True)

    def when_back_after_restore(self, tx: Transaction) -> None:
        self._reclaiming.after_restore(tx)

    def when_peer_restored(self, tx: Transaction, unit: str) -> None:
        # Until it had caught up, it denied its later products and offered old versions.
        list_again(tx)
        tx.on_commit(self.sync.progressed.fire)

    async def waiting(self) -> list[Waiting]:
        return [
            *await self.sync.waiting(),
            *await self.downloads.waiting(),
            *self._folders.waiting(),
            *await self._reclaiming.waiting(),
        ]
