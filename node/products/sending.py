"""Sending a stored file over HTTP, whole or by range, in little memory whatever its size."""

import asyncio
import os
import re
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from talaia.acl.manifests import Manifest
from talaia.node.network.pacing import Pacer
from talaia.node.products.filenames import safe_name
from talaia.wire.errors import BadRange, Tampered, Unavailable
from talaia.wire.listener import keep_little_unsent

_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")
_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+-]+", re.ASCII)
_SMALLEST_CHUNK_BYTES = 2**14


def byte_range(header: str | None, size: int) -> range | None:
    """The bytes asked for. None means the whole file, which also answers several ranges at once."""
    found = _RANGE.fullmatch(header.strip()) if header else None
    if found is None or found.groups() == ("", ""):
        return None
    first, last = found.groups()
    if first:
        wanted = range(int(first), min(size, int(last) + 1) if last else size)
    else:
        wanted = range(max(0, size - int(last)), size)
    if not wanted:
        raise BadRange(f"The range lies outside the file, which has {size:,} bytes.")
    return wanted


async def send_file(
    request: web.Request,
    path: Path,
    manifest: Manifest,
    pacer: Pacer,
    check: Callable[[], Awaitable[None]] | None = None,
) -> web.StreamResponse:
    """`check` runs before every chunk, and stops the transfer by raising."""
    tag = f'"{manifest.sha256}"'
    unchanged = request.headers.get("If-Range", tag) == tag
    part = byte_range(request.headers.get("Range") if unchanged else None, manifest.size)
    response = web.StreamResponse(headers=_headers(manifest) | {"ETag": tag})
    if part is not None:
        response.set_status(206)
        response.headers["Content-Range"] = f"bytes {part.start}-{part[-1]}/{manifest.size}"
    wanted = range(manifest.size) if part is None else part
    response.content_length = len(wanted)
    try:
        file = path.open("rb", buffering=0)
    except FileNotFoundError:
        raise Unavailable(f"{manifest.unit}'s file is missing from the store for now.") from None
    with file:
        damaged = Tampered("The stored file is damaged. Its holder should run `talaia doctor`.")
        if os.fstat(file.fileno()).st_size != manifest.size:
            raise damaged
        keep_little_unsent(request)
        await response.prepare(request)
        offset, chunk_bytes = wanted.start, _SMALLEST_CHUNK_BYTES * 4
        while offset < wanted.stop:
            size = min(chunk_bytes, pacer.chunk_bytes, wanted.stop - offset)
            chunk = await asyncio.to_thread(os.pread, file.fileno(), size, offset)
            if not chunk:
                raise damaged
            await pacer.turn(len(chunk))
            if check is not None:
                await check()
            started = time.monotonic()
            await response.write(chunk)
            offset += len(chunk)
            # Large chunks are fast, and small ones let a slow transfer stop or yield promptly.
            quick = time.monotonic() - started < 0.02
            chunk_bytes = size * 2 if quick else max(_SMALLEST_CHUNK_BYTES, size // 4)
    return response


def _headers(manifest: Manifest) -> dict[str, str]:
    """Another unit chose the name and type, so a browser must save the file and never run it."""
    plain = _MEDIA_TYPE.fullmatch(manifest.media_type)
    filename = quote(safe_name(manifest.filename, manifest.id), safe="")
    return {
        "Content-Type": manifest.media_type if plain else "application/octet-stream",
        "Content-Disposition": f"attachment; filename*=UTF-8''{filename}",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "Accept-Ranges": "bytes",
    }
