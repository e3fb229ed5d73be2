"""The local API of evacuation guidance, for the purser and the bridge."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

import msgspec
from aiohttp import web

from talaia.formats.errors import FormatError
from talaia.formats.tables import MAX_TABLE_BYTES
from talaia.node.evacuation import orders, proof, store, views
from talaia.node.evacuation.ledger import Ledger
from talaia.node.evacuation.manifest import read_manifest
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.plan import MAX_PLAN_BYTES, Plan, read_plan
from talaia.node.evacuation.policy import Policy, packaged_policy
from talaia.node.evacuation.settings import EvacuationSettings
from talaia.node.evacuation.state import Task
from talaia.wire.api import evacuation as api
from talaia.wire.api.accounts import Account, Role
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, Conflict
from talaia.wire.limits import MAX_BODY_BYTES
from talaia.wire.routes import route
from talaia.wire.uploads import read_upload

T = TypeVar("T")
# As for the ship's topics about people. It covers all from which someone's health could be told.
CARE_ROLE: Role = "operator"


class Preparation:
    """Before the ship sails."""

    def __init__(self, database: Database, ledger: Ledger, settings: EvacuationSettings) -> None:
        self._database, self._ledger = database, ledger
        self._phone_url = settings.phone_url.rstrip("/") + api.PHONE_PATH

    @route("PUT", "/api/v1/evacuation/plan", "operator", takes_file=True)
    async def load_ship_plan(self, request: web.Request) -> api.Loaded:
        """Replace the ship's plan. Refused during an emergency, unless there is none yet."""
        plan = await _read("plan", read_plan, await read_upload(request, MAX_PLAN_BYTES))
        warnings = await asyncio.to_thread(proof.weak_points, plan)

        def load(tx: Transaction) -> list[str]:
            store.keep_document(tx, "plan", msgspec.json.encode(plan.source).decode())
            return self._ledger.change(tx, lambda muster: orders.replace_plan(muster, plan))[0]

        return api.Loaded(len(plan.zones), warnings + await self._database.write(load))

    @route("GET", "/api/v1/evacuation/plan", "viewer")
    async def show_ship_plan(self) -> api.ShipPlan:
        """The ship's plan. It has no zones until one is loaded."""
        return self._ledger.picture.plan.source

    @route("PUT", "/api/v1/evacuation/manifest", "operator", takes_file=True)
    async def load_manifest(self, request: web.Request, query: api.ManifestUpload) -> api.Loaded:
        """Replace the list of people from CSV or xlsx. In an emergency, nobody is taken off it."""
        content, plan = await read_upload(request, MAX_TABLE_BYTES), self._plan()
        manifest = await _read(
            "manifest", lambda c: read_manifest(c, plan, query.encoding), content
        )

        def load(muster: Muster) -> api.Loaded:
            warnings = orders.replace_manifest(muster, manifest.people)
            warnings += proof.lack_of_room(muster.plan, len(muster.people))
            return api.Loaded(len(muster.people), warnings + manifest.warnings)

        return (await self._database.write(lambda tx: self._ledger.change(tx, load)))[0]

    @route("GET", "/api/v1/evacuation/policy", "viewer")
    async def show_evacuation_policy(self) -> api.PolicyText:
        """The rules in force, as a file to edit."""
        policy = self._ledger.picture.policy
        return api.PolicyText(policy.text, policy is packaged_policy())

    @route("PUT", "/api/v1/evacuation/policy", "approver", takes_file=True)
    async def load_evacuation_policy(self, request: web.Request) -> api.Loaded:
        """Replace the rules. Refused in an emergency, or if they leave anyone uninstructed."""
        policy = await _read("policy", Policy, await read_upload(request, MAX_BODY_BYTES))
        if gaps := await asyncio.to_thread(proof.policy_gaps, policy):
            raise BadRequest(
                f"The policy was not loaded: {gaps[0]} "
                "List every gap with `talaia evacuation check SHIP --policy FILE`."
            )
        return await self._use_policy(policy, policy.text)

    @route("DELETE", "/api/v1/evacuation/policy", "approver")
    async def reset_evacuation_policy(self) -> api.Loaded:
        """Go back to the rules that come with Talaia."""
        return await self._use_policy(await asyncio.to_thread(packaged_policy), None)

    @route("POST", "/api/v1/evacuation/check", "operator", changes=False)
    async def check_evacuation(self) -> api.Proof:
        """Prove that no zone, profile, language or single blockage leaves anyone uninstructed."""
        picture = self._ledger.picture
        orders.require_calm(picture, "The check is too heavy to run")
        return await asyncio.to_thread(
            proof.prove, self._plan(), picture.policy, len(picture.people)
        )

    @route("GET", "/api/v1/evacuation/links", "operator", changes=True)
    async def list_phone_links(self, query: api.LinkQuery) -> list[api.PersonalLink]:
        """The address of each person's phone page, or of those named. Whoever has one is them."""
        picture = self._ledger.picture
        people = [orders.known(picture, id) for id in query.id] or picture.people.values()
        return [
            api.PersonalLink(
                id=person.id,
                name=person.name,
                language=person.language,
                url=self._phone_url + picture.states[person.id].link,
            )
            for person in people
        ]

    @route("POST", "/api/v1/evacuation/links", "operator")
    async def renew_phone_link(self, body: api.Who) -> api.PersonalLink:
        """Give someone who has lost their card a new link. The old one stops working."""
        await self._ledger.apply(lambda muster: orders.renew_link(muster, body.id))
        return (await self.list_phone_links(api.LinkQuery([body.id])))[0]

    def _plan(self) -> Plan:
        if not self._ledger.picture.plan.zones:
            raise Conflict("The ship has no plan yet. Load one with `talaia evacuation load`.")
        return self._ledger.picture.plan

    async def _use_policy(self, policy: Policy, text: str | None) -> api.Loaded:
        def use(muster: Muster) -> None:
            orders.require_calm(muster, "The policy cannot be changed")
            muster.policy, muster.changes.announcing = policy, True

        def load(tx: Transaction) -> None:
            store.keep_document(tx, "policy", text)
            self._ledger.change(tx, use)

        await self._database.write(load)
        return api.Loaded(len(policy.rules), [])


