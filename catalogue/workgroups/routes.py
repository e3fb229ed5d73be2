"""`/catalogue/wg`, and the administrator's list of workgroups."""

from talaia.acl.cards import UnitCard
from talaia.catalogue.workgroups.register import Register
from talaia.wire.database import Database
from talaia.wire.errors import BadRequest
from talaia.wire.lexicon import Lexicon
from talaia.wire.protocol.workgroups import (
    Amend,
    Convene,
    Convened,
    Dissolve,
    Listed,
    Listing,
    Missed,
    Report,
    User,
)
from talaia.wire.roster import Roster
from talaia.wire.routes import route
from talaia.wire.scenario_fields import check_writes, field_write, scenario_name


class WorkgroupRoutes:
    def __init__(
        self, database: Database, roster: Roster, lexicon: Lexicon, register: Register
    ) -> None:
        self._database = database
        self._roster = roster
        self._lexicon = lexicon
        self._register = register

    @route("POST", "/catalogue/wg", "unit")
    async def convene(self, caller: UnitCard, body: Convene) -> Convened:
        body.refuse_posing(caller.unit)
        name = scenario_name(body.scenario, self._lexicon.vocabulary, caller.unit)
        return Convened(
            await self._database.write(lambda tx: self._register.convene(tx, caller, name))
        )

    @route("PATCH", "/catalogue/wg", "unit")
    async def amend(self, caller: UnitCard, body: Amend) -> None:
        body.refuse_posing(caller.unit)
        given = [body.scenario] if isinstance(body.scenario, dict) else body.scenario or []
        pairs = (pair for variables in given for pair in variables.items())
        writes = [field_write(label, value, self._lexicon.vocabulary) for label, value in pairs]
        check_writes(writes)
        invite = self._units(body.users or [])
        if not (invite or writes):
            raise BadRequest('Give "users" to invite, or "Scenario" with the values to change.')
        await self._database.write(
            lambda tx: self._register.amend(tx, caller, body.id, invite, writes)
        )

    @route("DELETE", "/catalogue/wg", "unit")
    async def dissolve(self, caller: UnitCard, body: Dissolve) -> None:
        body.refuse_posing(caller.unit)
        remove = self._units([*(body.user or ()), *(body.users or ())])
        await self._database.write(lambda tx: self._register.dissolve(tx, caller, body.id, remove))

    @route("GET", "/catalogue/wg", "unit")
    async def own_workgroups(self, caller: UnitCard) -> Listing:
        return Listing(
            await self._database.read(lambda tx: self._register.listing(tx, caller.unit))
        )

    @route("PUT", "/catalogue/wg/roll", "unit")
    async def report(self, caller: UnitCard, body: Report) -> Missed:
        return await self._database.write(lambda tx: self._register.take_report(tx, caller, body))

    def _units(self, users: list[User]) -> list[str]:
        if any(user.lu_id is None and user.user_id is None for user in users):
            raise BadRequest('Each user is given as {"LU ID": ...} or {"UserId": ...}.')
        return [self._roster.require(user.lu_id or user.user_id or "").unit for user in users]


class WorkgroupAdminRoutes:
    def __init__(self, database: Database, register: Register) -> None:
        self._database = database
        self._register = register

    @route("GET", "/api/v1/workgroups", "viewer")
    async def list_workgroups(self) -> list[Listed]:
        """List the workgroups: who is in each, and who changed something when."""
        return await self._database.read(lambda tx: self._register.listing(tx, None))
