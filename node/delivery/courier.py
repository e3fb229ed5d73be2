"""Emptying the outbox.

Each recipient has two queues, urgent and ordinary, each with a task of its own. So a unit that
never answers delays no other, and an urgent message never waits behind a long batch. A queue is
tried direct until it is empty. While that fails or is slow, its messages also go to the mailbox.
"""

import asyncio
import contextlib
from dataclasses import dataclass, field

from talaia.acl.cards import UnitCard
from talaia.acl.encoding import short_hash
from talaia.node.delivery import inbox
from talaia.node.delivery import outbox as queries
from talaia.node.delivery.outbox import Outbox
from talaia.node.delivery.parcels import Parcels, message_of
from talaia.node.identity import Identity
from talaia.node.network.pacing import Bandwidth
from talaia.node.network.peers import Peers
from talaia.node.network.uplink import Uplink
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import BadReply
from talaia.wire.link import Empty
from talaia.wire.protocol.events import Hello, Letter, Letters
from talaia.wire.protocol.parcels import Sealed
from talaia.wire.roster import Roster
from talaia.wire.tasks import Signal, Tasks, back_off, explain

# How long a direct attempt has to itself, by urgency. The catalogue's connection is already open,
# so by satellite the mailbox can beat a fresh handshake.
_HEAD_START_S = {True: 0.75, False: 4.0}


@dataclass
class _Queue:
    recipient: str
    urgent: bool
    problem: str | None = None
    mailbox_problem: str | None = None
    needs_mailbox: bool = False
    grew: Signal = field(default_factory=Signal)
    mail_due: Signal = field(default_factory=Signal)

    def turn_to_mailbox(self) -> None:
        self.needs_mailbox = True
        self.mail_due.fire()


