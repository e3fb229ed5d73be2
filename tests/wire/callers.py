"""Plain HTTP clients of real servers: what a third party's program would send and see."""

import asyncio
import contextlib
import copy
import json
from typing import NamedTuple

import aiohttp
import pytest
from yarl import URL

from talaia.acl.invitations import JoinRequest, read_invitation
from talaia.acl.keys import Key
from talaia.wire.errors import Refusal
from talaia.wire.protocol.membership import Proof
from talaia.wire.tls import pinned_context
from talaia.wire.tokens import home_admin_token
from tests.support.waiting import PATIENCE_S


class Reply(NamedTuple):
    status: int
    json: object

    @property
    def refusal(self):
        """The status and code of an error, which must have the one shape."""
        assert set(self.json) == {"error", "code"} and self.json["error"], self
        return self.status, self.json["code"]


@contextlib.contextmanager
def refused(code, saying=None):
    with pytest.raises(Refusal, match=saying) as caught:
        yield
    assert caught.value.code == code, caught.value


class Caller:
    def __init__(self, port, tls=None, token=None):
        self.port, self.tls, self.token = port, tls, token

    @classmethod
    def of_peers(cls, server, token=None):
        return cls(server.port, pinned_context(server.key.public), token)

    @classmethod
    def of_api(cls, server, token=None):
        return cls(server.api_port, None, token or home_admin_token(server.home.read_seed()))

    @contextlib.asynccontextmanager
    async def open(self, method, path, body=None, headers=()):
        url = f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}{path}"
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        async with (
            aiohttp.ClientSession() as session,
            session.request(
                method,
                URL(url, encoded=True),
                data=data and aiohttp.BytesPayload(data),
                headers=dict(headers) | self._authorization(),
                ssl=self.tls or True,
            ) as response,
        ):
            yield response

    async def send(self, method, path, body=None, headers=()):
        async with self.open(method, path, body, headers) as response:
            return Reply(response.status, await response.json())

    async def ok(self, method, path, body=None):
        reply = await self.send(method, path, body)
        assert reply.status == 200, reply
        return reply.json

    @contextlib.asynccontextmanager
    async def begin(self, request_line, *headers):
        """Send the head of a request byte for byte, and hand over the connection."""
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port, ssl=self.tls)
        own = [f"{name}: {value}".encode() for name, value in self._authorization().items()]
        lines = [request_line, b"Host: localhost", b"Connection: close", *own, *headers]
        writer.write(b"\r\n".join(lines) + b"\r\n\r\n")
        try:
            yield reader, writer
        finally:
            writer.transport.abort()

    def _authorization(self):
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}


async def read_reply(reader):
    head = (await reader.readuntil(b"\r\n\r\n")).lower()
    length = int(head.partition(b"content-length: ")[2].split()[0])
    return Reply(int(head.split()[1]), json.loads(await reader.readexactly(length)))


async def redeem(catalogue, invitation, key):
    invited = read_invitation(invitation)
    request = key.sign(JoinRequest(invited.federation, invited.secret, key.public))
    return await Caller.of_peers(catalogue).send("POST", "/catalogue/join", {"request": request})


async def sign_in_body(server, key, card, *, proof_for=None):
    asked = await Caller.of_peers(server).ok("POST", "/auth/challenge")
    proof = Proof((proof_for or server).key.public, asked["challenge"])
    return {"card": card, "proof": key.sign(proof)}


async def sign_in(server, key, card):
    body = await sign_in_body(server, key, card)
    return await Caller.of_peers(server).send("POST", "/auth/token", body)


class Member(Caller):
    """A unit as a client of the catalogue, whether or not it runs a node."""

    @classmethod
    async def join(cls, federation, unit, **attributes):
        catalogue, key = federation.catalogue, Key.generate()
        invited = await catalogue.api.invite(unit, {k: [v] for k, v in attributes.items()})
        card = (await redeem(catalogue, invited.invitation, key)).json["card"]
        member = cls.of_peers(catalogue, (await sign_in(catalogue, key, card)).json["token"])
        member.unit, member.key, member.card = unit, key, card
        return member

    @classmethod
    async def of_node(cls, node):
        return cls.of_peers(node.federation.catalogue, (await node.api.catalogue_token()).token)

    def at(self, replica):
        """The same unit with the same token, as a client of another replica."""
        member = copy.copy(self)
        member.port = replica.port
        return member

    async def publish(self, name, *rules):
        return await self.ok("POST", "/catalogue/pub", {"CD": name, "AccessRights": rules})

    async def withdraw(self, name):
        await self.ok("DELETE", "/catalogue/pub", {"CD": name})

    async def subscribe(self, pattern):
        return await self.ok("POST", "/catalogue/sub", {"CD": pattern})

    async def query(self, pattern="/", **options):
        return await self.ok("POST", "/catalogue/query", {"CD": pattern, **options})

    async def found(self, pattern="/"):
        return [entry["CD"] for entry in (await self.query(pattern))["publications"]]

    async def post(self, *letters):
        return await self.send("POST", "/catalogue/mail", {"letters": letters})

    @contextlib.asynccontextmanager
    async def events(self, cursor="", headers=()):
        async with self.open("GET", f"/catalogue/events?cursor={cursor}", None, headers) as reply:
            assert reply.status == 200, await reply.text()
            stream = EventStream(self, reply.content)
            kind, stream.hello = await stream.next()
            assert kind == "hello"
            yield stream


class EventStream:
    def __init__(self, member, content):
        self.cursor = None
        self._member, self._content, self._unread = member, content, b""

    async def next(self):
        """The next frame's kind and data. Raises a client error if the stream is cut."""
        async with asyncio.timeout(PATIENCE_S):
            while b"\n\n" not in self._unread:
                chunk = await self._content.readany()
                assert chunk, "The stream ended."
                self._unread += chunk
        block, _, self._unread = self._unread.partition(b"\n\n")
        fields = dict(line.partition(": ")[::2] for line in block.decode().split("\n"))
        self.cursor = fields.get("id", self.cursor)
        return fields.get("event"), json.loads(fields.get("data", "null"))

    async def first(self, kind):
        async with asyncio.timeout(PATIENCE_S):
            while (frame := await self.next())[0] != kind:
                pass
        return frame[1]

    async def so_far(self, kind):
        """The data of all stored events of this kind up to now, which a letter to oneself marks."""
        marker = f"marker {Key.generate().public}"
        await self._member.post({"to": self._member.unit, "id": marker, "parcel": marker})
        frames = []
        async with asyncio.timeout(PATIENCE_S):
            while (frame := await self.next()) != ("mail", {"parcel": marker}):
                frames.append(frame)
            before = self.cursor
            while self.cursor == before:
                await self.next()
        return [data for found, data in frames if found == kind]

    async def told(self):
        return [notice["publication"]["CD"] for notice in await self.so_far("publication")]

    async def mail(self):
        parcels = [mail["parcel"] for mail in await self.so_far("mail")]
        return [parcel for parcel in parcels if not parcel.startswith("marker ")]

    async def ended(self):
        with pytest.raises(aiohttp.ClientError):
            async with asyncio.timeout(PATIENCE_S):
                while await self._content.readany():
                    pass
