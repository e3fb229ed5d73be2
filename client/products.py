"""The node client's methods for products, subscriptions and policies."""

import asyncio
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from talaia.client.base import Client, listed, segment
from talaia.client.files import Progress, copy_verified, no_progress, read_blocks, save_verified
from talaia.wire.api import products as api
from talaia.wire.errors import Unreachable
from talaia.wire.limits import MAX_PAGE

StrPath = str | os.PathLike[str]

_POLL_S = 0.2
# A transfer that was under way is worth waiting for through a cut of this length.
_CUT_PATIENCE_S = 60


class ProductMethods(Client):
    async def publish(
        self,
        file: StrPath | bytes,
        name: str,
        to: Sequence[str] = (),
        *,
        private: bool = False,
        filename: str | None = None,
        media_type: str = "",
        progress: Progress = no_progress,
    ) -> api.OwnProduct:
        """Publish a file, or bytes. Without `to` or `private`, the sharing policies decide."""
        query = {"name": name, "to": listed(to), "private": private, "media_type": media_type}
        if isinstance(file, bytes):
            return await self._upload(query | {"filename": filename}, data=file)
        path = Path(file)
        query["filename"] = filename or os.fsencode(path.name).decode(errors="replace")
        with path.open("rb") as source:
            size = path.stat().st_size if path.is_file() else None
            # No Content-Length, so a file that is still growing cannot overrun it.
            return await self._upload(
                query | {"size": size}, data=read_blocks(source, size, progress)
            )

    async def products(self) -> list[api.OwnProduct]:
        return await self._call("GET", "products", list[api.OwnProduct])

    async def product(self, id: str) -> api.OwnProduct:
        return await self._call("GET", f"products/{segment(id)}", api.OwnProduct)

    async def versions(self, id: str) -> list[api.Product]:
        return await self._call("GET", f"products/{segment(id)}/versions", list[api.Product])

    async def share(self, id: str, to: Sequence[str]) -> api.OwnProduct:
        """Replace the rules. An empty list leaves the product to its owner alone."""
        rules = api.Rules(listed(to))
        return await self._call("PUT", f"products/{segment(id)}/rules", api.OwnProduct, rules)

    async def withdraw(self, id: str) -> api.OwnProduct:
        return await self._call("DELETE", f"products/{segment(id)}", api.OwnProduct)

    async def readers(self, to: Sequence[str]) -> api.Admitted:
        """The units that these rules would admit."""
        return await self._call("POST", "readers", api.Admitted, api.Rules(listed(to)))

    async def distribution(self, id: str) -> list[api.Recipient]:
        return await self._call("GET", f"products/{segment(id)}/distribution", list[api.Recipient])

    async def fetch_log(self, id: str | None = None) -> list[api.LogEntry]:
        """The whole log, newest first."""
        entries: list[api.LogEntry] = []
        while True:
            before = entries[-1].number if entries else None
            page = await self._call(
                "GET", "fetch-log", list[api.LogEntry], product=id, before=before
            )
            entries += page
            if len(page) < MAX_PAGE:
                return entries

    async def query(self, pattern: str = "/") -> api.Results:
        """Every match, newest first."""
        results = await self.query_page(pattern, MAX_PAGE)
        while results.next is not None:
            page = await self.query_page(pattern, MAX_PAGE, results.next)
            results.products += page.products
            results.next = page.next
        return results

    async def query_page(self, pattern: str, limit: int, cursor: str | None = None) -> api.Results:
        return await self._call("POST", "query", api.Results, api.Query(pattern, limit, cursor))

    async def fetch(
        self,
        id: str,
        target: StrPath | BinaryIO | None = None,
        *,
        version: int | None = None,
        wait_s: float = 0,
        progress: Progress = no_progress,
    ) -> api.Transfer:
        """Have the node fetch a product, and save it to `target` if one is given.

        `wait_s` is how long to wait for an owner that is out of reach.
        """
        transfer = await self._follow_transfer(id, version, wait_s, progress)
        if target is not None and transfer.product is not None:
            await self.save(transfer.product, target, progress)
        return transfer

    async def save(
        self, product: api.Product, target: StrPath | BinaryIO, progress: Progress = no_progress
    ) -> None:
        """Write that version to a path or a stream, checking its hash on the way."""
        path, sha256 = f"products/{segment(product.id)}/content", product.sha256 or ""
        async with self._open("GET", path, {"version": product.version}) as response:
            if isinstance(target, str | os.PathLike):
                await save_verified(response, Path(target), sha256, progress)
            else:
                await copy_verified(response, target, sha256, progress)

    async def cancel_fetch(self, id: str) -> None:
        await self._call("DELETE", f"products/{segment(id)}/transfer", dict)

    async def acknowledge(self, id: str) -> api.Received:
        return await self._call("POST", f"products/{segment(id)}/ack", api.Received)

    async def received(self) -> list[api.Received]:
        return await self._call("GET", "received", list[api.Received])

    async def subscribe(self, pattern: str, into: StrPath | None = None) -> api.Subscription:
        request = api.Subscribe(pattern, None if into is None else str(Path(into).absolute()))
        return await self._call("POST", "subscriptions", api.Subscription, request)

    async def unsubscribe(self, pattern: str) -> None:
        await self._call("DELETE", "subscriptions", dict, pattern=pattern)

    async def subscriptions(self) -> list[api.Subscription]:
        return await self._call("GET", "subscriptions", list[api.Subscription])

    async def set_policy(self, pattern: str, to: Sequence[str]) -> api.Admitted:
        return await self._call("PUT", "policies", api.Admitted, api.Policy(pattern, listed(to)))

    async def remove_policy(self, pattern: str) -> None:
        await self._call("DELETE", "policies", dict, pattern=pattern)

    async def policies(self) -> list[api.Policy]:
        return await self._call("GET", "policies", list[api.Policy])

    async def _upload(self, query: dict[str, object], data: object) -> api.OwnProduct:
        async with self._open("POST", "products", query, data=data) as response:
            return await self._decode(response, api.OwnProduct)

    async def _follow_transfer(
        self, id: str, version: int | None, wait_s: float, progress: Progress
    ) -> api.Transfer:
        path = f"products/{segment(id)}/transfer"
        transfer = await self._call("POST", path, api.Transfer, api.FetchRequest(version, _POLL_S))
        received, moved_at = 0, time.monotonic()
        while transfer.state != "done":
            progress("fetching", transfer.received, transfer.size)
            if transfer.received != received:
                received, moved_at = transfer.received, time.monotonic()
            if transfer.state == "waiting":
                if time.monotonic() - moved_at >= max(wait_s, _CUT_PATIENCE_S if received else 0):
                    raise Unreachable(
                        f"{transfer.problem} The node keeps trying: fetch again later."
                    )
                await asyncio.sleep(_POLL_S)
            transfer = await self._call("GET", path, api.Transfer, version=version, wait_s=_POLL_S)
        progress("fetching", transfer.received, transfer.size)
        return transfer
