"""The calling side of a link between servers: it signs in, and every failure is a refusal."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from email.utils import parsedate_to_datetime
from typing import Any, Protocol, TypeVar

import aiohttp
import msgspec
from aiohttp.http import HttpProcessingError

from talaia.wire.api.accounts import Token
from talaia.wire.dialling import Dial, DialledConnector
from talaia.wire.errors import BadReply, Refusal, Unauthorized, Unreachable
from talaia.wire.limits import MAX_REPLY_BYTES
from talaia.wire.protocol.membership import REVOCATIONS_HEADER, Challenge, Proof, SignIn

T = TypeVar("T")

# A link is given up when nothing arrives for this long, however long the whole exchange takes.
SILENCE_S = 30
# The dialler chooses where to connect, so the host in a URL is only a placeholder.
_BASE = "http://talaia"
_SLOWEST_BYTES_PER_S = 1000


class Credentials(Protocol):
    def sign_in(self, proof: Proof) -> SignIn: ...


class Empty(msgspec.Struct):
    pass


class Link:
    def __init__(
        self,
        name: str,
        server_key: str,
        dial: Dial,
        credentials: Credentials | None = None,
        on_reply: Callable[["Link", str], object] = lambda link, digest: None,
    ) -> None:
        """`on_reply` hears of every reply, with the server's digest of its revocation list."""
        self.name = name
        self.server_key = server_key
        self.clock_ahead_s: float | None = None
        self._credentials = credentials
        self._on_reply = on_reply
        self._token: str | None = None
        self._signing_in = asyncio.Lock()
        self._sign_in_failure: Refusal | None = None
        self._connector = DialledConnector(dial)
        self._session = aiohttp.ClientSession(
            _BASE,
            connector=self._connector,
            timeout=aiohttp.ClientTimeout(sock_read=SILENCE_S),
            auto_decompress=False,
            skip_auto_headers=("Accept", "Accept-Encoding", "User-Agent"),
            cookie_jar=aiohttp.DummyCookieJar(),
        )

    async def aclose(self) -> None:
        await self._session.close()

    async def call(
        self,
        method: str,
        path: str,
        reply: type[T],
        body: object = None,
        *,
        query: Mapping[str, Any] | None = None,
        signed_in: bool = True,
    ) -> T:
        async with self.open(method, path, body, query=query, signed_in=signed_in) as response:
            content = await self._read(response)
        try:
            return msgspec.json.decode(content, type=reply)
        except (ValueError, RecursionError) as error:
            raise BadReply(f"{self.name} answered with something unusable: {error}.") from error

    @contextlib.asynccontextmanager
    async def open(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        query: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        signed_in: bool = True,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """A successful response, to be read inside the block. Requests must be safe to repeat."""
        data = None if body is None else msgspec.json.encode(body)
        # A body that sits in the kernel's buffer looks sent, and a slow link is not a silent one.
        patience = SILENCE_S + len(data or b"") / _SLOWEST_BYTES_PER_S
        with self._translating():
            for last_try in (False, True):
                sent = {**(headers or {}), **(await self._authorization() if signed_in else {})}
                try:
                    response = await self._session.request(
                        method,
                        path,
                        data=data and aiohttp.BytesPayload(data, content_type="application/json"),
                        params=query,
                        headers=sent,
                        allow_redirects=False,
                        timeout=aiohttp.ClientTimeout(sock_read=patience),
                    )
                except (aiohttp.ServerDisconnectedError, aiohttp.ClientOSError):
                    # A pooled connection may have died while idle.
                    if last_try:
                        raise
                    continue
                async with response:
                    self._note(response.headers)
                    if response.status < 300:
                        yield response
                        return
                    refusal = Refusal.from_wire(response.status, await self._read(response))
                if last_try or not (signed_in and isinstance(refusal, Unauthorized)):
                    raise self._passed_on(refusal)
                self._token = None

    async def websocket(
        self,
        path: str,
        query: Mapping[str, str] | None = None,
        *,
        signed_in: bool = True,
        headers: Mapping[str, str] | None = None,
    ) -> aiohttp.ClientWebSocketResponse[Any]:
        with self._translating():
            try:
                sent = {**(headers or {}), **(await self._authorization() if signed_in else {})}
                async with asyncio.timeout(SILENCE_S):
                    return await self._session.ws_connect(path, params=query, headers=sent)
            except aiohttp.WSServerHandshakeError as error:
                if error.status == 401:
                    self._token = None
                raise

    def drop_idle(self) -> None:
        self._connector.drop_idle()

    def sign_out(self) -> None:
        self._token = None

    async def new_token(self) -> Token:
        assert self._credentials is not None
        asked = await self.call("POST", "/auth/challenge", Challenge, signed_in=False)
        body = self._credentials.sign_in(Proof(self.server_key, asked.challenge))
        token = await self.call("POST", "/auth/token", Token, body, signed_in=False)
        if not (token.token.isascii() and token.token.isprintable()):
            raise BadReply(f"{self.name} issued a token that cannot be sent.")
        return token

    async def _authorization(self) -> dict[str, str]:
        earlier_failure = self._sign_in_failure
        async with self._signing_in:
            if self._token is None:
                # Those who waited share the outcome, or each would wait out a timeout in turn.
                if self._sign_in_failure and self._sign_in_failure is not earlier_failure:
                    raise self._sign_in_failure
                try:
                    self._token = (await self.new_token()).token
                except Refusal as failure:
                    self._sign_in_failure = failure
                    raise
            return {"Authorization": f"Bearer {self._token}"}

    async def _read(self, response: aiohttp.ClientResponse) -> bytes:
        content = bytearray()
        async for chunk in response.content.iter_any():
            content += chunk
            if len(content) > MAX_REPLY_BYTES:
                raise BadReply(f"{self.name} answered with more than {MAX_REPLY_BYTES:,} bytes.")
        return bytes(content)

    def _note(self, headers: Mapping[str, str]) -> None:
        with contextlib.suppress(ValueError, OverflowError):
            their_time = parsedate_to_datetime(headers.get("Date", "")).timestamp()
            self.clock_ahead_s = their_time - time.time()
        self._on_reply(self, headers.get(REVOCATIONS_HEADER, ""))

    def _passed_on(self, refusal: Refusal) -> Refusal:
        """Another server's 401 must not reach our own user as if their token were at fault."""
        if refusal.status in (401, 500) or isinstance(refusal, BadReply):
            return BadReply(f"{self.name} refused: {refusal}")
        return refusal

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except Unreachable as error:
            if str(error).startswith(self.name):
                raise
            raise Unreachable(f"{self.name} cannot be reached: {error}.") from error
        except TimeoutError as error:
            # What silenced this connection has probably silenced those in the pool too.
            self.drop_idle()
            raise Unreachable(f"{self.name} stopped answering.") from error
        except (aiohttp.ClientError, ConnectionError, HttpProcessingError) as error:
            raise Unreachable(f"{self.name} cannot be reached: the link broke.") from error
        except RuntimeError as error:
            # The link was replaced under us, because the server's key changed.
            if not self._session.closed:
                raise
            raise Unreachable(f"{self.name} cannot be reached: the link closed.") from error
