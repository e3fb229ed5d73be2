"""The client of a catalogue's administration API."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from talaia.client.base import Client
from talaia.wire.api.federation import (
    CatalogueStatus,
    InvitationRequest,
    IssuedInvitation,
    RelaySwitch,
    Unit,
    UnitChange,
)
from talaia.wire.api.translations import TermTranslation

if TYPE_CHECKING:
    from talaia.naming import Term
    from talaia.wire.protocol.workgroups import Listed

Attributes = dict[str, list[str]]


class CatalogueClient(Client):
    KIND = "catalogue"

    async def status(self) -> CatalogueStatus:
        return await self._call("GET", "status", CatalogueStatus)

    async def invite(
        self, unit: str, attributes: Attributes | None = None, days: float = 14
    ) -> IssuedInvitation:
        """For a unit that has joined, the invitation replaces its key when it is used."""
        request = InvitationRequest(unit, attributes, days)
        return await self._call("POST", "invitations", IssuedInvitation, request)

    async def cancel_invitations(self, unit: str) -> None:
        await self._call("DELETE", "invitations", dict, unit=unit)

    async def suspend(self, unit: str) -> Unit:
        return await self._call("POST", "units/suspend", Unit, UnitChange(unit))

    async def resume(self, unit: str, attributes: Attributes | None = None) -> Unit:
        return await self._call("POST", "units/resume", Unit, UnitChange(unit, attributes))

    async def amend(self, unit: str, attributes: Attributes) -> Unit:
        """Replace all of a unit's attributes."""
        return await self._call("POST", "units/amend", Unit, UnitChange(unit, attributes))

    async def switch_relay(self, on: bool) -> None:
        await self._call("PUT", "relay", RelaySwitch, RelaySwitch(on))

    async def terms(self) -> "list[Term]":
        from talaia.naming import Term

        return await self._call("GET", "terms", list[Term])

    async def add_terms(self, terms: "Sequence[Term]") -> None:
        await self._call("POST", "terms", dict, list(terms))

    async def term_translations(self) -> list[TermTranslation]:
        return await self._call("GET", "translations", list[TermTranslation])

    async def remove_term_translation(self, translation: TermTranslation) -> None:
        await self._call("DELETE", "translations", dict, translation)

    async def workgroups(self) -> "list[Listed]":
        from talaia.wire.protocol.workgroups import Listed

        return await self._call("GET", "workgroups", list[Listed])
