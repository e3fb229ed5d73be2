"""Emptying the queues of access points, brokers and mail servers.

Each channel has a task of its own. A delivery stays queued until the other end acknowledges it, so
it survives a restart, and may arrive twice if the node stops between the two.
"""

import asyncio
import functools
import time

import sqlalchemy as sa

from talaia.node.alerts import channels, tables, to_access_point, to_email, to_mqtt
from talaia.node.alerts.ledger import Ledger, document
from talaia.node.alerts.tables import alerts, deliveries, subscribers
from talaia.node.alerts.transport import Connect, Down, Letter, NotNow, Rejected
from talaia.node.alerts.workers import Workers
from talaia.node.core import Core
from talaia.wire.api.alerts_channels import ChannelKind, ChannelSettings, Subscriber
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import DAY_S, timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import Unreachable
from talaia.wire.tasks import Signal

GIVE_UP_AFTER_S = 7 * DAY_S

_TRANSPORTS: dict[ChannelKind, Connect] = {
    "http": to_access_point.connect,
    "mqtt": to_mqtt.connect,
    "email": to_email.connect,
}


class Forwarding:
    def __init__(
        self, core: Core, ledger: Ledger, configured: channels.Channels, language: str
    ) -> None:
        self.queued = Signal()
        self._core = core
        self._database = core.database
        self._ledger = ledger
        self._configured = configured
        self._language = language
        self._workers = Workers(self._start_worker)

    def start(self) -> None:
        async def follow_settings() -> None:
            outlets = await self._database.read(channels.outlets)
            self._workers.match({outlet.name: outlet.settings for outlet in outlets})

        self._core.tasks.repeat(
            follow_settings, "reading channels", when=[self._configured.changed]
        )

    async def waiting(self) -> list[Waiting]:
        """A line for each alert on each channel. Any account reads it, so it names no person."""
        group = (deliveries.c.alert, deliveries.c.channel, deliveries.c.state)
        facts = (
            sa.func.count(),
            sa.func.min(deliveries.c.queued_at),
            sa.func.max(deliveries.c.detail),
        )
        # A failure is shown for a day, and after that only with its alert.
        recent = deliveries.c.queued_at > time.time() - DAY_S
        unfinished = (deliveries.c.state == "queued") | ((deliveries.c.state == "failed") & recent)
        added = deliveries.c.channel.in_(sa.select(tables.channels.c.name))
        query = sa.select(*group, *facts).where(added, unfinished).group_by(*group)
        return [
            Waiting(
                what="alert",
                id=alert,
                unit=None,
                subject=f"alert on {channel}" + (f" for {count} subscribers" if count > 1 else ""),
                state=state,
                reason=detail or "Being sent.",
                since=timestamp(since),
                urgent=True,
            )
            for alert, channel, state, count, since, detail in await self._database.read(
                lambda tx: tx.rows(query)
            )
        ]

    def _start_worker(self, name: str, settings: ChannelSettings) -> "asyncio.Task[None]":
        work = functools.partial(self._empty_queue, name, settings)
        return self._core.tasks.repeat(work, f"sending alerts on {name}", when=[self.queued])

    async def _empty_queue(self, name: str, settings: ChannelSettings) -> None:
        """One pass. Raising has it repeated, at growing intervals."""
        grew = self.queued.watch()
        queue = await self._database.read(lambda tx: _queue(tx, name))
        # Before connecting, so that what has ended leaves the queue during an outage too.
        reasons = [_reason_to_drop(row, settings) for row in queue]
        for row, reason in zip(queue, reasons, strict=True):
            if reason:
                await self._record(row, "dropped", reason, tried=False)
        queue = [row for row, reason in zip(queue, reasons, strict=True) if not reason]
        if not queue:
            return
        postponed = False
        try:
            async with _TRANSPORTS[channels.kind_of(settings)](settings) as send:
                for row in queue:
                    if row.attempts and grew.is_set():
                        # The next pass begins at once, with what is new.
                        return
                    letter = await self._database.read(
                        functools.partial(self._letter, row, settings)
                    )
                    if letter is None:
                        postponed = True
                        continue
                    try:
                        await send(letter)
                        await self._record(row, "delivered", "")
                    except Rejected as error:
                        await self._record(row, "failed", str(error))
                    except NotNow as error:
                        postponed = True
                        await self._record(row, "queued", str(error))
        except Down as error:
            await self._record_outage(name, str(error))
            raise Unreachable(str(error)) from None
        if postponed:
            raise Unreachable(f"Some alerts are still queued on {name}.")

    def _letter(self, queued: Row, settings: ChannelSettings, tx: Transaction) -> Letter | None:
        """None if it has been cancelled or unsubscribed while those before it were being sent."""
        row = tx.row(_WITH_ALERT.where(*_same(queued), deliveries.c.state == "queued"))
        if row is None or _reason_to_drop(row, settings):
            return None
        person = tx.get(subscribers, channel=row.channel, email=row.target)
        return Letter(
            unit=self._core.identity.unit,
            incident=row.incident,
            message=row.message,
            format=row.format,
            data=document(tx, row.alert, row.format) or b"",
            xml=document(tx, row.alert) or b"",
            subscriber=Subscriber(person.email, person.name, person.language or self._language)
            if person
            else None,
        )

    async def _record(self, row: Row, state: str, detail: str, *, tried: bool = True) -> None:
        change = sa.update(deliveries).where(*_same(row), deliveries.c.state == "queued")
        settled_at = None if state == "queued" else time.time()
        attempts = deliveries.c.attempts + int(tried)
        await self._write(
            change.values(state=state, detail=detail, attempts=attempts, settled_at=settled_at)
        )

    async def _record_outage(self, name: str, detail: str) -> None:
        change = sa.update(deliveries).filter_by(channel=name, state="queued")
        await self._write(change.values(detail=detail[:500], attempts=deliveries.c.attempts + 1))

    async def _write(self, change: sa.Executable) -> None:
        await self._database.write(lambda tx: tx.run(change).rowcount)
        self._ledger.changed.fire()


_WITH_ALERT = sa.select(
    deliveries, *alerts.c["incident", "message", "ended", "expires_at", "scope"]
).join(alerts, alerts.c.id == deliveries.c.alert)


def _queue(tx: Transaction, name: str) -> list[Row]:
    """In the order of dispatch, but what has been tried and put off does not delay what is new."""
    queued = _WITH_ALERT.where(deliveries.c.channel == name, deliveries.c.state == "queued")
    return list(tx.rows(queued.order_by(deliveries.c.attempts > 0, deliveries.c.queued_at)))


def _same(row: Row) -> list[sa.ColumnElement[bool]]:
    return [column == getattr(row, column.name) for column in deliveries.primary_key]


def _reason_to_drop(row: Row, settings: ChannelSettings) -> str | None:
    if row.ended:
        return f"The alert was {row.ended} before it could be sent."
    if row.expires_at is not None and row.expires_at <= time.time():
        return "The alert expired before it could be sent."
    if row.queued_at < time.time() - GIVE_UP_AFTER_S:
        return f"It could not be sent for {GIVE_UP_AFTER_S // DAY_S} days."
    if not settings.non_public and row.scope != "Public":
        return "The channel now carries only public alerts."
    return None
