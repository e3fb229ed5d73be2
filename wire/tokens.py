"""Bearer tokens and challenges: claims that only the server which made them can check.

They need no server state, so a token outlives a restart. Only that server's clock is consulted.
"""

import functools
import hmac
import json
import time
from typing import Any

from talaia.acl.encoding import from_text, to_text

# The account that whoever can read a home's key acts as.
HOME_ADMIN = "admin"
LOCAL_TOKEN_LIFETIME_S = 12 * 3600


class Minter:
    """Makes and checks tokens for one purpose of one server."""

    def __init__(self, seed: bytes, purpose: str) -> None:
        self.secret = hmac.digest(seed, f"talaia/secret/v1/{purpose}".encode(), "sha256")
        # Each request shows its token twice. Only those that are ours are kept.
        self._opened = functools.lru_cache(maxsize=4096)(self._open)

    def mint(self, *claims: str, lifetime_s: float) -> str:
        body = json.dumps([int(time.time() + lifetime_s), *claims], separators=(",", ":")).encode()
        return f"{to_text(body)}.{to_text(self._tag(body))}"

    def claims(self, token: str) -> list[str] | None:
        """What the token says, or None if it is not ours or has expired."""
        try:
            expires_at, *claims = self._opened(token)
        except ValueError:
            return None
        return claims if time.time() < expires_at else None

    def _open(self, token: str) -> Any:
        body, tag = map(from_text, token.split("."))
        if not hmac.compare_digest(tag, self._tag(body)):
            raise ValueError("not our token")
        return json.loads(body)

    def _tag(self, body: bytes) -> bytes:
        return hmac.digest(self.secret, body, "sha256")


def home_admin_token(seed: bytes, lifetime_s: float = LOCAL_TOKEN_LIFETIME_S) -> str:
    return Minter(seed, "local").mint(HOME_ADMIN, "", lifetime_s=lifetime_s)
