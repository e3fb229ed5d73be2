"""The local API for workgroups. An ID may be shortened to its first four characters or more."""

from talaia.node.workgroups.operations import Operations
from talaia.wire.api import workgroups as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import OwnProduct
from talaia.wire.routes import route


class WorkgroupRoutes:
    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._acting = operations.acting

    @route("GET", "/api/v1/workgroups", "viewer")
    async def list_workgroups(self) -> list[api.Summary]:
        """List the workgroups that this unit is in, was in or is invited to."""
        return await self._operations.all()

    @route("POST", "/api/v1/workgroups", "operator")
    async def create_workgroup(self, caller: Account, body: api.Create) -> api.Workgroup:
        """Convene a workgroup on a scenario, which may be empty."""
        return await self._operations.create(body, caller)

    @route("GET", "/api/v1/workgroups/{id}", "viewer")
    async def show_workgroup(self, id: str, query: api.Viewing) -> api.Workgroup:
        """The members, the scenario and its conflicts, now or at an earlier change."""
        return await self._operations.show(id, query)

    @route("POST", "/api/v1/workgroups/{id}/invite", "operator")
    async def invite_to_workgroup(self, id: str, body: api.Units) -> api.Workgroup:
        """Invite units. Only the convener can."""
        return await self._operations.change_membership(
            id, lambda tx, group: self._acting.invite(tx, group, body.units)
        )

    @route("POST", "/api/v1/workgroups/{id}/remove", "operator")
    async def remove_from_workgroup(self, id: str, body: api.Units) -> api.Workgroup:
        """Remove units, or take back their invitations. Only the convener can."""
        return await self._operations.change_membership(
            id, lambda tx, group: self._acting.remove(tx, group, body.units)
        )

    @route("POST", "/api/v1/workgroups/{id}/accept", "operator")
    async def accept_workgroup(self, id: str) -> api.Workgroup:
        """Accept an invitation."""
        return await self._operations.accept(id)

    @route("POST", "/api/v1/workgroups/{id}/leave", "operator")
    async def leave_workgroup(self, id: str) -> api.Workgroup:
        """Leave, keeping a read-only copy, or decline an invitation."""
        return await self._operations.change_membership(id, self._acting.leave)

    @route("POST", "/api/v1/workgroups/{id}/close", "operator")
    async def close_workgroup(self, id: str) -> api.Workgroup:
        """Close it, leaving every member a read-only copy. Only the convener can."""
        return await self._operations.change_membership(id, self._acting.close)

    @route("PATCH", "/api/v1/workgroups/{id}/scenario", "operator")
    async def edit_scenario(self, caller: Account, id: str, body: api.Edit) -> api.Workgroup:
        """Set or delete fields, features and links, as one change. This settles their conflicts."""
        return await self._operations.edit(id, body, caller)

    @route("POST", "/api/v1/workgroups/{id}/settle", "operator")
    async def settle_conflict(self, caller: Account, id: str, body: api.Settle) -> api.Workgroup:
        """Settle a conflict by keeping one of its values."""
        return await self._operations.settle(id, body, caller)

    @route("POST", "/api/v1/workgroups/{id}/translations", "responder")
    async def translate_field(self, caller: Account, id: str, body: api.Translate) -> api.Workgroup:
        """Add a translation of a field's or a feature's text, for the members."""
        return await self._operations.translate(id, body, caller)

    @route("GET", "/api/v1/workgroups/{id}/history", "viewer")
    async def workgroup_history(self, id: str) -> list[api.HistoryEntry]:
        """Who set what, and who came and went, oldest first."""
        return await self._operations.history(id)

    @route("GET", "/api/v1/workgroups/{id}/chat", "viewer")
    async def workgroup_chat(self, id: str) -> list[api.GroupLine]:
        """What has been said, and who has received it."""
        return await self._operations.chat(id)

    @route("POST", "/api/v1/workgroups/{id}/chat", "responder")
    async def say_in_workgroup(self, caller: Account, id: str, body: api.Line) -> api.GroupLine:
        """Write to the members."""
        return await self._operations.say(id, body.text, caller)

    @route("POST", "/api/v1/workgroups/{id}/publish", "operator")
    async def publish_scenario(self, id: str, body: api.PublishScenario) -> OwnProduct:
        """Publish the scenario as a GeoJSON product, named by its standard fields."""
        return await self._operations.publish(id, body)
