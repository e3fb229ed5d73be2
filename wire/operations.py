"""Calling the local API from inside its server, with the checks and the record of a request."""

import contextlib
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar, cast

import msgspec
from aiohttp import web

from talaia.wire.accounts import Accounts, require_role
from talaia.wire.api.accounts import Account
from talaia.wire.audit import Actor, AuditLog
from talaia.wire.errors import BadRequest, Forbidden, Unauthorized
from talaia.wire.routes import Route

T = TypeVar("T")
# A route's method, taken from its class: `AccountRoutes.set_account`.
Operation = Callable[..., Awaitable[T]]


class Operations:
    def __init__(self, routes: Sequence[Route], accounts: Accounts, audit: AuditLog) -> None:
        # A handler's name is its operation's ID in the OpenAPI description, so it is unique.
        self._routes = {found.handler.__name__: found for found in routes}
        self._accounts = accounts
        self._audit = audit

    def offers(self, operation: str) -> bool:
        """Some exist only on some servers, as a ship's do."""
        return operation in self._routes

    def allows(self, account: Account, operation: str) -> bool:
        try:
            require_role(account, self._routes[operation].access)
        except Forbidden:
            return False
        return True

    async def call(
        self, request: web.Request, name: str, operation: Operation[T], given: dict[str, object]
    ) -> T:
        """Act as the named account, in the role that it has at this moment."""
        found, account = self._routes[operation.__name__], self._accounts.find(name)
        if account is None:
            raise Unauthorized("The account has been removed.")
        async with contextlib.AsyncExitStack() as stack:
            arguments = dict(given)
            if found.is_audited(given):
                actor = Actor(account.name, "console", request.remote or "")
                recording = self._audit.recording(actor, operation.__name__, arguments)
                await stack.enter_async_context(recording)
            require_role(account, found.access)
            for part in {"body", "query"} & found.parameters.keys():
                arguments[part] = _checked(given.get(part, {}), found.parameters[part])
            if "request" in found.parameters:
                arguments["request"] = request
            return cast(T, await found.run(arguments, account))

    async def call_open(self, operation: Operation[T], **arguments: object) -> T:
        """Run a route that needs no account."""
        found = self._routes[operation.__name__]
        assert found.access == "open"
        for part in {"body", "query"} & found.parameters.keys():
            arguments[part] = _checked(arguments.get(part, {}), found.parameters[part])
        return cast(T, await found.run(arguments, None))


def _checked(value: object, kind: Any) -> object:
    """A struct's limits are checked only when it is decoded. A form's numbers come as text."""
    try:
        return msgspec.json.decode(msgspec.json.encode(value), type=kind, strict=False)
    except (ValueError, RecursionError) as error:
        raise BadRequest(f"The request is not as expected: {error}.") from error