class Courier:
    def __init__(
        self,
        database: Database,
        identity: Identity,
        roster: Roster,
        outbox: Outbox,
        parcels: Parcels,
        peers: Peers,
        uplink: Uplink,
        bandwidth: Bandwidth,
        tasks: Tasks,
    ) -> None:
        self._database = database
        self._identity = identity
        self._outbox = outbox
        self._parcels = parcels
        self._peers = peers
        self._uplink = uplink
        self._bandwidth = bandwidth
        self._tasks = tasks
        self._queues: dict[tuple[str, bool], _Queue] = {}
        outbox.on_queued = self._wake
        uplink.on("hello", Hello, self._on_hello)
        roster.card_hooks.append(self._on_card)

    async def start(self) -> None:
        for recipient, urgent in await self._database.read(queries.open_queues):
            self._wake(recipient, urgent)
        self._tasks.repeat(self._trim, "trimming", every_s=3600)

    async def waiting(self) -> list[Waiting]:
        return [self._describe(row) for row in await self._database.read(queries.unsettled)]

    async def _trim(self) -> None:
        await self._database.write(queries.trim)
        await self._database.write(inbox.trim)

    def _wake(self, recipient: str, urgent: bool) -> None:
        queue = self._queues.get((recipient, urgent))
        if queue is None:
            queue = self._queues[recipient, urgent] = _Queue(recipient, urgent)
            self._tasks.spawn(self._run(queue), f"delivering to {recipient}")
        queue.grew.fire()

    async def _run(self, queue: _Queue) -> None:
        mailing = self._tasks.repeat(
            lambda: self._mail(queue),
            f"mailing to {queue.recipient}",
            when=[queue.grew, queue.mail_due, self._uplink.changed],
            every_s=queries.REMAIL_AFTER_S,
        )
        failures = 0
        try:
            while True:
                grew, signs = queue.grew.watch(), self._peers.watch(queue.recipient)
                try:
                    if (
                        not await self._send_batch(queue, first_try=not failures)
                        and not grew.is_set()
                    ):
                        return
                    failures, queue.problem, queue.needs_mailbox = 0, None, False
                except Exception as error:
                    failures += 1
                    queue.problem = str(explain(error, f"delivering to {queue.recipient}"))
                    queue.turn_to_mailbox()
                    await back_off(failures, [grew, *signs])
        finally:
            mailing.cancel()
            del self._queues[queue.recipient, queue.urgent]

    async def _send_batch(self, queue: _Queue, *, first_try: bool) -> bool:
        """Whether there was anything to send."""
        batch = await self._database.read(
            lambda tx: queries.next_batch(tx, queue.recipient, queue.urgent)
        )
        if not batch:
            return False
        link = self._peers.get(queue.recipient).direct
        messages = [message_of(row.id, row.kind, row.body, row.serial) for row in batch]
        parcel = Sealed(self._parcels.wrap(queue.recipient, messages))
        slow = asyncio.get_running_loop().call_later(
            _HEAD_START_S[queue.urgent], queue.turn_to_mailbox
        )
        try:
            with (
                self._bandwidth.urgent() if queue.urgent and first_try else contextlib.nullcontext()
            ):
                reply = await link.call("POST", "/peer/parcels", Sealed, parcel, signed_in=False)
        finally:
            slow.cancel()
        receipt = await self._parcels.unwrap(reply.parcel)
        answered = {*receipt.accepted, *receipt.refused}
        if receipt.sender != queue.recipient or answered.isdisjoint(row.id for row in batch):
            raise BadReply(f"{queue.recipient} answered without a receipt.")
        await self._database.write(lambda tx: self._outbox.settle(tx, receipt))
        self._peers.hear_from(queue.recipient)
        return True

    async def _mail(self, queue: _Queue) -> None:
        def unmailed(tx: Transaction) -> list[Row]:
            return queries.next_batch(tx, queue.recipient, queue.urgent, unmailed=True)

        while queue.needs_mailbox and self._uplink.connected:
            batch = await self._database.read(unmailed)
            if not batch:
                return
            try:
                await self._post(queue, batch)
            except Exception as error:
                queue.mailbox_problem = str(explain(error, f"mailing to {queue.recipient}"))
                raise
            queue.mailbox_problem = None

    async def _post(self, queue: _Queue, batch: list[Row]) -> None:
        # A letter each, so that the catalogue can drop repeats however they are batched. Its name
        # covers both keys and the round, because a letter sent anew for those is no repeat.
        keys = (self._identity.key.public, self._peers.get(queue.recipient).key)
        letters = [
            Letter(
                queue.recipient,
                short_hash("talaia/letter/v1", row.id, str(row.round), *keys, length=32),
                self._parcels.wrap(
                    queue.recipient, [message_of(row.id, row.kind, row.body, row.serial)]
                ),
                queue.urgent,
            )
            for row in batch
        ]
        with self._bandwidth.urgent() if queue.urgent else contextlib.nullcontext():
            await self._uplink.link.call("POST", "/catalogue/mail", Empty, Letters(letters))
        await self._database.write(lambda tx: queries.mark_mailed(tx, batch))

    async def _on_hello(self, hellos: list[Hello]) -> None:
        if hellos[-1].reset:
            await self._database.write(self._outbox.mail_again)

    def _on_card(self, tx: Transaction, old: UnitCard | None, new: UnitCard) -> None:
        if old is not None:
            self._outbox.mail_again(tx, None if new.unit == self._identity.unit else new.unit)

    def _describe(self, row: Row) -> Waiting:
        waiting = Waiting(
            what="message",
            id=row.id,
            unit=row.recipient,
            subject=row.summary,
            state="queued",
            reason="Being sent.",
            since=timestamp(row.created_at),
            urgent=row.urgent,
        )
        queue = self._queues.get((row.recipient, row.urgent))
        if row.state == "parked":
            waiting.state, waiting.reason = "parked", f"Refused: {row.refusal}"
        elif row.mailed_at is not None:
            waiting.state = "mailed"
            waiting.reason = "In the catalogue's mailbox; no receipt has come yet."
        elif queue is not None and queue.problem is not None:
            mailbox = queue.mailbox_problem or self._uplink.problem or ""
            waiting.reason = " ".join(dict.fromkeys([queue.problem, mailbox])).strip()
        return waiting
