"""Routes for joining and the directory, and the administrator's routes for units."""

from collections.abc import Awaitable, Callable

from msgspec import Struct

from talaia.acl.cards import UnitCard
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.units.membership import Membership
from talaia.wire.api.federation import InvitationRequest, IssuedInvitation, Unit, UnitChange
from talaia.wire.protocol.membership import Card, Contact, DirectoryPage, DirectoryQuery, Join
from talaia.wire.roster import Roster, checked_contact
from talaia.wire.routes import route


class Invitee(Struct):
    unit: str


class DirectoryRoutes:
    def __init__(self, membership: Membership, roster: Roster) -> None:
        self._membership = membership
        self._roster = roster

    @route("POST", "/catalogue/join", "open")
    async def join(self, body: Join) -> Card:
        return Card(await self._membership.join(body.request, checked_contact(body.contact)))

    @route("GET", "/catalogue/units", "unit")
    async def directory(self, query: DirectoryQuery) -> DirectoryPage:
        return await self._roster.page(query.since)

    @route("PUT", "/catalogue/contact", "unit")
    async def set_contact(self, caller: UnitCard, body: Contact) -> None:
        await self._roster.learn(contacts={caller.unit: checked_contact(body)})


class UnitAdminRoutes:
    def __init__(
        self,
        membership: Membership,
        roster: Roster,
        follower: Follower,
        connected: Callable[[], Awaitable[set[str]]],
    ) -> None:
        self._membership = membership
        self._roster = roster
        self._follower = follower
        self._connected = connected

    @route("POST", "/api/v1/invitations", "admin")
    async def invite(self, body: InvitationRequest) -> IssuedInvitation:
        """Make a one-time invitation.

        It cancels the unit's earlier ones. For a unit that has joined, using it replaces the key.
        """
        return await self._membership.invite(body)

    @route("DELETE", "/api/v1/invitations", "admin")
    async def cancel_invitation(self, query: Invitee) -> None:
        """Cancel a unit's unused invitation."""
        await self._membership.cancel_invitation(query.unit)

    @route("GET", "/api/v1/units", "viewer")
    async def list_units(self) -> list[Unit]:
        """List the units that have joined."""
        connected = await self._connected()
        return [self._roster.describe(c, c.unit in connected) for c in self._roster.cards()]

    @route("POST", "/api/v1/units/suspend", "admin")
    async def suspend(self, body: UnitChange) -> Unit:
        """Shut a unit out and hide its publications."""
        await self._membership.suspend(body.unit)
        return await self._settled(body.unit)

    @route("POST", "/api/v1/units/resume", "admin")
    async def resume(self, body: UnitChange) -> Unit:
        """Let a suspended unit back in, with the same key."""
        await self._membership.reissue(body, resume=True)
        return await self._settled(body.unit)

    @route("POST", "/api/v1/units/amend", "admin")
    async def amend(self, body: UnitChange) -> Unit:
        """Replace a unit's attributes."""
        await self._membership.reissue(body, resume=False)
        return await self._settled(body.unit)

    async def _settled(self, unit: str) -> Unit:
        await self._follower.catch_up()
        card = self._roster.require(unit)
        is_active = not self._roster.directory.is_revoked(card)
        return self._roster.describe(card, is_active and card.unit in await self._connected())
