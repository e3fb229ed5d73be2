"""The node client's methods for workgroups."""

from collections.abc import Mapping, Sequence
from typing import Any

from talaia.client.base import Client, listed, segment
from talaia.wire.api import workgroups as api
from talaia.wire.api.products import OwnProduct


class WorkgroupMethods(Client):
    async def workgroups(self) -> list[api.Summary]:
        return await self._call("GET", "workgroups", list[api.Summary])

    async def create_workgroup(
        self, name: str = "", values: Mapping[str, Any] | None = None
    ) -> api.Workgroup:
        return await self._call(
            "POST", "workgroups", api.Workgroup, api.Create(name, dict(values or {}))
        )

    async def workgroup(
        self, id: str, *, at: str | None = None, language: str | None = None
    ) -> api.Workgroup:
        """The workgroup now, or with the scenario as it was at the change `at`."""
        return await self._call("GET", _path(id), api.Workgroup, at=at, language=language)

    async def invite_to_workgroup(self, id: str, units: Sequence[str]) -> api.Workgroup:
        return await self._call(
            "POST", _path(id, "invite"), api.Workgroup, api.Units(listed(units))
        )

    async def remove_from_workgroup(self, id: str, units: Sequence[str]) -> api.Workgroup:
        return await self._call(
            "POST", _path(id, "remove"), api.Workgroup, api.Units(listed(units))
        )

    async def accept_workgroup(self, id: str) -> api.Workgroup:
        return await self._call("POST", _path(id, "accept"), api.Workgroup)

    async def leave_workgroup(self, id: str) -> api.Workgroup:
        """Leave as a member, or decline an invitation."""
        return await self._call("POST", _path(id, "leave"), api.Workgroup)

    async def close_workgroup(self, id: str) -> api.Workgroup:
        return await self._call("POST", _path(id, "close"), api.Workgroup)

    async def edit_scenario(
        self,
        id: str,
        values: Mapping[str, Any] | None = None,
        *,
        features: Mapping[str, dict[str, Any] | None] | None = None,
        links: Mapping[str, str | None] | None = None,
    ) -> api.Workgroup:
        """Set fields, GeoJSON features and links to products, as one change. None deletes."""
        edit = api.Edit(dict(values or {}), dict(features or {}), dict(links or {}))
        return await self._call("PATCH", _path(id, "scenario"), api.Workgroup, edit)

    async def settle_conflict(self, id: str, key: str, choice: str) -> api.Workgroup:
        """Keep the value of the unit or the change that `choice` names."""
        return await self._call("POST", _path(id, "settle"), api.Workgroup, api.Settle(key, choice))

    async def translate_field(self, id: str, key: str, language: str, text: str) -> api.Workgroup:
        request = api.Translate(key, language, text)
        return await self._call("POST", _path(id, "translations"), api.Workgroup, request)

    async def workgroup_history(self, id: str) -> list[api.HistoryEntry]:
        return await self._call("GET", _path(id, "history"), list[api.HistoryEntry])

    async def workgroup_chat(self, id: str) -> list[api.GroupLine]:
        return await self._call("GET", _path(id, "chat"), list[api.GroupLine])

    async def say_in_workgroup(self, id: str, text: str) -> api.GroupLine:
        return await self._call("POST", _path(id, "chat"), api.GroupLine, api.Line(text))

    async def publish_scenario(
        self, id: str, to: Sequence[str] = (), *, private: bool = False
    ) -> OwnProduct:
        request = api.PublishScenario(listed(to), private)
        return await self._call("POST", _path(id, "publish"), OwnProduct, request)


def _path(workgroup: str, *rest: str) -> str:
    return "/".join(("workgroups", segment(workgroup), *rest))
