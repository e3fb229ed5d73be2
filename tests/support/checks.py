"""Assertions that many tests share."""

import asyncio
import contextlib
import random

import pytest

from talaia.client import Refusal


async def refused(request, code):
    """Await a request that must be refused with this code, and return the refusal's text."""
    with pytest.raises(Refusal) as caught:
        await request
    assert caught.value.code == code, str(caught.value)
    return str(caught.value)


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def contents(folder):
    """Every file in a subscription's folder, hidden ones too."""
    found = {}
    for path in folder.glob("*"):
        # A new version has a passing name for an instant before it replaces the old one.
        with contextlib.suppress(FileNotFoundError):
            found[path.name] = path.read_bytes()
    return found


async def cancelled(task):
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
