"""The audit log: who changed or tried to change what on this server, and who signed in.

An entry is written when its outcome is known, so a crash at that very moment can lose it.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa
from aiohttp import web

from talaia.wire import tables
from talaia.wire.accounts import Accounts
from talaia.wire.api.accounts import AuditEntry, AuditQuery
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import Refusal, TooMany, Unauthorized, as_refusal
from talaia.wire.listener import bearer_token
from talaia.wire.retention import forget_outlived
from talaia.wire.routes import Route, route

log = logging.getLogger("talaia")

_SUBJECT_CHARACTERS = 200
# The only fields of a request that are recorded. They say what it is about.
_NAMING_FIELDS = ("name", "account", "unit", "pattern")


class Actor(NamedTuple):
    account: str
    via: Literal["api", "console"]
    address: str


class AuditLog:
    def __init__(self, database: Database, accounts: Accounts) -> None:
        self._database = database
        self._accounts = accounts

    def witness(
        self, found: Route, request: web.Request
    ) -> contextlib.AbstractAsyncContextManager[dict[str, object]]:
        """Records a request to the API. One with no valid token is nobody's, and is left out."""
        if found.is_audited(request.match_info):
            with contextlib.suppress(Unauthorized):
                _, account = self._accounts.admit(bearer_token(request), "open")
                actor = Actor(account.name, "api", request.remote or "")
                return self.recording(actor, found.handler.__name__, dict(request.match_info))
        return contextlib.nullcontext({})

    @contextlib.asynccontextmanager
    async def recording(
        self, actor: Actor, action: str, arguments: dict[str, object]
    ) -> AsyncIterator[dict[str, object]]:
        """Records how the block ends. It may add to the arguments as it learns them."""
        outcome = "interrupted"
        try:
            yield arguments
            outcome = "ok"
        except Exception as error:
            outcome = (as_refusal(error) or Refusal).code
            raise
        finally:
            # A flood that is turned away must not fill the disk instead.
            if outcome != TooMany.code:
                await asyncio.shield(self._add(actor, action, _subject(arguments), outcome))

    @route("GET", "/api/v1/audit", "admin")
    async def read_audit(self, query: AuditQuery) -> list[AuditEntry]:
        """Changes and sign-ins, newest first. For more, send the last `number` as `before`."""
        audit = tables.audit
        wanted = sa.select(audit).order_by(audit.c.number.desc()).limit(query.limit)
        if query.before is not None:
            wanted = wanted.where(audit.c.number < query.before)
        if query.account is not None:
            known = self._accounts.find(query.account)
            wanted = wanted.filter_by(account=known.name if known else _printable(query.account))
        rows = await self._database.read(lambda tx: tx.rows(wanted))
        return [_entry(**row._asdict()) for row in rows]

    async def _add(self, actor: Actor, action: str, subject: str, outcome: str) -> None:
        def add(tx: Transaction) -> None:
            now, audit = time.time(), tables.audit
            tx.add(
                audit, at=now, action=action, subject=subject, outcome=outcome, **actor._asdict()
            )
            forget_outlived(tx, audit)

        try:
            await self._database.write(add)
        except (Refusal, sa.exc.DBAPIError):
            # What was done stays done, so its answer must not become an error.
            log.warning("Not in the audit log: %s, %s %s: %s", actor, action, subject, outcome)


def _entry(at: float, **others: Any) -> AuditEntry:
    return AuditEntry(at=timestamp(at), **others)


def _subject(arguments: dict[str, object]) -> str:
    from_path = [value for name, value in arguments.items() if name not in ("body", "query")]
    named = [
        getattr(arguments.get(part), field, None)
        for part in ("body", "query")
        for field in _NAMING_FIELDS
    ]
    texts = (value for value in (*from_path, *named) if isinstance(value, str))
    return _printable(" ".join(texts)[:_SUBJECT_CHARACTERS])


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "\ufffd" for character in text)
