"""What the clients of both servers share."""

import contextlib
import os
import shlex
import ssl
from collections.abc import AsyncIterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar
from urllib.parse import quote

import aiohttp
import msgspec

from talaia.wire.api.accounts import (
    Account,
    AuditEntry,
    LinkRequest,
    NewPassword,
    Role,
    SignInLink,
    Token,
    TokenRequest,
)
from talaia.wire.api.federation import DoctorRequest, Finding, Unit
from talaia.wire.errors import BadReply, BadRequest, Refusal, Unreachable
from talaia.wire.home import SERVE_COMMAND, Home, Kind
from talaia.wire.tokens import home_admin_token

T = TypeVar("T")


class Client:
    KIND: ClassVar[Kind]

    def __init__(
        self, url: str, token: str, tls: ssl.SSLContext | aiohttp.Fingerprint | bool = True
    ) -> None:
        """Use it with `async with`. `tls` says how to check the certificate of an https URL."""
        if not (token.isascii() and token.isprintable()):
            raise BadRequest("That is not a token. Get one with `talaia token`.")
        self.url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"}
        self._tls = tls

    @classmethod
    def for_home(cls, folder: str | os.PathLike[str], token: str | None = None) -> Self:
        """A client of the server that runs from this home, as its admin unless a token is given."""
        home = Home(Path(folder), cls.KIND)
        home.require()
        running = home.running()
        if running is None:
            raise Unreachable(
                f"The {cls.KIND} in {folder} is not running. "
                f"Start it with `{SERVE_COMMAND[cls.KIND]} --home {shlex.quote(str(folder))}`."
            )
        pin = running.certificate_sha256
        tls = aiohttp.Fingerprint(bytes.fromhex(pin)) if pin else True
        return cls(running.api, token or home_admin_token(home.read_seed()), tls)

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            headers=self._headers,
            connector=aiohttp.TCPConnector(ssl=self._tls),
            # Storing or checking a large file may take the server any length of time.
            timeout=aiohttp.ClientTimeout(connect=30),
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def units(self) -> list[Unit]:
        return await self._call("GET", "units", list[Unit])

    async def doctor(self, *, repair: bool = False) -> list[Finding]:
        return await self._call("POST", "doctor", list[Finding], DoctorRequest(repair))

    async def accounts(self) -> list[Account]:
        return await self._call("GET", "accounts", list[Account])

    async def set_account(self, name: str, role: Role, duties: Sequence[str] = ()) -> Account:
        return await self._call("PUT", "accounts", Account, Account(name, role, tuple(duties)))

    async def remove_account(self, name: str) -> None:
        await self._call("DELETE", "accounts", dict, name=name)

    async def token(self, account: str, hours: float = 12, *, metrics_only: bool = False) -> Token:
        return await self._call("POST", "tokens", Token, TokenRequest(account, hours, metrics_only))

    async def set_password(self, name: str, password: str) -> None:
        await self._call("PUT", "passwords", dict, NewPassword(name, password))

    async def sign_in_link(self, account: str, minutes: float = 15) -> SignInLink:
        return await self._call("POST", "sign-in-links", SignInLink, LinkRequest(account, minutes))

    async def audit(
        self, account: str | None = None, before: int | None = None, limit: int | None = None
    ) -> list[AuditEntry]:
        """One page, newest first. For the next, give the last entry's `number` as `before`."""
        query = {"account": account, "before": before, "limit": limit}
        return await self._call("GET", "audit", list[AuditEntry], **query)

    async def _call(
        self, method: str, path: str, reply: type[T], body: object = None, /, **query: Any
    ) -> T:
        async with self._open(method, path, query, body) as response:
            return await self._decode(response, reply)

    async def _decode(self, response: aiohttp.ClientResponse, reply: type[T]) -> T:
        try:
            return msgspec.json.decode(await response.read(), type=reply)
        except ValueError as error:
            raise BadReply(
                f"{self.url} does not answer like a Talaia {self.KIND}: {error}."
            ) from error

    @contextlib.asynccontextmanager
    async def _open(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any],
        body: object = None,
        **options: Any,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        try:
            if body is not None:
                content = msgspec.json.encode(body)
                options["data"] = aiohttp.BytesPayload(content, content_type="application/json")
            pairs = _query_pairs(query)
        except UnicodeError as error:
            raise BadRequest("Some of the text is not valid Unicode. Retype it.") from error
        url = f"{self.url}/api/v1/{path}"
        try:
            async with self._session.request(method, url, params=pairs, **options) as response:
                if response.status >= 300:
                    raise Refusal.from_wire(response.status, await response.read())
                yield response
        except (aiohttp.ClientError, TimeoutError) as error:
            # aiohttp reports a failure to read the body as a failure of the connection.
            if isinstance(error.__cause__, Refusal):
                raise error.__cause__ from None
            raise Unreachable(
                f"The {self.KIND} at {self.url} does not answer, or broke off. "
                f"Check that `{SERVE_COMMAND[self.KIND]}` is running."
            ) from error


def segment(text: str) -> str:
    """An ID as one step of a path, whatever it holds."""
    if not text.strip(" ."):
        raise BadRequest("The ID is empty.")
    return quote(text.strip(), safe="", errors="replace")


def listed(texts: Sequence[str]) -> list[str]:
    # One string is a sequence too, and would be read as an item for each of its letters.
    return [texts] if isinstance(texts, str) else list(texts)


def _query_pairs(query: Mapping[str, Any]) -> list[tuple[str, str]]:
    pairs = [
        (name, str(item).lower() if isinstance(item, bool) else str(item))
        for name, value in query.items()
        for item in (value if isinstance(value, list) else [value])
        if item is not None
    ]
    # A URL would drop what cannot be encoded, and so change the text without a word.
    "".join(text for _, text in pairs).encode()
    return pairs
