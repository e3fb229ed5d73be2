"""Bringing a file from another unit into a draft, from wherever the draft stops."""

from collections.abc import AsyncIterator, Callable

import aiohttp

from talaia.acl.manifests import Manifest
from talaia.node.network.pacing import Pacer
from talaia.node.products.store import Draft
from talaia.wire.errors import BadReply, Tampered
from talaia.wire.link import Link


async def receive_file(
    link: Link,
    path: str,
    manifest: Manifest,
    draft: Draft,
    pacer: Pacer,
    on_progress: Callable[[int], object] = lambda received: None,
) -> None:
    """Return only when the draft holds exactly what the manifest describes, on disk."""
    resumed = 0 < draft.size <= manifest.size
    if not resumed:
        draft.start_over()
    on_progress(draft.size)
    if draft.size < manifest.size:
        headers = {"Range": f"bytes={draft.size}-"} if draft.size else {}
        async with link.open("GET", path, headers=headers) as response:
            if response.status == 200:
                draft.start_over()
            _check_headers(link, response, manifest, draft.size)
            await draft.fill(_paced(response, pacer, draft.size, on_progress))
    if draft.sha256 == manifest.sha256:
        await draft.sync()
        return None
    draft.start_over()
    if resumed:
        # The part from before may be at fault: a power cut can leave a file with a garbled end.
        return await receive_file(link, path, manifest, draft, pacer, on_progress)
    raise Tampered(
        f"The file from {link.name} is not the one that its owner signed, and was thrown away. "
        f"Ask {link.name} to run `talaia doctor`."
    )


def _check_headers(
    link: Link, response: aiohttp.ClientResponse, manifest: Manifest, start: int
) -> None:
    """Keep an error page out of a draft that may have taken hours to come this far."""
    expected_range = f"bytes {start}-{manifest.size - 1}/{manifest.size}"
    if (
        response.content_length != manifest.size - start
        or response.headers.get("ETag") != f'"{manifest.sha256}"'
        or (start and response.headers.get("Content-Range") != expected_range)
    ):
        raise BadReply(f"{link.name} answered with something other than the file.")


async def _paced(
    response: aiohttp.ClientResponse,
    pacer: Pacer,
    received: int,
    on_progress: Callable[[int], object],
) -> AsyncIterator[bytes]:
    async for chunk in response.content.iter_chunked(pacer.chunk_bytes):
        await pacer.turn(len(chunk))
        received += len(chunk)
        on_progress(received)
        yield chunk
