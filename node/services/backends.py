"""Running a service once: a command or an HTTP endpoint, JSON in and bytes out.

A caller's values reach it only inside that JSON: never in a command line, the environment or a URL.
"""

import asyncio
import contextlib
import logging
import os
import signal
import sys
import tempfile
from collections.abc import AsyncGenerator

import aiohttp
import msgspec

from talaia.wire.api.services import Definition, Value

_BLOCK_BYTES = 2**16
# The node's own environment may hold tokens, which the command has no business with.
_INHERITED = ("PATH", "HOME", "LANG", "LC_ALL", "TMPDIR", "TZ")
# Kills the process group that it is told of once its input ends, which it does when the node dies.
# Otherwise a run would go on with nobody timing it.
_WATCHDOG = "import os, sys; group = int(sys.stdin.read() or 0); group and os.killpg(group, 9)"
log = logging.getLogger("talaia")


class RunFailed(Exception):
    """Its text goes to the caller, so it says nothing of this machine."""


async def output_of(
    service: Definition, parameters: dict[str, Value]
) -> AsyncGenerator[bytes, None]:
    """The result as it is produced. Closing the generator stops the run."""
    start = _watched_output if service.command else _http_output
    deadline, size = asyncio.get_running_loop().time() + service.timeout_s, 0
    async with contextlib.aclosing(start(service, msgspec.json.encode(parameters))) as output:
        while True:
            try:
                async with asyncio.timeout_at(deadline):
                    block = await anext(output, None)
            except TimeoutError:
                raise RunFailed(f"It passed its time limit of {service.timeout_s:g} s.") from None
            if block is None:
                return
            size += len(block)
            if size > service.max_result_bytes:
                raise RunFailed(f"Its result passed {service.max_result_bytes:,} bytes.")
            yield block


async def _watched_output(service: Definition, request: bytes) -> AsyncGenerator[bytes, None]:
    watchdog = await asyncio.create_subprocess_exec(
        *(sys.executable, "-I", "-S", "-c", _WATCHDOG),
        stdin=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
        start_new_session=True,
    )
    assert watchdog.stdin is not None
    try:
        async with contextlib.aclosing(_command_output(service, request, watchdog.stdin)) as output:
            async for block in output:
                yield block
    finally:
        with contextlib.suppress(ProcessLookupError):
            watchdog.kill()
        await watchdog.wait()


async def _command_output(
    service: Definition, request: bytes, watchdog: asyncio.StreamWriter
) -> AsyncGenerator[bytes, None]:
    # Files and not pipes, so a command that reads no input or logs a great deal cannot block.
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as complaints:
        given.write(request)
        given.seek(0)
        try:
            process = await asyncio.create_subprocess_exec(
                *service.command,
                cwd=service.directory or None,
                env={name: os.environ[name] for name in _INHERITED if name in os.environ},
                stdin=given,
                stdout=asyncio.subprocess.PIPE,
                stderr=complaints,
                start_new_session=True,
            )
        except OSError as error:
            log.warning("The service %s cannot be started: %s", service.name, error)
            raise RunFailed("Its command cannot be started.") from error
        assert process.stdout is not None
        try:
            watchdog.write(str(process.pid).encode())
            while block := await process.stdout.read(_BLOCK_BYTES):
                yield block
            status = await process.wait()
        finally:
            # Its whole process group, so that nothing which it started runs on.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(process.communicate(), 1)
        if status != 0:
            complaints.seek(max(0, complaints.seek(0, os.SEEK_END) - 2000))
            last_words = complaints.read().decode(errors="replace").strip()
            log.warning("The service %s ended with status %d: %s", service.name, status, last_words)
            raise RunFailed(f"Its command ended with status {status}.")


async def _http_output(service: Definition, request: bytes) -> AsyncGenerator[bytes, None]:
    headers = {"Content-Type": "application/json"}
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout()) as session,
            session.post(
                service.url, data=request, headers=headers, allow_redirects=False
            ) as reply,
        ):
            if reply.status != 200:
                raise RunFailed(f"Its endpoint answered with status {reply.status}.")
            async for block in reply.content.iter_chunked(_BLOCK_BYTES):
                yield block
    except aiohttp.ClientError as error:
        # Some errors quote the URL and the request's headers, where its password is.
        quotes_request = isinstance(error, aiohttp.ClientResponseError | aiohttp.InvalidURL)
        cause = type(error).__name__ if quotes_request else error
        log.warning("The endpoint of the service %s failed: %s", service.name, cause)
        raise RunFailed("Its endpoint cannot be reached, or broke off.") from error
