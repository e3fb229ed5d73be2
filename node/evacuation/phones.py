"""The API behind each person's phone page. The link's secret is the only credential.

A phone holds one request open until its own page changes, so that a quiet ship costs next to
nothing and news arrives at once. Its answer is made from memory, without the database.
"""

import asyncio
import contextlib
import hashlib
import secrets
from collections.abc import Collection

from aiohttp import web

from talaia.node.evacuation import orders, store, tasks, views
from talaia.node.evacuation.facts import STANDING_TASKS
from talaia.node.evacuation.ledger import Ledger
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.people import LANGUAGES
from talaia.node.evacuation.state import MUSTERING, Picture, ahead
from talaia.wire.api import evacuation as api
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, Conflict, Forbidden, NotFound, TooMany
from talaia.wire.routes import route

# Under the half minute after which many proxies and phones give up.
PATIENCE_S = 25
MAX_WAITING_EACH = 4
MAX_ACTS_EACH = 1000
SHOWN_LINES = 30
# When the whole ship is woken, the bridge's requests still get their turn in between.
_ANSWERED_AT_ONCE = 8


class Phones:
    def __init__(self, database: Database, ledger: Ledger, ship: str) -> None:
        self._database, self._ledger, self._ship = database, ledger, ship
        self._by_link: dict[bytes, str] = {}
        self._links: dict[str, str] = {}
        self._waiting: dict[str, list[asyncio.Event]] = {}
        self._turns = asyncio.Semaphore(_ANSWERED_AT_ONCE)
        self._reading = asyncio.Semaphore(2)
        # Phones act a few at a time, so that the bridge's order never queues behind a thousand.
        self._acting = asyncio.Semaphore(2)
        # A restored backup may give out a version again.
        self._run = secrets.token_hex(3)
        ledger.watchers.append(self._wake)

    def caller_of(self, request: web.Request) -> str | None:
        """For the rate limit: thousands of phones may share one address."""
        link = request.match_info.get("link")
        id = link and self._by_link.get(_digest(link))
        return f"person {id}" if id else None

    @route("GET", "/api/v1/evacuation/phones/{link}", "open")
    async def show_phone(self, link: str, query: api.PhoneQuery) -> api.Phone:
        """What one person's page shows. With `version`, it waits for the next."""
        if query.version == self._version(id := self._holder(link)):
            await self._wait(id)
        async with self._turns:
            await asyncio.sleep(0)
        picture, version = self._ledger.picture, self._version(id := self._holder(link))
        threads: dict[str, list[api.Line]] = {name: [] for name in orders.threads_of(picture, id)}
        now = picture.situation
        if picture.states[id].lines or (len(threads) > 1 and now.crew_line > now.old_lines):
            async with self._reading:
                threads = await self._database.read(
                    lambda tx: {t: store.lines(tx, t, SHOWN_LINES, now.old_lines) for t in threads}
                )
        return _phone(picture, id, version, self._ship, threads)

    @route("POST", "/api/v1/evacuation/phones/{link}", "open", changes=False)
    async def act_on_phone(self, link: str, body: api.PhoneAction) -> api.Phone:
        """Ask for help, say where one is, write a line; for crew, confirm and count people in."""
        id = self._holder(link)

        def act(tx: Transaction) -> None:
            if not (body.action == "say" and store.has_line(tx, body.thread, id, body.nonce)):
                self._ledger.change(tx, lambda muster: _act(muster, id, link, body))

        async with self._acting:
            await self._database.write(act)
        return await self.show_phone(link, api.PhoneQuery())

    @route("GET", "/api/v1/evacuation/phones/{link}/plan", "open")
    async def show_phone_plan(self, link: str) -> api.ShipPlan:
        """The ship's plan, from which a phone draws its route."""
        self._holder(link)
        return self._ledger.picture.plan.source

    def _holder(self, link: str) -> str:
        if (id := self._by_link.get(_digest(link))) is None:
            raise _not_a_link()
        return id

    def _version(self, id: str) -> str:
        picture = self._ledger.picture
        heard = picture.situation.crew_line if picture.people[id].crew else 0
        return f"{self._run}.{picture.states[id].version}.{heard}"

    async def _wait(self, id: str) -> None:
        waiting = self._waiting.setdefault(id, [])
        waiting.append(news := asyncio.Event())
        for oldest in waiting[:-MAX_WAITING_EACH]:
            oldest.set()
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE_S):
                    await news.wait()
        finally:
            waiting.remove(news)
            if not waiting:
                del self._waiting[id]

    def _wake(self, ids: Collection[str]) -> None:
        states = self._ledger.picture.states
        for id in ids:
            link = states[id].link if id in states else None
            if link != self._links.get(id):
                self._by_link.pop(_digest(self._links.pop(id, "")), None)
                if link:
                    self._links[id], self._by_link[_digest(link)] = link, id
            for news in self._waiting.get(id, ()):
                news.set()


