"""Polling other people's feeds for alerts."""

import asyncio
import functools
import hashlib
import time
from collections import defaultdict

import aiohttp
import msgspec
import sqlalchemy as sa

from talaia.formats import cap
from talaia.formats.errors import FormatError, quoted
from talaia.node.alerts.channels import checked_name
from talaia.node.alerts.fetching import TIMEOUT, check_settings, fetch
from talaia.node.alerts.ledger import Ledger, Source
from talaia.node.alerts.reading import take_in
from talaia.node.alerts.tables import alerts, feed_entries, feeds
from talaia.node.alerts.workers import Workers
from talaia.node.core import Core
from talaia.wire.api.alerts import MAX_ALERT_BYTES
from talaia.wire.api.alerts_channels import Feed, FeedSettings
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import DAY_S, timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadReply, NotFound, TooMany, Unreachable
from talaia.wire.tasks import Signal

MAX_FEEDS = 100
MAX_FEED_BYTES = 16 * 2**20
MAX_ENTRIES_PER_POLL = 500
KEEP_EXPIRED_S = 30 * DAY_S

_PARALLEL_REQUESTS = 8
_SHOWN_WARNINGS = 50


class Polling:
    def __init__(self, core: Core, ledger: Ledger) -> None:
        self._database = core.database
        self._tasks = core.tasks
        self._ledger = ledger
        self._changed = Signal()
        self._workers = Workers(self._start_worker)
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def start(self) -> None:
        async def follow_settings() -> None:
            rows = await self._database.read(lambda tx: tx.find(feeds))
            self._workers.match({row.name: _settings(row) for row in rows})

        self._tasks.repeat(follow_settings, "reading the list of feeds", when=[self._changed])
        self._tasks.repeat(lambda: self._database.write(self._trim), "trimming", every_s=DAY_S)

    async def all(self) -> list[Feed]:
        by_name = sa.select(feeds).order_by(feeds.c.name)
        return await self._database.read(lambda tx: [_shown(tx, row) for row in tx.rows(by_name)])

    async def save(self, name: str, settings: FeedSettings) -> Feed:
        checked_name(name)
        check_settings(settings)

        def store(tx: Transaction) -> Feed:
            if tx.count(feeds, feeds.c.name != name) >= MAX_FEEDS:
                raise TooMany(f"A node polls at most {MAX_FEEDS} feeds.")
            # Entries that were refused may be allowed now.
            tx.remove(feed_entries, feed=name)
            fresh: dict[str, object] = {"conditions": {}, "warnings": [], "problem": None}
            tx.put(feeds, name=name, settings=msgspec.to_builtins(settings), **fresh)
            tx.on_commit(self._changed.fire)
            return _shown(tx, _feed(tx, name))

        return await self._database.write(store)

    async def remove(self, name: str) -> None:
        """Its alerts stay."""

        def delete(tx: Transaction) -> None:
            tx.remove(feeds, name=_feed(tx, name).name)
            tx.remove(feed_entries, feed=name)
            tx.on_commit(self._changed.fire)

        await self._database.write(delete)

    async def poll(self, name: str) -> Feed:
        """Poll now. A failure is not raised: it is the feed's `problem`."""
        await self._database.read(lambda tx: _feed(tx, name))
        async with self._locks[name]:
            row = await self._database.read(lambda tx: _feed(tx, name))
            try:
                async with aiohttp.ClientSession(
                    timeout=TIMEOUT,
                    headers={"User-Agent": "Talaia"},
                    cookie_jar=aiohttp.DummyCookieJar(),
                ) as session:
                    outcome = await self._read_feed(session, row) | {"problem": None}
            except (Unreachable, BadReply, FormatError) as error:
                outcome = {"problem": str(error)}

            def record(tx: Transaction) -> Feed:
                if _is_current(tx, row):
                    tx.change(feeds, name=name, polled_at=time.time(), **outcome)
                return _shown(tx, _feed(tx, name))

            return await self._database.write(record)

    async def waiting(self) -> list[Waiting]:
        failing = sa.select(feeds).where(feeds.c.problem.is_not(None))
        return [
            Waiting(
                what="feed",
                id=row.name,
                unit=None,
                subject=f"feed of alerts {row.name}",
                state="failed",
                reason=row.problem,
                since=timestamp(row.polled_at),
            )
            for row in await self._database.read(lambda tx: tx.rows(failing))
        ]

    def _start_worker(self, name: str, settings: FeedSettings) -> "asyncio.Task[None]":
        work = functools.partial(self.poll, name)
        return self._tasks.repeat(work, f"polling {name}", every_s=settings.every_s)

    async def _read_feed(self, session: aiohttp.ClientSession, row: Row) -> dict[str, object]:
        settings = _settings(row)
        fetched = await fetch(session, settings.url, settings, MAX_FEED_BYTES, row.conditions)
        if fetched.data is None:
            return {}
        feed = await asyncio.to_thread(cap.read_feed, fetched.data, url=fetched.url)
        entries = {_key(entry): entry for entry in feed.entries}
        done = await self._database.write(lambda tx: _keep_only(tx, row.name, set(entries)))
        # Those that have failed before go last, so they cannot crowd out what is new.
        todo = sorted((key for key in entries if not done.get(key)), key=lambda key: key in done)
        limit = asyncio.Semaphore(_PARALLEL_REQUESTS)

        async def take(key: str) -> bool:
            async with limit:
                return await self._take_entry(session, row, key, entries[key])

        async with asyncio.TaskGroup() as group:
            taken = [group.create_task(take(key)) for key in todo[:MAX_ENTRIES_PER_POLL]]
        is_whole = len(taken) == len(todo) and all(task.result() for task in taken)
        # An unchanged feed is not sent again, so the request stays plain while entries remain.
        conditions = fetched.conditions if is_whole else {}
        return {"conditions": conditions, "warnings": feed.warnings[:_SHOWN_WARNINGS]}

    async def _take_entry(
        self, session: aiohttp.ClientSession, row: Row, key: str, entry: cap.FeedEntry
    ) -> bool:
        """Whether the entry is done with."""
        settings, readings, problem, done = _settings(row), entry.readings, None, True
        try:
            if not readings and entry.link:
                fetched = await fetch(session, entry.link, settings, MAX_ALERT_BYTES)
                readings = await asyncio.to_thread(cap.read_alerts, fetched.data or b"")
        except (Unreachable, BadReply, FormatError) as error:
            problem = f"The entry {quoted(entry.title or entry.id)}: {error}"
            done = not isinstance(error, Unreachable)

        def store(tx: Transaction) -> None:
            if _is_current(tx, row):
                for reading in readings:
                    take_in(tx, self._ledger, Source("feed", row.name), reading, settings.field)
                tx.put(feed_entries, feed=row.name, entry=key, done=done, problem=problem)

        await self._database.write(store)
        return done

    def _trim(self, tx: Transaction) -> None:
        """A national feed brings hundreds of alerts a day."""
        before = time.time() - KEEP_EXPIRED_S
        has_ended = alerts.c.ended.is_not(None) | (alerts.c.kind == "cancellation")
        is_over = has_ended | (alerts.c.expires_at < before)
        old = sa.select(alerts.c.id).filter_by(origin="feed").where(alerts.c.stored_at < before)
        for row in tx.rows(old.where(is_over)):
            self._ledger.forget(tx, row.id)


