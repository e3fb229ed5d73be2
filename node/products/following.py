"""Finding what subscriptions match when no notice will say so.

That is what was published before a subscription was made or while notices were being lost, and
everything while the catalogue is away: then the owners are asked, again and again.
"""

import asyncio
import functools
import time

import sqlalchemy as sa

from talaia.node.core import Core
from talaia.node.products.downloads import Downloads
from talaia.node.products.search import Searching
from talaia.node.products.subscriptions import active_subscriptions
from talaia.node.products.sync import CatalogueSync
from talaia.node.products.tables import subscriptions
from talaia.wire.database import Row
from talaia.wire.errors import BadName
from talaia.wire.limits import MAX_PAGE, MAX_PATTERNS
from talaia.wire.protocol.publications import Page, Search

POLL_EVERY_S = 3
# In a large federation a round takes longer, rather than more of the link.
_POLLS_PER_SECOND = 5
_POLL_ABSENT_EVERY_S = 15


class Following:
    def __init__(
        self, core: Core, sync: CatalogueSync, searching: Searching, downloads: Downloads
    ) -> None:
        self._core = core
        self._sync = sync
        self._searching = searching
        self._downloads = downloads
        self._next_poll: dict[str, tuple[float, asyncio.Event]] = {}
        self._digests: dict[tuple[str, int], str] = {}

    def start(self) -> None:
        self._core.tasks.repeat(self._list_new, "listing matches", when=[self._sync.progressed])
        self._core.tasks.repeat(self._poll_owners, "asking owners", every_s=0)

    async def _list_new(self) -> None:
        unlisted = await self._core.database.read(
            lambda tx: tx.find(subscriptions, active=True, pending=False, listed=False)
        )
        for row in unlisted:
            if self._core.uplink.connected:
                await self._list(row)

    async def _list(self, subscription: Row) -> None:
        search = Search(given=subscription.pattern, limit=MAX_PAGE)
        while True:
            try:
                page = await self._core.uplink.link.call("POST", "/catalogue/query", Page, search)
            except BadName:
                # The vocabulary has changed under the pattern, which now matches nothing.
                break
            await self._downloads.want_unless_held(page.publications)
            if page.next is None:
                break
            search.cursor = page.next
        same = sa.update(subscriptions).filter_by(
            id=subscription.id, revision=subscription.revision
        )
        await self._core.database.write(lambda tx: tx.run(same.values(listed=True)))

    async def _poll_owners(self) -> None:
        uplink = self._core.uplink
        while uplink.connected or uplink.is_shut_out:
            await uplink.changed.watch().wait()
        await asyncio.sleep(POLL_EVERY_S)
        texts = [row.pattern for row in await self._core.database.read(active_subscriptions)]
        for unit in self._core.peers.units() if texts else ():
            due_at, heard = self._next_poll.get(unit, (0.0, asyncio.Event()))
            if not uplink.connected and (time.monotonic() >= due_at or heard.is_set()):
                self._next_poll[unit] = (float("inf"), asyncio.Event())
                poll = self._core.tasks.spawn(self._poll(unit, texts), f"asking {unit}")
                poll.add_done_callback(functools.partial(self._schedule, unit))
                await asyncio.sleep(1 / _POLLS_PER_SECOND)

    async def _poll(self, unit: str, texts: list[str]) -> None:
        for start in range(0, len(texts), MAX_PATTERNS):
            last_digest = self._digests.get((unit, start), "")
            page = await self._searching.ask(unit, texts[start : start + MAX_PATTERNS], last_digest)
            if page.publications:
                await self._downloads.want_unless_held(page.publications)
            self._digests[unit, start] = page.digest

    def _schedule(self, unit: str, poll: "asyncio.Task[None]") -> None:
        failed = poll.cancelled() or poll.exception() is not None
        due_at = time.monotonic() + _POLL_ABSENT_EVERY_S * failed
        self._next_poll[unit] = (due_at, self._core.peers.heard[unit].watch())
