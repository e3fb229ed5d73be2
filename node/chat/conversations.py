"""Writing to another unit, and reading what has been said."""

import logging
import secrets
from typing import Annotated, ClassVar

import sqlalchemy as sa
from msgspec import Meta
from msgspec.structs import asdict

from talaia.node.capability import Capability
from talaia.node.chat.tables import chat
from talaia.node.core import Core
from talaia.wire.api.accounts import Account
from talaia.wire.api.chat import ChatLine, ChatText, Conversation, SayTo
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest
from talaia.wire.protocol.parcels import Payload
from talaia.wire.routes import route

_Short = Annotated[str, Meta(max_length=200)]
log = logging.getLogger("talaia")


class Said(Payload, frozen=True):
    KIND: ClassVar[str] = "chat"

    id: _Short
    account: _Short
    text: ChatText
    at: _Short
    urgent: bool

    def summary(self) -> str:
        return f"chat from {self.account}"


class Conversations(Capability):
    def __init__(self, core: Core) -> None:
        self._core = core
        self.local_routes = [self]
        core.inbox.handle(Said, self._on_said)
        core.outbox.when_delivered(Said, self._on_delivered)

    @route("POST", "/api/v1/chat", "responder")
    async def say(self, caller: Account, body: SayTo) -> ChatLine:
        """Write to another unit. The line is kept until that unit has it."""
        peer = self._core.roster.require(body.to).unit
        if peer == self._core.identity.unit:
            raise BadRequest(f"{peer} is this unit. Name another.")
        said = Said(secrets.token_hex(16), caller.name, body.text, timestamp(), body.urgent)

        def send(tx: Transaction) -> ChatLine:
            number = tx.add(chat, peer=peer, state="queued", **asdict(said))
            self._core.outbox.send(tx, peer, said, urgent=said.urgent)
            return self._line(tx.find(chat, number=number)[0])

        return await self._core.database.write(send)

    @route("GET", "/api/v1/chat", "viewer")
    async def conversation(self, query: Conversation) -> list[ChatLine]:
        """What has been said, in the order in which this node learnt of it."""
        lines = sa.select(chat).order_by(chat.c.number)
        if query.unit is not None:
            lines = lines.filter_by(peer=self._core.roster.require(query.unit).unit)
        return [
            self._line(row) for row in await self._core.database.read(lambda tx: tx.rows(lines))
        ]

    def _on_said(self, tx: Transaction, sender: str, said: Said) -> None:
        tx.add(chat, peer=sender, state="received", **asdict(said))
        tx.on_commit(lambda: log.info("%s has written. Read it with `talaia chat`", sender))

    def _on_delivered(self, tx: Transaction, recipient: str, said: Said) -> None:
        ours = sa.update(chat).filter_by(id=said.id, peer=recipient, state="queued")
        tx.run(ours.values(state="delivered"))

    def _line(self, row: Row) -> ChatLine:
        ends = (row.peer, self._core.identity.unit)
        unit, to = ends if row.state == "received" else reversed(ends)
        fields = {name: getattr(row, name) for name in (*Said.__struct_fields__, "state")}
        return ChatLine(unit=unit, to=to, **fields)
