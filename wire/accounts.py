"""Local accounts: who may use a server's own API, and in what role."""

import secrets
from collections.abc import Callable

from talaia.acl.cards import checked_text
from talaia.naming import fold
from talaia.wire import tables
from talaia.wire.api.accounts import ROLES, Account, AccountName, Token, TokenRequest
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, Forbidden, NotFound, Unauthorized
from talaia.wire.routes import Access, route
from talaia.wire.tasks import Signal
from talaia.wire.tokens import HOME_ADMIN, Minter


def holds_any(account: Account, roles: tuple[str, ...]) -> bool:
    """Whether a grant that is narrowed to these roles reaches the account. No roles: everyone."""
    held = {*map(fold, account.duties), *filter(account.has_role, ROLES)}
    return not roles or not held.isdisjoint(roles)


def require_role(account: Account, access: Access) -> None:
    assert access != "unit"
    if access != "open" and access != "metrics" and not account.has_role(access):
        raise Forbidden(f"This needs the role {access}; {account.name} is a {account.role}.")


class Accounts:
    def __init__(self, database: Database, seed: bytes) -> None:
        self._database = database
        self._minter = Minter(seed, "local")
        self._known: dict[str, tuple[Account, str]] = {}
        self.changed = Signal()
        # Called inside every transaction that changes an account.
        self.hooks: list[Callable[[Transaction], object]] = []

    async def load(self) -> None:
        await self._database.read_in_turn(self.follow)

    def follow(self, tx: Transaction) -> None:
        """Only in a write or a read in turn: another could bring back a removed account."""
        known = _stored_accounts(tx)
        tx.on_commit(lambda: setattr(self, "_known", known))
        tx.on_commit(self.changed.fire)

    def find(self, name: str) -> Account | None:
        return self._known.get(fold(name), (None, ""))[0]

    def admit(self, token: str, access: Access) -> tuple[str, Account]:
        name, epoch, *only_for = self._minter.claims(token) or ("", None)
        account, current_epoch = self._known.get(name, (None, ""))
        if account is None or epoch != current_epoch:
            raise Unauthorized(
                "The token has expired or is not for this server. Get one with `talaia token`."
            )
        if only_for and only_for != [access]:
            raise Forbidden("This token is good only for /metrics.")
        require_role(account, access)
        return f"account {name}", account

    def reply_headers(self) -> dict[str, str]:
        return {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}

    def all(self) -> list[Account]:
        return [account for _, (account, _) in sorted(self._known.items())]

    def duties(self) -> tuple[str, ...]:
        """Every duty that some account has, in one spelling."""
        spelled = {fold(duty): duty for account in self.all() for duty in account.duties}
        return tuple(sorted(spelled.values()))

    async def save(self, given: Account) -> Account:
        name = checked_text(given.name, "An account's name")
        duties = [checked_text(duty, "A duty") for duty in given.duties]
        if fold(name) == HOME_ADMIN and given.role != "admin":
            raise BadRequest(f"The account {HOME_ADMIN} always has the role admin.")

        def store(tx: Transaction) -> Account:
            known, epoch = _stored_accounts(tx).get(fold(name), (None, secrets.token_hex(8)))
            kept = known.name if known else name
            tx.put(tables.accounts, name=kept, role=given.role, duties=duties, token_epoch=epoch)
            self._note_change(tx)
            return Account(kept, given.role, tuple(duties))

        return await self._database.write(store)

    async def remove(self, name: str) -> None:
        account, _ = self._require(name)
        if account.name == HOME_ADMIN:
            raise BadRequest(f"The account {HOME_ADMIN} belongs to the home and cannot be removed.")

        def delete(tx: Transaction) -> None:
            tx.remove(tables.accounts, name=account.name)
            for table in (tables.passwords, tables.sessions):
                tx.remove(table, account=fold(account.name))
            self._note_change(tx)

        await self._database.write(delete)

    def token_for(self, name: str, lifetime_s: int, *, metrics_only: bool = False) -> Token:
        account, epoch = self._require(name)
        claims = [fold(account.name), epoch, *(["metrics"] if metrics_only else [])]
        return Token(self._minter.mint(*claims, lifetime_s=lifetime_s), lifetime_s)

    def _require(self, name: str) -> tuple[Account, str]:
        if fold(name) not in self._known:
            raise _no_such_account(name)
        return self._known[fold(name)]

    def _note_change(self, tx: Transaction) -> None:
        self.follow(tx)
        for hook in self.hooks:
            hook(tx)


def require_stored(tx: Transaction, name: str) -> Account:
    """The account as this transaction sees it, so that nothing is left to one just removed."""
    account, _ = _stored_accounts(tx).get(fold(name), (None, ""))
    if account is None:
        raise _no_such_account(name)
    return account


def _no_such_account(name: str) -> NotFound:
    return NotFound(f"There is no account {name!r}. See `talaia account list`.")


def _stored_accounts(tx: Transaction) -> dict[str, tuple[Account, str]]:
    """Each account and its token epoch, by folded name."""
    return {HOME_ADMIN: (Account(HOME_ADMIN, "admin"), "")} | {
        fold(row.name): (Account(row.name, row.role, tuple(row.duties)), row.token_epoch)
        for row in tx.find(tables.accounts)
    }


class AccountRoutes:
    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts

    @route("GET", "/api/v1/accounts", "admin")
    async def list_accounts(self) -> list[Account]:
        """List the local accounts."""
        return self._accounts.all()

    @route("PUT", "/api/v1/accounts", "admin")
    async def set_account(self, body: Account) -> Account:
        """Add an account, or replace its role and duties. Its tokens follow at once."""
        return await self._accounts.save(body)

    @route("DELETE", "/api/v1/accounts", "admin")
    async def remove_account(self, query: AccountName) -> None:
        """Remove an account and end all its tokens and sessions."""
        await self._accounts.remove(query.name)

    @route("POST", "/api/v1/tokens", "admin")
    async def issue_token(self, body: TokenRequest) -> Token:
        """Make a token for an account."""
        lifetime_s = int(body.hours * 3600)
        return self._accounts.token_for(body.account, lifetime_s, metrics_only=body.metrics_only)
