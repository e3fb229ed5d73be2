"""Asking a server for just what a limit allows, and then for one more."""

import json

from tests.hard_use.edges import lowered
from tests.hard_use.world import API

JSON = {"Content-Type": "application/json"}


class Edges:
    def __init__(self, caller, monkeypatch):
        self.caller, self._monkeypatch = caller, monkeypatch

    async def send(self, method, path, body=None):
        path = path if path.startswith("/") else f"{API}/{path}"
        async with self.caller.open(method, path, body, JSON) as reply:
            return reply.status, await reply.read()

    async def ok(self, *request):
        status, content = await self.send(*request)
        assert status < 300, (request[:2], content[:300])
        return json.loads(content) if content[:1] in (b"{", b"[") else content

    async def refuses(self, most, *request):
        status, content = await self.send(*request)
        assert status in (400, 403, 413, 429), (request[:2], status, content[:300])
        names = (f"{most}", f"{most:,}", f"{most >> 20} MiB")
        assert any(name.encode() in content for name in names), (most, content[:300])

    async def size(self, limit, request, low=None):
        """`request` gives the method, path and body for a size. `limit` may name a constant."""
        most = lowered(self._monkeypatch, limit, low) if isinstance(limit, str) else limit
        await self.ok(*request(most))
        await self.refuses(most, *request(most + 1))

    async def count(self, constant, request, low=3, *, held=0, even_when_long=False):
        """`request` adds the thing of that number."""
        most = lowered(self._monkeypatch, constant, low, even_when_long=even_when_long)
        for number in range(held, most):
            await self.ok(*request(number))
        await self.refuses(most, *request(most))


def names(count, template="n{}"):
    return [template.format(number) for number in range(count)]
