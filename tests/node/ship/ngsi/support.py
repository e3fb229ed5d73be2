"""A plain HTTP client of a ship's broker, and the payloads that the tests share."""

import itertools
import json
from typing import NamedTuple

import aiohttp
from aiohttp import web

from talaia.node.ship.settings import ShipSettings
from talaia.wire.tokens import home_admin_token
from tests.node.alerts.servers import WebServer
from tests.support.waiting import eventually

MMSI = 237000001
SETTINGS = {"ship": ShipSettings(name="Elyros", mmsi=MMSI)}
LD = {"Content-Type": "application/ld+json"}
NULL = "urn:ngsi-ld:null"

_serial = itertools.count()


def fresh(kind="Thing"):
    """A type that no other test uses."""
    return f"{kind}{next(_serial)}"


def link(url):
    return {"Link": f'<{url}>; rel="http://www.w3.org/ns/json-ld#context"'}


def prop(value, **more):
    return {"type": "Property", "value": value, **more}


def point(longitude, latitude):
    return {"type": "Point", "coordinates": [longitude, latitude]}


class Reply(NamedTuple):
    status: int
    json: object
    headers: object

    @property
    def problem(self):
        """The status and type of an error, which must be ETSI's problem details."""
        assert self.json.keys() == {"type", "title", "status", "detail"}, self
        assert self.json["status"] == self.status
        base, _, name = self.json["type"].rpartition("/")
        assert base == "https://uri.etsi.org/ngsi-ld/errors"
        return self.status, name


class Ngsi:
    def __init__(self, node, token=None):
        self.node, self.api = node, node.api
        self.origin = f"http://127.0.0.1:{node.api_port}"
        self.token = home_admin_token(node.home.read_seed()) if token is None else token

    async def as_role(self, role):
        await self.node.api.set_account(role, role)
        return Ngsi(self.node, (await self.node.api.token(role)).token)

    async def send(self, method, path, body=None, headers=(), **query):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        own = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        url = self.origin + (path if path.startswith("/") else f"/ngsi-ld/v1/{path}")
        async with aiohttp.request(
            method,
            url,
            data=data and aiohttp.BytesPayload(data),
            headers=own | dict(headers),
            params=query or None,
        ) as response:
            content = await response.read()
            return Reply(response.status, json.loads(content or "null"), response.headers)

    async def ok(self, status, method, path, body=None, headers=(), **query):
        reply = await self.send(method, path, body, headers, **query)
        assert reply.status == status, reply.json
        return reply.json

    async def get(self, path, headers=(), **query):
        return await self.ok(200, "GET", path, None, headers, **query)

    async def values(self, id, **query):
        return await self.get(f"entities/{id}", options="keyValues", **query)

    async def ids(self, headers=(), **query):
        return [entity["id"] for entity in await self.get("entities", headers, **query)]

    async def create(self, kind, name="1", /, **attributes):
        id = f"urn:ngsi-ld:{kind}:{name}"
        await self.ok(201, "POST", "entities", {"id": id, "type": kind, **attributes})
        return id

    async def update(self, id, **attributes):
        await self.ok(204, "PATCH", f"entities/{id}/attrs", attributes)

    async def subscribe(self, kind, uri, endpoint=(), notification=(), **members):
        delivery = {"endpoint": {"uri": uri, **dict(endpoint)}, **dict(notification)}
        body = {"type": "Subscription", "entities": [{"type": kind}], "notification": delivery}
        reply = await self.send("POST", "subscriptions", body | members)
        assert reply.status == 201, reply.json
        return reply.headers["Location"]

    async def tell(self, topic, message):
        await self.ok(200, "POST", f"/api/v1/ship/topics/{topic}", message)


class Receiver(WebServer):
    """Answers with each of `statuses` in turn, and from then on with 204."""

    def __init__(self, *statuses):
        super().__init__(self._answer)
        self._statuses = list(statuses)

    async def _answer(self, request):
        return web.Response(status=self._statuses.pop(0) if self._statuses else 204)

    @property
    def bodies(self):
        return [json.loads(request.body) for request in self.requests]

    async def entities(self, count):
        def so_far():
            return [entity for body in self.bodies for entity in body["data"]]

        await eventually(lambda: len(so_far()) >= count)
        return so_far()
