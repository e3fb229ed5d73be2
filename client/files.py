"""Streaming a file to and from the node, with progress."""

import asyncio
import hashlib
import os
import secrets
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import BinaryIO, Literal

import aiohttp

from talaia.wire.errors import BadSettings, Tampered

# Told the stage, the bytes done and, if it is known, their total.
Progress = Callable[[Literal["uploading", "fetching", "saving"], int, int | None], object]

_BLOCK_BYTES = 2**20


def no_progress(stage: str, done: int, total: int | None) -> None:
    pass


async def read_blocks(file: BinaryIO, size: int | None, progress: Progress) -> AsyncIterator[bytes]:
    done = 0
    while block := await _read_block(file):
        yield block
        done += len(block)
        progress("uploading", done, size)


async def _read_block(file: BinaryIO) -> bytes:
    try:
        return await asyncio.to_thread(file.read, _BLOCK_BYTES)
    except OSError as error:
        raise BadSettings(f"Cannot read {file.name}: {error.strerror}.") from error


async def copy_verified(
    response: aiohttp.ClientResponse, file: BinaryIO, sha256: str, progress: Progress
) -> None:
    digest, done = hashlib.sha256(), 0
    async for block in response.content.iter_chunked(_BLOCK_BYTES):
        digest.update(block)
        await asyncio.to_thread(file.write, block)
        done += len(block)
        progress("saving", done, response.content_length)
    if digest.hexdigest() != sha256:
        raise Tampered("The node's stored copy is damaged. Run `talaia doctor --repair`.")


async def save_verified(
    response: aiohttp.ClientResponse, target: Path, sha256: str, progress: Progress
) -> None:
    """`target` changes only once all of it has arrived and matches."""
    if target.exists() and not target.is_file():
        # A device or a pipe is written to, never replaced.
        with target.open("wb") as stream:
            return await copy_verified(response, stream, sha256, progress)
    target = target.resolve()
    draft = target.with_name(f".talaia-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            await copy_verified(response, file, sha256, progress)
            file.flush()
            await asyncio.to_thread(os.fsync, file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