def _digest(link: str) -> bytes:
    """Looked up by hash, so that the time of a look-up tells nothing of any real link."""
    return hashlib.sha256(link.encode(errors="replace")).digest()


def _not_a_link() -> NotFound:
    return NotFound("This link is not in use. Ask the crew for your own.")


def _act(muster: Muster, id: str, link: str, act: api.PhoneAction) -> None:
    state = muster.states.get(id)
    if state is None or state.link != link:
        raise _not_a_link()
    is_limited = act.action in ("safe", "locate", "language", "say")
    if is_limited and state.acts >= MAX_ACTS_EACH:
        raise TooMany("This phone has sent too much. You can still ask for help.")
    match act.action:
        case "help":
            tasks.report_person(muster, "help_asked", id)
        case "safe":
            # Only their own call. An alarm or a reading is for the crew to see to.
            if (task := muster.task_of(id)) and task.kind == "help":
                tasks.close(muster, task, "cancelled")
        case "locate":
            muster.move(id, orders.zone_called(muster.plan, act.zone), "phone")
        case "language":
            if act.language not in LANGUAGES:
                raise BadRequest(f"The languages are {', '.join(LANGUAGES)}.")
            state.language = act.language
        case "say":
            orders.speak(muster, act.thread, act.text, id, muster.people[id].name or id, act.nonce)
        case "at_post":
            orders.confirm_post(muster, id)
        case "count":
            if not muster.people[id].crew or muster.situation.phase < MUSTERING:
                raise Forbidden("Only the crew count people in, and only during a muster.")
            if orders.zone_called(muster.plan, act.zone) not in muster.plan.stations:
                raise BadRequest("People are counted in at a muster station.")
            orders.place(muster, [act.person, id], act.zone, "crew")
        case step:
            job = muster.job_of(id)
            if job is None or job.number != act.task:
                raise Conflict("That task is no longer yours.")
            orders.take_step(muster, job, step, act.zone or None, "crew")
    state.silent = False
    state.acts += is_limited
    muster.touch(id)


def _phone(
    picture: Picture, id: str, version: str, ship: str, threads: dict[str, list[api.Line]]
) -> api.Phone:
    person, state, now = picture.people[id], picture.states[id], picture.situation
    current, task, job = picture.current(id), picture.task_of(id), picture.job_of(id)
    standing, told = {sent.number for sent in current.values()}, current.get("instruction")
    path, shown_job = picture.way_of(id)[0], None
    if not (told and (told.draft.path or (job is None and picture.is_on_duty(id)))):
        path = ()
    if job is not None:
        to_station = job.kind in STANDING_TASKS
        station = picture.states[job.person].station if job.person else None
        shown_job = api.Job(job.number, job.state, job.person is not None, to_station, station)
    return api.Phone(
        version=version,
        ship=ship,
        name=person.name or id,
        language=picture.language_of(id),
        crew=person.crew,
        phase=now.phase,
        drill=now.drill,
        zone=state.zone,
        mustered=state.mustered,
        at_post=state.at_post,
        asked_for_help=task is not None and task.kind == "help",
        path=ahead(path, state.zone) or path,
        blocked=list(now.blocked),
        current={slot: views.message(sent) for slot, sent in current.items()},
        earlier=[views.message(s) for s in picture.inbox.get(id, ()) if s.number not in standing],
        job=shown_job,
        threads=threads,
    )
