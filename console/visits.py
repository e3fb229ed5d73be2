"""What a page's handler is given, and what it can answer."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from gettext import NullTranslations
from typing import TypeVar
from urllib.parse import urlencode

from aiohttp import web
from multidict import MultiMapping

from talaia.wire.api.accounts import Account
from talaia.wire.errors import BadRequest, Unauthorized
from talaia.wire.local_api import Backend
from talaia.wire.operations import Operation

T = TypeVar("T")

HOME = "/console/"
# Sent by our script. A refresh carries the digest of the page that the browser already has.
REFRESH_HEADER = "Talaia-Refresh"
SCRIPT_HEADER = "Talaia-Script"
_FIELD_AT_FAULT = web.RequestKey("field_at_fault", str)


class Fragment:
    """Part of a page: a banner, or the answer to a form's `data-preview`."""

    def __init__(self, template: str, /, **context: object) -> None:
        self.template = template
        self.context = context


class View(Fragment):
    """A whole page. In answer to a form, it takes the place of the page that is shown."""


@dataclass(frozen=True)
class Done:
    """A form has had its effect. Without `to`, the browser stays and brings its page up to date."""

    notice: str = ""
    to: str | None = None


Reply = Fragment | Done | web.StreamResponse


class Mistake(BadRequest, status=400, code="bad_form"):
    """Something to correct in a form, said in the user's language."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


@dataclass
class Visit:
    """`form` holds a POST's fields, or the query string of a GET or an upload."""

    request: web.Request
    backend: Backend
    language: str
    translations: NullTranslations
    secret: str
    form: MultiMapping[str]
    signed_in: Account | None = None

    @property
    def account(self) -> Account:
        if self.signed_in is None:
            raise Unauthorized("Sign in first.")
        return self.signed_in

    @property
    def address(self) -> str:
        return self.request.remote or ""

    @property
    def is_refresh(self) -> bool:
        """Whether the page is keeping itself up to date, and nobody has asked for it."""
        return REFRESH_HEADER in self.request.headers

    @property
    def field_at_fault(self) -> str | None:
        return self.request.get(_FIELD_AT_FAULT)

    async def call(self, operation: Operation[T], /, **arguments: object) -> T:
        """Run a route of the API as this account. `body` and `query` may be structs or dicts."""
        return await self.backend.operations.call(
            self.request, self.account.name, operation, arguments
        )

    def may(self, operation: str) -> bool:
        """Whether this account's role allows the route whose method has this name."""
        return self.backend.operations.allows(self.account, operation)

    def text(self, name: str) -> str:
        return self.form.get(name, "").replace("\r\n", "\n").strip()

    def texts(self, name: str) -> list[str]:
        """The values of ticked boxes, or the lines of a text area, without the empty ones."""
        lines = (line for value in self.form.getall(name, []) for line in value.splitlines())
        return [line.strip() for line in lines if line.strip()]

    @contextlib.contextmanager
    def field(self, name: str) -> Iterator[None]:
        """A refusal within the block is shown beside this field."""
        self.request[_FIELD_AT_FAULT] = name
        yield
        del self.request[_FIELD_AT_FAULT]

    def gettext(self, message: str, /, **values: object) -> str:
        return self.translations.gettext(message) % values

    def ngettext(self, singular: str, plural: str, num: int, /, **values: object) -> str:
        return self.translations.ngettext(singular, plural, num) % (values | {"num": num})


def url(path: str, /, **query: object) -> str:
    """A path with a query string, from which empty values are left out."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


def redirect(to: str) -> web.Response:
    return web.Response(status=303, headers={"Location": to})


def inside_console(path: str) -> str:
    """A place to return to, which nobody can turn into another site."""
    return path if path.startswith(HOME) and path.isascii() and path.isprintable() else HOME