class Mustering:
    """In an emergency."""

    def __init__(self, database: Database, ledger: Ledger) -> None:
        self._database, self._ledger = database, ledger

    @route("GET", "/api/v1/evacuation/board", "viewer")
    async def muster_board(self) -> api.Board:
        """The phase, the blocked zones and the counts. It names nobody."""
        return await asyncio.to_thread(views.board, self._ledger.picture)

    @route("GET", "/api/v1/evacuation/people", "viewer")
    async def list_people_aboard(self, caller: Account, query: api.PeopleQuery) -> api.People:
        """Who is aboard and where. Only operators also get `care`: needs, route and rules."""
        picture = self._ledger.picture
        query.zone = query.zone and orders.zone_called(picture.plan, query.zone)
        query.station = query.station and orders.zone_called(picture.plan, query.station)
        return await asyncio.to_thread(views.people, picture, query, caller.has_role(CARE_ROLE))

    @route("GET", "/api/v1/evacuation/person", CARE_ROLE)
    async def show_person_aboard(self, query: api.Who) -> api.Record:
        """One person, with every message that they were sent."""
        picture = self._ledger.picture
        id = orders.known(picture, query.id).id
        sent = await self._database.read(lambda tx: store.messages_to(tx, id))
        return api.Record(views.aboard(picture, id, True), [views.message(each) for each in sent])

    @route("POST", "/api/v1/evacuation/positions", "responder")
    async def place_people(self, body: api.Placing) -> api.Effect:
        """Say where people are. At a station, that counts them as mustered."""
        return await self._ledger.apply(lambda m: orders.place(m, body.people, body.zone, "bridge"))

    @route("POST", "/api/v1/evacuation/zones", "operator")
    async def block_zone(self, caller: Account, body: api.Blocking) -> api.Effect:
        """Block a zone or open it again. The answer comes once every new message is stored."""
        return await self._ledger.apply(
            lambda m: m.set_blocked(
                orders.zone_called(m.plan, body.zone), body.blocked, caller.name
            )
        )

    @route("POST", "/api/v1/evacuation/phase", "approver")
    async def advance_evacuation(self, body: api.PhaseOrder) -> api.Effect:
        """While the ship's status is 1, step on to a later phase, such as 4 for crew to posts."""
        return await self._ledger.apply(lambda muster: orders.advance(muster, body.phase))

    @route("GET", "/api/v1/evacuation/tasks", CARE_ROLE)
    async def list_crew_tasks(self, query: api.TaskQuery) -> list[api.Task]:
        """The open crew tasks, the most urgent first."""
        return await asyncio.to_thread(views.tasks, self._ledger.picture, query.unattended)

    @route("POST", "/api/v1/evacuation/tasks", CARE_ROLE)
    async def open_crew_task(self, body: api.Report) -> api.Task:
        """Have crew sent to a hazard, to a zone that is slow to empty, or to a person."""
        return await self._task(lambda muster: orders.report(muster, body))

    @route("PATCH", "/api/v1/evacuation/tasks", CARE_ROLE)
    async def direct_crew_task(self, body: api.TaskOrder) -> api.Task:
        """Give a task to a crew member, or confirm a step in their name."""
        return await self._task(lambda muster: orders.direct(muster, body))

    @route("GET", "/api/v1/evacuation/lines", CARE_ROLE)
    async def read_muster_lines(self, query: api.LineQuery) -> list[api.Line]:
        """The latest lines of the conversations and the crew's confirmations, oldest first."""
        old = self._ledger.picture.situation.old_lines
        return await self._database.read(lambda tx: store.lines(tx, query.thread, query.limit, old))

    @route("POST", "/api/v1/evacuation/lines", CARE_ROLE)
    async def say_to_people_aboard(self, caller: Account, body: api.Saying) -> None:
        """Write to the crew (2.1 or 8.5), or to one person (`person:ID`)."""
        await self._ledger.apply(
            lambda m: orders.speak(m, body.thread, body.text, None, caller.name)
        )

    async def _task(self, work: Callable[[Muster], Task]) -> api.Task:
        def change(tx: Transaction) -> api.Task:
            task, _ = self._ledger.change(tx, work)
            return views.task_view(self._ledger.current(tx), task)

        return await self._database.write(change)


async def _read(what: str, reader: Callable[[bytes], T], content: bytes) -> T:
    try:
        return await asyncio.to_thread(reader, content)
    except FormatError as error:
        raise BadRequest(f"Mend the {what}: {error}") from error
