"""Taking in messages. Each is recorded together with its effect, and only then acknowledged."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import sqlalchemy as sa

from talaia.acl.encoding import short_hash
from talaia.acl.errors import Forged, Revoked
from talaia.node.delivery.outbox import Outbox
from talaia.node.delivery.parcels import Parcels
from talaia.node.delivery.tables import inbox
from talaia.node.network.peers import Peers
from talaia.node.network.uplink import Uplink
from talaia.wire.clock import DAY_S
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, Conflict, TooMany
from talaia.wire.link import Empty
from talaia.wire.protocol.events import Letter, Letters, Mail
from talaia.wire.protocol.parcels import Message, Parcel, Payload, Sealed
from talaia.wire.routes import parse_json, route
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import explain

P = TypeVar("P", bound=Payload)
# Called once for each message, with its sender. Raising a refusal parks it at the sender.
Handler = Callable[[Transaction, str, P], None]
# For each message's ID, why it was refused, or None.
Outcomes = dict[str, str | None]
log = logging.getLogger("talaia")

KEEP_IDS_S = 366 * DAY_S


class Inbox:
    def __init__(
        self, database: Database, parcels: Parcels, outbox: Outbox, peers: Peers, uplink: Uplink
    ) -> None:
        self._database = database
        self._parcels = parcels
        self._outbox = outbox
        self._peers = peers
        self._uplink = uplink
        self._handlers: dict[str, tuple[type[Payload], Handler[Any]]] = {}
        uplink.on("mail", Mail, self._on_mail)

    def handle(self, kind: type[P], handler: Handler[P]) -> None:
        """Messages may arrive in any order, so handlers must not depend on it."""
        self._handlers[kind.KIND] = (kind, handler)

    @route("POST", "/peer/parcels", "open")
    async def receive(self, body: Sealed) -> Sealed:
        """Needs no token: a parcel proves its sender, and signing in would cost two round trips."""
        parcel = await self._parcels.unwrap(body.parcel)
        outcomes = await self._take([parcel])
        return Sealed(self._receipt(parcel.sender, outcomes[parcel.sender]))

    async def _on_mail(self, mail: list[Mail]) -> None:
        parcels = []
        for item in mail:
            try:
                parcels.append(await self._parcels.unwrap(item.parcel))
            except (Forged, Revoked) as error:
                # It stays in its sender's outbox, to come again if a key or card was in change.
                log.warning("Dropped a parcel from the mailbox: %s", error)
        for sender, outcomes in (await self._take(parcels)).items():
            if outcomes:
                await self._mail_receipt(sender, outcomes, mail)

    async def _mail_receipt(self, sender: str, outcomes: Outcomes, mail: list[Mail]) -> None:
        # Named after the letters, so that the answer to a message sent anew is no repeat.
        name = short_hash("talaia/receipt/v1", *(item.parcel for item in mail), length=32)
        letters = Letters([Letter(sender, name, self._receipt(sender, outcomes))])
        try:
            await self._uplink.link.call("POST", "/catalogue/mail", Empty, letters)
        except TooMany as error:
            log.warning("A receipt must wait for its message to be repeated: %s", error)

    def _receipt(self, sender: str, outcomes: Outcomes) -> str:
        accepted = [message for message, refusal in outcomes.items() if refusal is None]
        refused = {message: refusal for message, refusal in outcomes.items() if refusal is not None}
        return self._parcels.wrap(sender, accepted=accepted, refused=refused)

    async def _take(self, parcels: list[Parcel]) -> dict[str, Outcomes]:
        def take(tx: Transaction) -> dict[str, Outcomes]:
            outcomes: dict[str, Outcomes] = defaultdict(dict)
            for parcel in parcels:
                self._outbox.settle(tx, parcel)
                outcomes[parcel.sender] |= {
                    message.id: self._apply(tx, parcel.sender, message)
                    for message in parcel.messages
                }
            return outcomes

        outcomes = await self._database.write(take)
        for sender in outcomes:
            self._peers.hear_from(sender)
        return outcomes

    def _apply(self, tx: Transaction, sender: str, message: Message) -> str | None:
        try:
            with tx.savepoint():
                if not is_first_sight(tx, sender, message.id, message.serial):
                    return None
                if message.kind not in self._handlers:
                    raise BadRequest(
                        f"This node does not know messages of the kind {message.kind!r}."
                    )
                kind, handler = self._handlers[message.kind]
                handler(tx, sender, parse_json(bytes(message.body), kind, "The message"))
        except (sa.exc.OperationalError, OSError):
            # Our disk is at fault and not the message, so it must come again.
            raise
        except Exception as error:
            return str(explain(error, f"taking a message from {sender}"))[:500]
        return None


def is_first_sight(tx: Transaction, sender: str, message: str, serial: int = 0) -> bool:
    """Records the message, so that it is so only once."""
    if tx.get(inbox, sender=sender, id=message) is not None:
        return False
    if 0 < serial <= read_state(tx, _forgotten_of(sender), 0):
        raise Conflict(
            "The message is older than those that this node remembers, so it may have had it. "
            "Retry it to send it as a new one, or discard it."
        )
    tx.add(inbox, sender=sender, id=message, received_at=time.time(), serial=serial)
    return True


def trim(tx: Transaction) -> None:
    """Forget old IDs, and keep each sender's highest serial among them in their place.

    A message at or below that is refused, so none can take effect twice. Only serials below the
    last one heard count, since a sender that was restored may have gone back to lower ones.
    """
    for (sender,) in tx.rows(sa.select(inbox.c.sender).distinct()):
        newest = sa.select(inbox).filter_by(sender=sender).order_by(inbox.c.received_at.desc())
        last = tx.rows(newest.limit(1))[0]
        old = (
            inbox.c.sender == sender,
            inbox.c.received_at < min(last.received_at, time.time() - KEEP_IDS_S),
            inbox.c.serial < max(last.serial, 1),
        )
        highest = tx.value(sa.select(sa.func.max(inbox.c.serial)).where(*old))
        if highest is not None:
            tx.run(sa.delete(inbox).where(*old))
            name = _forgotten_of(sender)
            write_state(tx, name, max(highest, read_state(tx, name, 0)))


def _forgotten_of(sender: str) -> str:
    return f"forgotten messages of {sender}"


def last_received(tx: Transaction, sender: str, before: float) -> str | None:
    earlier = sa.select(inbox.c.id).where(inbox.c.sender == sender, inbox.c.received_at < before)
    found: str | None = tx.value(earlier.order_by(inbox.c.received_at.desc()).limit(1))
    return found
