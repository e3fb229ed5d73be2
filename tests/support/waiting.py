"""Waiting for something to come true, without making a test depend on how fast the machine is."""

import asyncio
import inspect
import time

PATIENCE_S = 60


async def eventually(check, equals=..., *, patience_s=None, every_s=0.05):
    """Return `check()`, awaited if need be, once it is true or equals what is given."""
    deadline = time.monotonic() + (patience_s or PATIENCE_S)
    while True:
        result = check()
        if inspect.isawaitable(result):
            result = await result
        if result if equals is ... else result == equals:
            return result
        assert time.monotonic() < deadline, f"Still {result!r}, and not {equals!r}"
        await asyncio.sleep(every_s)