def _feed(tx: Transaction, name: str) -> Row:
    row = tx.get(feeds, name=name)
    if row is None:
        raise NotFound(f"There is no feed {name!r}. See `talaia alert feeds`.")
    return row


def _settings(row: Row) -> FeedSettings:
    return msgspec.convert(row.settings, FeedSettings)


def _is_current(tx: Transaction, polled: Row) -> bool:
    row = tx.get(feeds, name=polled.name)
    return row is not None and bool(row.settings == polled.settings)


def _key(entry: cap.FeedEntry) -> str:
    names = repr((entry.id, entry.link, entry.updated, entry.title)).encode()
    return hashlib.sha256(b"".join([names, *(each.data for each in entry.readings)])).hexdigest()


def _keep_only(tx: Transaction, name: str, listed: set[str]) -> dict[str, bool]:
    """Forget the entries that have left the feed, and say which of the others are done with."""
    known = {row.entry: row.done for row in tx.find(feed_entries, feed=name)}
    for key in known.keys() - listed:
        tx.remove(feed_entries, feed=name, entry=key)
    return known


def _shown(tx: Transaction, row: Row) -> Feed:
    problems = [each.problem for each in tx.find(feed_entries, feed=row.name) if each.problem]
    return Feed(
        **row.settings,
        name=row.name,
        alerts=tx.count(alerts, alerts.c.origin == "feed", alerts.c.source == row.name),
        polled_at=row.polled_at and timestamp(row.polled_at),
        problem=row.problem,
        warnings=[*row.warnings, *sorted(problems)][:_SHOWN_WARNINGS],
    )
