"""What keeps other sites out: the Host check, the session's cookie, form tokens and the CSP."""

import hmac
import re
import secrets
import socket

from aiohttp import web

from talaia.wire.addresses import Endpoint, as_ip
from talaia.wire.clock import DAY_S
from talaia.wire.errors import Forbidden
from talaia.wire.local_api import Backend
from talaia.wire.tokens import Minter

TOKEN_FIELD = "csrf"
TOKEN_HEADER = "Talaia-Csrf"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")
_SECRET = re.compile(r"[A-Za-z0-9_-]{32}")


class Protection:
    def __init__(self, backend: Backend) -> None:
        settings = backend.settings
        self._key = Minter(backend.home.read_seed(), "console").secret
        # Browsers do not keep cookies apart by port, so each server's has a name of its own.
        self._cookie = f"talaia-{self._tag('cookie')[:10]}"
        self._endpoint = Endpoint.parse(settings.api)
        names = ["localhost", self._endpoint.host, socket.gethostname(), *settings.console_hosts]
        self._names = {name.lower() for name in names}
        images = f"'self' data: {settings.tile_origin()}".strip()
        self.headers = {
            "Content-Security-Policy": (
                "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
                f"img-src {images}; "
                "frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
            ),
            "Referrer-Policy": "same-origin",
            "Cross-Origin-Resource-Policy": "same-origin",
        }

    def check_host(self, request: web.Request) -> None:
        """A stranger's name can be pointed at this machine. A bare address cannot."""
        found = _HOST.fullmatch(request.headers.get("Host", "").lower())
        host = (found[1] or found[2]) if found else ""
        address = as_ip(host)
        by_address = address is not None and (address.is_loopback or not self._endpoint.is_loopback)
        if not by_address and host not in self._names:
            raise Forbidden(
                "The console does not answer to this host name. "
                "Add it to `console_hosts` in the settings."
            )

    def secret_of(self, request: web.Request) -> str | None:
        secret = request.cookies.get(self._cookie, "")
        return secret if _SECRET.fullmatch(secret) else None

    def keep(self, request: web.Request, response: web.StreamResponse, secret: str) -> None:
        response.set_cookie(
            self._cookie,
            secret,
            # As long as browsers allow. It is the server that ends a session.
            max_age=400 * DAY_S,
            path="/console",
            httponly=True,
            samesite="Lax",
            secure=request.secure,
        )

    def form_token(self, secret: str) -> str:
        """Different on every page, so that a page's compressed size does not give it away."""
        salt = secrets.token_hex(8)
        return f"{salt}.{self._tag(f'{salt} {secret}')}"

    def is_own_form(self, request: web.Request, secret: str, token: str) -> bool:
        # Another port of this host is the same site to a cookie, but another origin.
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2] != request.host:
            return False
        salt, _, tag = token.partition(".")
        return token.isascii() and hmac.compare_digest(tag, self._tag(f"{salt} {secret}"))

    def _tag(self, text: str) -> str:
        return hmac.digest(self._key, text.encode(), "sha256").hex()[:32]


def new_secret() -> str:
    """For a browser that is not signed in, whose sign-in form needs a token too."""
    return secrets.token_urlsafe(24)
