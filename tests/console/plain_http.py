"""A browser without JavaScript, for what needs no Chromium."""

import re
from typing import NamedTuple

import aiohttp
from yarl import URL

from tests.console.browsing import origin_of


class Answer(NamedTuple):
    status: int
    headers: object
    body: bytes

    @property
    def text(self):
        return self.body.decode()


class PlainBrowser:
    def __init__(self, server, jar=None):
        self.server, self.token = server, ""
        self.jar = aiohttp.CookieJar(unsafe=True) if jar is None else jar

    async def send(self, method, path, **options):
        target = URL(origin_of(self.server) + path, encoded=True)
        async with (
            aiohttp.ClientSession(cookie_jar=self.jar) as session,
            session.request(method, target, allow_redirects=False, **options) as response,
        ):
            answer = Answer(response.status, response.headers, await response.read())
        if found := re.search(rb'name="csrf" content="([^"]+)"', answer.body):
            self.token = found[1].decode()
        return answer

    async def get(self, path, **headers):
        return await self.send("GET", path, headers=headers)

    async def post(self, path, headers=None, **fields):
        return await self.send("POST", path, headers=headers, data={"csrf": self.token} | fields)

    async def use_link(self, link):
        await self.get("/console/me" if await self.is_signed_in() else "/console/sign-in")
        return await self.post("/console/enter", key=URL(link.url).query["key"])

    async def sign_in(self, account="admin", role=None):
        if role is not None:
            await self.server.api.set_account(account, role)
        await self.use_link(await self.server.api.sign_in_link(account))
        assert await self.is_signed_in()
        return self

    async def try_password(self, name, password):
        await self.get("/console/sign-in")
        return await self.post("/console/sign-in", name=name, password=password)

    async def is_signed_in(self):
        return (await self.get("/console/me")).status == 200
