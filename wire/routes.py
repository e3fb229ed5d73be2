"""Routes are methods marked with `@route`. Their annotations parse, guard and describe them.

A handler's parameters are filled by name: `body` from the JSON body, `query` from the query
string, `caller` with whoever the token names, `request` with the request itself, and any other
from the path. It returns a struct, None for `{}`, or a response of its own.
"""

import functools
import inspect
import typing
from collections.abc import Awaitable, Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast
from urllib.parse import unquote_to_bytes

import msgspec
from aiohttp import web
from msgspec.inspect import (
    CollectionType,
    Metadata,
    NoneType,
    StructType,
    Type,
    UnionType,
    type_info,
)

from talaia.wire.api.accounts import Role
from talaia.wire.errors import BadRequest
from talaia.wire.uploads import read_body

# Open to anyone, to any unit in good standing, or to local accounts from a role upwards.
# Any account may read metrics, and so may a token that is good for nothing else.
Access = Literal["open", "unit", "metrics"] | Role
# Whether a request changes something, perhaps according to the parameters in its path.
Changes = bool | Callable[[Mapping[str, object]], bool]
F = TypeVar("F", bound=Callable[..., Awaitable[Any]])
T = TypeVar("T")


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    access: Access
    takes_file: bool
    changes: Changes
    handler: Callable[..., Awaitable[Any]]
    parameters: dict[str, Any]
    reply: Any

    def is_audited(self, path: Mapping[str, object]) -> bool:
        return self.changes(path) if callable(self.changes) else self.changes

    async def parse(self, request: web.Request) -> dict[str, object]:
        """The handler's arguments, all but `caller`."""
        _require_utf8(request.raw_path)
        arguments: dict[str, object] = {}
        for name, kind in self.parameters.items():
            if name == "body":
                arguments[name] = await _parse_body(request, kind)
            elif name == "query":
                arguments[name] = _parse_query(request, kind)
            elif name == "request":
                arguments[name] = request
            elif name != "caller":
                arguments[name] = request.match_info[name]
        return arguments

    async def run(self, arguments: dict[str, object], caller: object) -> Any:
        if "caller" in self.parameters:
            arguments = arguments | {"caller": caller}
        return await self.handler(**arguments)

    async def call(self, arguments: dict[str, object], caller: object) -> web.StreamResponse:
        reply = await self.run(arguments, caller)
        if isinstance(reply, web.StreamResponse):
            return reply
        return json_response({} if reply is None else reply)


def route(
    method: str,
    path: str,
    access: Access,
    *,
    takes_file: bool = False,
    changes: Changes | None = None,
) -> Callable[[F], F]:
    """A local route that `changes` something is audited.

    Unless told otherwise, that is any but a GET or one that is open to viewers, who only ask.
    """
    if changes is None:
        changes = method != "GET" and access != "viewer"

    def mark(handler: F) -> F:
        vars(handler)["route"] = (method, path, access, takes_file, changes)
        return handler

    return mark


def routes_of(owner: object) -> Iterator[Route]:
    for name, function in inspect.getmembers(type(owner), inspect.isfunction):
        if "route" in vars(function):
            parameters = typing.get_type_hints(function, include_extras=True)
            reply = parameters.pop("return")
            method, path, access, takes_file, changes = vars(function)["route"]
            handler = getattr(owner, name)
            yield Route(method, path, access, takes_file, changes, handler, parameters, reply)


def json_response(value: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(value) + b"\n"
    return web.Response(body=body, status=status, content_type="application/json")


def parse_json(content: bytes, kind: type[T], what: str) -> T:
    try:
        return msgspec.json.decode(content.removeprefix(b"\xef\xbb\xbf"), type=kind)
    except msgspec.ValidationError as error:
        raise BadRequest(f"{what} is not as expected: {error}.") from error
    except (ValueError, RecursionError) as error:
        raise BadRequest(f"{what} is not valid JSON in UTF-8: {error}.") from error


async def _parse_body(request: web.Request, kind: type[T]) -> T:
    content = await read_body(request)
    if not content and request.query:
        # Some clients cannot send a body with GET or DELETE.
        return _parse_query(request, kind)
    return parse_json(content or b"{}", kind, "The body")


def _parse_query(request: web.Request, kind: type[T]) -> T:
    given: dict[str, str | list[str]] = {}
    for name, (takes_one, takes_many) in _shapes_of_fields(cast(Hashable, kind)).items():
        values = request.query.getall(name, [])
        if len(values) > 1 and not takes_many:
            raise BadRequest(f"The query string gives `{name}` more than once. Keep one.")
        if values:
            given[name] = values[0] if takes_one and len(values) == 1 else values
    try:
        return msgspec.convert(given, kind, strict=False)
    except ValueError as error:
        raise BadRequest(f"The query string is not as expected: {error}.") from error


@functools.cache
def _shapes_of_fields(kind: Any) -> dict[str, tuple[bool, bool]]:
    """For each key of a struct: whether it takes a single value, and whether it takes a list."""

    def takes_list(described: Type) -> list[bool]:
        if isinstance(described, Metadata):
            return takes_list(described.type)
        if isinstance(described, UnionType):
            return [answer for option in described.types for answer in takes_list(option)]
        return [] if isinstance(described, NoneType) else [isinstance(described, CollectionType)]

    struct = type_info(kind)
    fields = struct.fields if isinstance(struct, StructType) else ()
    answers = {field.encode_name: takes_list(field.type) for field in fields}
    return {name: (False in answer, True in answer) for name, answer in answers.items()}


def _require_utf8(target: str) -> None:
    """aiohttp would pass on other bytes as lone surrogates, or replace them without a word."""
    try:
        unquote_to_bytes(target).decode()
    except UnicodeError as error:
        raise BadRequest("The URL is not UTF-8. Percent-encode its text as UTF-8.") from error
