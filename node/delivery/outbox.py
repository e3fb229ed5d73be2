"""Messages that this unit has to deliver.

A message is stored in the same transaction as its cause, and stays queued until its recipient's
own signed receipt arrives. Delivered ones are kept for a while, to be sent again to a unit that
has been restored from a backup.
"""

import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import msgspec
import sqlalchemy as sa

from talaia.node.delivery.tables import outbox
from talaia.wire.clock import DAY_S, next_serial
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import NotFound, TooLarge
from talaia.wire.limits import MAX_MESSAGE_BYTES
from talaia.wire.protocol.parcels import Parcel, Payload
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal

P = TypeVar("P", bound=Payload)
# Called in the transaction that records the receipt, with the recipient. It may be called again.
Hook = Callable[[Transaction, str, P], None]

KEEP_DELIVERED_S = 30 * DAY_S
# The mailbox is durable, so posting again only guards against its having been lost.
REMAIL_AFTER_S = 600
_BATCH_MESSAGES = 200
_BATCH_BYTES = 2**16


class Outbox:
    def __init__(self) -> None:
        # Told of each queue, as recipient and urgency, that has gained a message.
        self.on_queued: Callable[[str, bool], object] = lambda recipient, urgent: None
        self.settled = Signal()
        self._hooks: dict[str, tuple[type[Payload], Hook[Any]]] = {}

    def send(
        self,
        tx: Transaction,
        recipient: str,
        payload: Payload,
        *,
        urgent: bool = False,
        topic: str = "",
    ) -> str:
        """Queue a message, and return its ID."""
        body = msgspec.json.encode(payload)
        if len(body) > MAX_MESSAGE_BYTES:
            raise TooLarge(
                f"A message has at most {MAX_MESSAGE_BYTES:,} bytes. Publish a file instead."
            )
        message = secrets.token_hex(16)
        tx.add(
            outbox,
            id=message,
            recipient=recipient,
            kind=payload.KIND,
            body=body,
            summary=payload.summary(),
            topic=topic,
            urgent=urgent,
            state="queued",
            created_at=time.time(),
            serial=_take_serial(tx),
            round=0,
        )
        tx.on_commit(lambda: self.on_queued(recipient, urgent))
        return message

    def when_delivered(self, kind: type[P], hook: Hook[P]) -> None:
        self._hooks[kind.KIND] = (kind, hook)

    def settle(self, tx: Transaction, receipt: Parcel) -> None:
        """Only a message's own recipient can acknowledge or refuse it."""
        for message in (*receipt.accepted, *receipt.refused):
            row = tx.get(outbox, id=message, recipient=receipt.sender)
            if row is None or row.state == "delivered":
                continue
            if row.doubted:
                tx.change(outbox, number=row.number, doubted=False)
                self._requeue(tx, outbox.c.number == row.number)
                continue
            refusal = receipt.refused[message][:500] if message in receipt.refused else None
            state = "delivered" if refusal is None else "parked"
            tx.change(
                outbox, number=row.number, state=state, refusal=refusal, settled_at=time.time()
            )
            if refusal is None and row.kind in self._hooks:
                kind, hook = self._hooks[row.kind]
                hook(tx, row.recipient, msgspec.json.decode(row.body, type=kind))
            tx.on_commit(self.settled.fire)

    def retry(self, tx: Transaction, message: str) -> None:
        number = _parked(tx, message).number
        # It may have been refused as too old to be told from a repeat. A person has now decided.
        tx.change(outbox, number=number, serial=_take_serial(tx))
        self._requeue(tx, outbox.c.number == number)

    def discard(self, tx: Transaction, message: str) -> None:
        tx.remove(outbox, number=_parked(tx, message).number)

    def resend_since(self, tx: Transaction, recipient: str, last_known: str | None) -> None:
        """Queue again whatever may have arrived after the last message that the recipient knows."""
        mailed = sa.update(outbox).filter_by(recipient=recipient, state="queued")
        tx.run(mailed.where(outbox.c.mailed_at.is_not(None)).values(doubted=True))
        anchor = tx.get(outbox, id=last_known, recipient=recipient)
        later = outbox.c.settled_at >= (anchor.created_at if anchor else 0)
        self._requeue(tx, outbox.c.recipient == recipient, outbox.c.state == "delivered", later)

    def mail_again(self, tx: Transaction, recipient: str | None = None) -> None:
        """What is in the mailbox is lost, or can no longer be opened or trusted."""
        only = [] if recipient is None else [outbox.c.recipient == recipient]
        self._requeue(tx, outbox.c.state == "queued", *only)

    def _requeue(self, tx: Transaction, *which: sa.ColumnElement[bool]) -> None:
        queues = tx.rows(sa.select(outbox.c.recipient, outbox.c.urgent).where(*which).distinct())
        anew = sa.update(outbox).values(state="queued", round=outbox.c.round + 1)
        tx.run(anew.where(*which).values(mailed_at=None, refusal=None))
        tx.on_commit(lambda: [self.on_queued(*queue) for queue in queues])


def backlog(tx: Transaction, recipient: str, topic: str) -> int:
    queued = sa.select(sa.func.count()).select_from(outbox).filter_by(state="queued")
    return int(tx.value(queued.filter_by(recipient=recipient, topic=topic)))


def open_queues(tx: Transaction) -> Sequence[Row]:
    queues = sa.select(outbox.c.recipient, outbox.c.urgent).filter_by(state="queued")
    return tx.rows(queues.distinct())


def next_batch(
    tx: Transaction, recipient: str, urgent: bool, *, unmailed: bool = False
) -> list[Row]:
    queue = sa.select(outbox).filter_by(state="queued", recipient=recipient, urgent=urgent)
    if unmailed:
        recently = outbox.c.mailed_at.between(time.time() - REMAIL_AFTER_S, time.time())
        queue = queue.where(sa.or_(outbox.c.mailed_at.is_(None), ~recently))
    batch: list[Row] = []
    size = 0
    with tx.run(queue.order_by(outbox.c.number).limit(_BATCH_MESSAGES)) as rows:
        for row in rows:
            size += len(row.body)
            if batch and size > _BATCH_BYTES:
                break
            batch.append(row)
    return batch


def mark_mailed(tx: Transaction, batch: Sequence[Row]) -> None:
    """Not those that were queued anew while their letters were being posted."""
    for round in {row.round for row in batch}:
        these = outbox.c.number.in_([row.number for row in batch if row.round == round])
        tx.run(sa.update(outbox).where(these).filter_by(round=round).values(mailed_at=time.time()))


def unsettled(tx: Transaction) -> Sequence[Row]:
    columns = [column for column in outbox.c if column.name != "body"]
    waiting = sa.select(*columns).where(outbox.c.state.in_(("queued", "parked")))
    return tx.rows(waiting.order_by(outbox.c.urgent.desc(), outbox.c.number))


def trim(tx: Transaction) -> None:
    old = outbox.c.settled_at < time.time() - KEEP_DELIVERED_S
    tx.run(sa.delete(outbox).where(outbox.c.state == "delivered", old))


def _take_serial(tx: Transaction) -> int:
    serial = next_serial(read_state(tx, "message_serial", 0))
    write_state(tx, "message_serial", serial)
    return serial


def _parked(tx: Transaction, message: str) -> Row:
    row = tx.get(outbox, id=message, state="parked")
    if row is None:
        raise NotFound(f"No parked message has the ID {message!r}. See `talaia status`.")
    return row
