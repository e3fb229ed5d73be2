"""Many units as clients of a catalogue, light enough to leave the machine to the server."""

import asyncio
import contextlib
import os
import platform
import sys
import tempfile

import msgspec
import uvloop

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key
from talaia.wire.protocol.membership import Proof
from talaia.wire.tls import pinned_context
from tests.support.federation import DATABASES, Federation
from tests.support.postgres import Cluster


class Connection:
    """One TLS connection, with one request on it at a time."""

    token = ""

    @classmethod
    async def open(cls, server, token=""):
        self = cls()
        self.token = token
        self.reader, self.writer = await asyncio.open_connection(
            "127.0.0.1", server.port, ssl=pinned_context(server.key.public), limit=2**20
        )
        return self

    def send(self, method, path, body=None):
        content = b"" if body is None else msgspec.json.encode(body)
        head = (
            f"{method} {path} HTTP/1.1\r\nHost: talaia\r\nAuthorization: Bearer {self.token}\r\n"
            f"Content-Length: {len(content)}\r\n\r\n"
        )
        self.writer.write(head.encode() + content)

    async def call(self, method, path, body=None):
        return msgspec.json.decode(await self.ask(method, path, body))

    async def ask(self, method, path, body=None):
        self.send(method, path, body)
        head = await self.reader.readuntil(b"\r\n\r\n")
        length = int(head.partition(b"Content-Length: ")[2].partition(b"\r")[0])
        content = await self.reader.readexactly(length)
        assert head.startswith(b"HTTP/1.1 200"), content
        return content

    def close(self):
        self.writer.transport.abort()


async def enrol(catalogue, units):
    """Give each unit a card with the catalogue's key, and sign it in. Returns their tokens."""
    issuer, tokens = catalogue.key, {}

    async def in_turn(some):
        with contextlib.closing(await Connection.open(catalogue)) as link:
            for serial, unit in some:
                key = Key.generate()
                card = UnitCard(
                    federation=issuer.public,
                    unit=unit,
                    key=key.public,
                    serial=serial,
                    attributes={"country": ("ES",)},
                )
                challenge = (await link.call("POST", "/auth/challenge"))["challenge"]
                body = {
                    "card": issuer.sign(card),
                    "proof": key.sign(Proof(issuer.public, challenge)),
                }
                tokens[unit] = (await link.call("POST", "/auth/token", body))["token"]

    numbered = list(enumerate(units, start=1))
    await asyncio.gather(*(in_turn(numbered[first::32]) for first in range(32)))
    return [tokens[unit] for unit in units]


def run_on_each_database(benchmark):
    """Run `benchmark(federation, database)` on those that the command line names, or on both."""

    async def on(database):
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="talaia-bench-"))
            is_file = database == "sqlite"
            where = database if is_file else stack.enter_context(Cluster(durable=True))
            async with Federation(folder, processes=True, database=where) as federation:
                return await benchmark(federation, "SQLite" if is_file else "PostgreSQL")

    if not set(chosen := sys.argv[1:] or DATABASES) <= set(DATABASES):
        sys.exit(f"Name any of {', '.join(DATABASES)}, or none for both.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    met = [uvloop.run(on(database)) for database in chosen]
    print("Targets met." if all(met) else "TARGETS MISSED.")
    sys.exit(0 if all(met) else 1)
