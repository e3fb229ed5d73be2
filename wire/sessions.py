"""Signing a browser in, by password or by a link that works once.

A session and a link are each a random secret, of which only the hash is stored.
"""

import contextlib
import hashlib
import secrets
import time
from typing import Literal

import sqlalchemy as sa

from talaia.naming import fold
from talaia.wire.accounts import Accounts, require_stored
from talaia.wire.api.accounts import Account, LinkRequest, NewPassword, SignInLink
from talaia.wire.audit import Actor, AuditLog
from talaia.wire.clock import DAY_S
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import DiskFull, Unauthorized
from talaia.wire.passwords import Guesses, hash_password, is_password
from talaia.wire.routes import route
from talaia.wire.tables import passwords, sessions

Kind = Literal["session", "link"]

LINK_PATH = "/console/enter"
# Renewed by use, since nobody should be asked for a password in the middle of an incident.
SESSION_LIFETIME_S = 7 * DAY_S
_WRONG = "The name or the password is wrong."
_SPENT = "This link has been used or has expired."


class Sessions:
    def __init__(self, database: Database, accounts: Accounts, audit: AuditLog) -> None:
        self._database = database
        self._accounts = accounts
        self._audit = audit
        self._guesses = Guesses()

    async def account_of(self, secret: str, kind: Kind = "session") -> Account | None:
        row = await self._database.read(lambda tx: _in_force(tx, secret, kind))
        if row is None:
            return None
        renewed = time.time() + SESSION_LIFETIME_S
        if kind == "session" and renewed - row.expires_at > DAY_S:
            with contextlib.suppress(DiskFull):
                await self._database.write(
                    lambda tx: tx.change(sessions, digest=row.digest, expires_at=renewed)
                )
        return self._accounts.find(row.account)

    async def sign_in(self, name: str, password: str, address: str) -> str:
        """The new session's secret."""
        account = self._accounts.find(name)
        # An unknown name is not recorded: it may be a password typed in the wrong box.
        actor = Actor(account.name if account else "", "console", address)
        async with self._audit.recording(actor, "sign_in", {}):
            key = fold(account.name) if account else None
            stored = await self._stored_hash(key)
            await self._check(name, password, stored, address)

            def begin(tx: Transaction) -> str:
                # The password may have been replaced while it was being checked.
                if tx.get(passwords, account=key, hash=stored) is None:
                    raise Unauthorized(_WRONG)
                return _issue(tx, name, "session", SESSION_LIFETIME_S)

            return await self._database.write(begin)

    async def use_link(self, secret: str, address: str) -> str:
        """The new session's secret."""
        account = await self.account_of(secret, "link")
        if account is None:
            self._guesses.count(_digest(secret), address, time.monotonic())

        def exchange(tx: Transaction) -> str:
            link = _in_force(tx, secret, "link")
            if link is None:
                raise Unauthorized(_SPENT)
            tx.remove(sessions, digest=link.digest)
            return _issue(tx, link.account, "session", SESSION_LIFETIME_S)

        actor = Actor(account.name if account else "", "console", address)
        async with self._audit.recording(actor, "sign_in_by_link", {}):
            return await self._database.write(exchange)

    async def sign_out(self, account: Account, secret: str, address: str) -> None:
        async with self._audit.recording(Actor(account.name, "console", address), "sign_out", {}):
            await self._database.write(lambda tx: tx.remove(sessions, digest=_digest(secret)))

    async def new_link(self, name: str, lifetime_s: float) -> tuple[Account, str]:
        return await self._database.write(
            lambda tx: (require_stored(tx, name), _issue(tx, name, "link", lifetime_s))
        )

    async def has_password(self, account: Account) -> bool:
        return await self._stored_hash(fold(account.name)) is not None

    async def set_password(self, name: str, password: str, sparing: str = "") -> None:
        """Ends the account's links and sessions, but for the one whose secret is `sparing`."""
        hashed = await hash_password(password)

        def store(tx: Transaction) -> None:
            key = fold(require_stored(tx, name).name)
            tx.put(passwords, account=key, hash=hashed)
            others = sessions.c.digest != _digest(sparing)
            tx.run(sa.delete(sessions).filter_by(account=key).where(others))

        await self._database.write(store)

    async def change_own_password(
        self, account: Account, old: str, new: str, secret: str, address: str
    ) -> None:
        """Not in the API, where it would let a token outlast its lifetime."""
        actor = Actor(account.name, "console", address)
        async with self._audit.recording(actor, "change_own_password", {}):
            if (stored := await self._stored_hash(fold(account.name))) is not None:
                await self._check(account.name, old, stored, address)
            await self.set_password(account.name, new, sparing=secret)

    async def _stored_hash(self, key: str | None) -> str | None:
        row = await self._database.read(lambda tx: tx.get(passwords, account=key))
        return None if row is None else str(row.hash)

    async def _check(self, name: str, password: str, stored: str | None, address: str) -> None:
        guessed = _digest(fold(name))
        self._guesses.count(guessed, address, time.monotonic())
        if not await is_password(password, stored):
            raise Unauthorized(_WRONG)
        self._guesses.forgive(guessed, address)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _in_force(tx: Transaction, secret: str, kind: Kind) -> Row | None:
    row = tx.get(sessions, digest=_digest(secret), kind=kind)
    return row if row is not None and time.time() < row.expires_at else None


def _issue(tx: Transaction, name: str, kind: Kind, lifetime_s: float) -> str:
    secret, now = secrets.token_urlsafe(24), time.time()
    tx.run(sa.delete(sessions).where(sessions.c.expires_at < now))
    tx.add(
        sessions, digest=_digest(secret), kind=kind, account=fold(name), expires_at=now + lifetime_s
    )
    return secret


class SignInRoutes:
    def __init__(self, signed_in: Sessions, url: str) -> None:
        self._sessions = signed_in
        self._url = url

    @route("PUT", "/api/v1/passwords", "admin")
    async def set_password(self, body: NewPassword) -> None:
        """Set an account's password for the console, and sign its browsers out."""
        await self._sessions.set_password(body.name, body.password)

    @route("POST", "/api/v1/sign-in-links", "admin")
    async def issue_sign_in_link(self, body: LinkRequest) -> SignInLink:
        """Make a link that signs one browser in to the console."""
        account, secret = await self._sessions.new_link(body.account, body.minutes * 60)
        url = f"{self._url}{LINK_PATH}?key={secret}"
        return SignInLink(account.name, url, int(body.minutes * 60))
