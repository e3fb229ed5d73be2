"""The node client's methods for evacuation."""

import asyncio
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from talaia.client.base import listed, segment
from talaia.client.products import ProductMethods
from talaia.wire.api import evacuation as api

File = bytes | str | os.PathLike[str]


class EvacuationMethods(ProductMethods):
    async def load_ship_plan(self, file: File) -> api.Loaded:
        return await self._load("plan", file)

    async def ship_plan(self) -> api.ShipPlan:
        return await self._call("GET", "evacuation/plan", api.ShipPlan)

    async def load_manifest(self, file: File, encoding: str | None = None) -> api.Loaded:
        """CSV or xlsx. It replaces the list, but in an emergency takes nobody off it."""
        return await self._load("manifest", file, encoding=encoding)

    async def evacuation_policy(self) -> api.PolicyText:
        return await self._call("GET", "evacuation/policy", api.PolicyText)

    async def load_evacuation_policy(self, file: File | None) -> api.Loaded:
        """None goes back to the rules that come with Talaia."""
        if file is None:
            return await self._call("DELETE", "evacuation/policy", api.Loaded)
        return await self._load("policy", file)

    async def check_evacuation(self) -> api.Proof:
        return await self._call("POST", "evacuation/check", api.Proof)

    async def phone_links(self, people: Sequence[str] = ()) -> list[api.PersonalLink]:
        """Everyone's, unless some are named."""
        links = await self._call(
            "GET", "evacuation/links", list[api.PersonalLink], id=listed(people)
        )
        return [self._absolute(link) for link in links]

    async def renew_phone_link(self, person: str) -> api.PersonalLink:
        link = await self._call("POST", "evacuation/links", api.PersonalLink, api.Who(person))
        return self._absolute(link)

    async def muster_board(self) -> api.Board:
        return await self._call("GET", "evacuation/board", api.Board)

    async def people_aboard(self, **query: Any) -> api.People:
        """The keywords are the fields of `PeopleQuery`, such as `missing=True`."""
        return await self._call("GET", "evacuation/people", api.People, **query)

    async def person_aboard(self, id: str) -> api.Record:
        return await self._call("GET", "evacuation/person", api.Record, id=id)

    async def place_people(self, people: Sequence[str], zone: str | None = None) -> api.Effect:
        """Without a zone, each is counted at the station to which they were sent."""
        placing = api.Placing(listed(people), zone)
        return await self._call("POST", "evacuation/positions", api.Effect, placing)

    async def block_zone(self, zone: str, blocked: bool = True) -> api.Effect:
        return await self._call("POST", "evacuation/zones", api.Effect, api.Blocking(zone, blocked))

    async def advance_evacuation(self, phase: int) -> api.Effect:
        return await self._call("POST", "evacuation/phase", api.Effect, api.PhaseOrder(phase))

    async def crew_tasks(self) -> list[api.Task]:
        return await self._call("GET", "evacuation/tasks", list[api.Task])

    async def open_crew_task(
        self,
        kind: Literal["hazard", "delay", "help"],
        *,
        zone: str | None = None,
        person: str | None = None,
        note: str = "",
    ) -> api.Task:
        report = api.Report(kind, zone, person, note)
        return await self._call("POST", "evacuation/tasks", api.Task, report)

    async def direct_crew_task(
        self,
        number: int,
        step: api.Step | None = None,
        *,
        crew: str | None = None,
        station: str | None = None,
    ) -> api.Task:
        order = api.TaskOrder(number, crew, step, station)
        return await self._call("PATCH", "evacuation/tasks", api.Task, order)

    async def muster_lines(
        self, thread: str | None = None, limit: int | None = None
    ) -> list[api.Line]:
        query = {"thread": thread, "limit": limit}
        return await self._call("GET", "evacuation/lines", list[api.Line], **query)

    async def say_aboard(self, thread: str, text: str) -> None:
        await self._call("POST", "evacuation/lines", dict, api.Saying(thread, text))

    async def phone(self, link: str, version: str | None = None) -> api.Phone:
        """What the page at this link shows. With its `version`, wait up to 25 s for news."""
        return await self._call("GET", _phone_path(link), api.Phone, version=version)

    async def act_on_phone(self, link: str, action: api.PhoneAction) -> api.Phone:
        return await self._call("POST", _phone_path(link), api.Phone, action)

    async def _load(self, what: str, file: File, **query: Any) -> api.Loaded:
        content = (
            file if isinstance(file, bytes) else await asyncio.to_thread(Path(file).read_bytes)
        )
        async with self._open(
            "PUT", f"evacuation/{what}", query, data=io.BytesIO(content)
        ) as reply:
            return await self._decode(reply, api.Loaded)

    def _absolute(self, link: api.PersonalLink) -> api.PersonalLink:
        if link.url.startswith("/"):
            link.url = self.url + link.url
        return link


def _phone_path(link: str) -> str:
    return f"evacuation/phones/{segment(link.rpartition('/')[2])}"
