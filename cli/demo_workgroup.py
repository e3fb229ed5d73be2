"""Chapter: the two brigades keep one scenario, also while they cannot reach each other."""

import json

from talaia.cli.demo_cast import CATALANS, FRENCH, POLICE, Member
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_perimeter import perimeter
from talaia.cli.demo_stage import Stage
from talaia.client import CatalogueClient, NodeClient
from talaia.wire.api.workgroups import Workgroup

_NAME = "Catalonia/La Jonquera/Forest fire"
_COUNTS = {FRENCH: 4, CATALANS: 3}
_ROAD_BLOCK = {
    "type": "Feature",
    "geometry": {"type": "Point", "coordinates": [2.863, 42.464]},
    "properties": {"kind": "road block", "name": "D900 closed"},
}


async def play(stage: Stage, narrator: Narrator) -> None:
    group = await _form_the_group(stage, narrator)
    await _edit_while_apart(stage, narrator, group)


async def _form_the_group(stage: Stage, narrator: Narrator) -> str:
    catalans, french = stage.nodes[CATALANS], stage.nodes[FRENCH]
    with narrator.step(
        "The two brigades form a workgroup across the border",
        "The Catalans convene it and describe the fire in Catalan. The French accept, "
        "and get the scenario straight from them.",
    ):
        values = {"Hazard type": "Incendi forestal", "Status": "Exercise", "Casualties": 2}
        group = stage.workgroup = (await catalans.create_workgroup(_NAME, values)).id
        await catalans.invite_to_workgroup(group, [FRENCH.id])
        await until(french.workgroups, "The invitation had not reached the French")
        await french.accept_workgroup(group)

        async def in_french() -> Workgroup | None:
            shown = await french.workgroup(group, language="fr")
            return shown if shown.scenario == values else None

        hazard = (await until(in_french, "The French had not got the scenario")).localised[
            "Hazard type"
        ]
        require(hazard.value == "Feu de forêt", f"The French read {hazard.value}.")
        narrator.checked(f'They read "Incendi forestal" as "{hazard.value}".')

        front = json.loads(perimeter()) | {"properties": {"kind": "perimeter", "name": "Front"}}
        await catalans.edit_scenario(group, features={"front": front})
        await french.edit_scenario(group, features={"block": _ROAD_BLOCK})
        await french.say_in_workgroup(group, "We have closed the D900 at Le Perthus.")

        async def has_both() -> bool:
            features = (await catalans.workgroup(group)).features
            return set(features) == {"front", "block"} and bool(
                await catalans.workgroup_chat(group)
            )

        await until(has_both, "The French road block and message had not reached the Catalans")
        narrator.checked("The Catalans' fire front and a French road block are on one map.")
        require(not await stage.nodes[POLICE].workgroups(), "The police know of the workgroup.")
        narrator.checked("The police know nothing of it.")
    return group


async def _edit_while_apart(stage: Stage, narrator: Narrator, group: str) -> None:
    async def scenario_of(member: Member, *, in_conflict: bool) -> Workgroup:
        async def look() -> Workgroup | None:
            shown = await stage.nodes[member].workgroup(group)
            return shown if bool(shown.conflicts) == in_conflict else None

        return await until(look, f"{member.id} had not caught up")

    with narrator.step(
        "The link fails, and both brigades change the same figure",
        "The catalogue is stopped, and each brigade works while the other's node is off. "
        "When they meet again, neither figure is lost and no clock picks a winner.",
    ):
        await stage.stop(stage.catalogue_home, stage.home(CATALANS))
        await stage.nodes[FRENCH].edit_scenario(group, {"Casualties": _COUNTS[FRENCH]})
        await stage.stop(stage.home(FRENCH))
        await stage.start(stage.home(CATALANS), NodeClient)
        await stage.nodes[CATALANS].edit_scenario(group, {"Casualties": _COUNTS[CATALANS]})
        await stage.start(stage.catalogue_home, CatalogueClient)
        await stage.start(stage.home(FRENCH), NodeClient)

        views = [await scenario_of(member, in_conflict=True) for member in _COUNTS]
        for view in views:
            written = {one.unit: one.value for one in view.conflicts.get("Casualties", ())}
            require(written == {m.id: n for m, n in _COUNTS.items()}, f"The conflict is {written}.")
        require(views[0].scenario == views[1].scenario, "The two show different scenarios.")
        narrator.checked(
            f"Both see the same conflict over Casualties: {_COUNTS[FRENCH]} from {FRENCH.id}, "
            f"{_COUNTS[CATALANS]} from {CATALANS.id}."
        )

        await stage.nodes[CATALANS].settle_conflict(group, "Casualties", FRENCH.id)
        settled = (await scenario_of(FRENCH, in_conflict=False)).scenario["Casualties"]
        require(settled == _COUNTS[FRENCH], f"It was settled as {settled}.")
        narrator.checked(f"The Catalans settle it, and both now show {settled}.")
