"""Chapter: a fire breaks out aboard, a stair is blocked, and the muster's count arrives ashore."""

from talaia.cli.demo_cast import FERRY, MASTER, RESCUE
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.client import NodeClient
from talaia.wire.api.evacuation import Care
from talaia.wire.api.ship_command import MaydayUpdate

_STAIR = "8-stair-M"
# These are still on their way when the demo ends, so the muster board has something to show.
_STRAGGLERS = 12


async def play(stage: Stage, narrator: Narrator) -> None:
    ferry = stage.nodes[FERRY]
    async with NodeClient(ferry.url, (await ferry.token(MASTER)).token) as master:
        await _sound_the_alarm(stage, narrator, master)
        await _block_a_stair(narrator, master)
        await _count(stage, narrator, master)


async def _sound_the_alarm(stage: Stage, narrator: Narrator, master: NodeClient) -> None:
    with narrator.step(
        "A fire breaks out aboard, and everyone is told what to do",
        "The ferry's node has its deck plan and a list of invented people. The master orders the "
        "muster. Rules give each person a route, or have them wait for the crew.",
    ):
        await master.declare_status(2, "fire", drill=True)
        await master.update_mayday(MaydayUpdate(incident_type="Fire, car deck"))
        assert stage.player is not None
        await stage.player.keep_watch()

        passengers = await _passengers(master)
        untold = [id for id, care in passengers.items() if not care.instruction]
        require(passengers and not untold, f"These have no instruction: {untold}.")
        waiting = [care for care in passengers.values() if care.assignment == "wait_help"]
        require(waiting and all(care.task for care in waiting), "Someone waits for nobody.")
        narrator.checked(
            f"{len(passengers) - len(waiting)} passengers have a route. "
            f"{len(waiting)} are told to wait, and each of them is a task for the crew."
        )


async def _block_a_stair(narrator: Narrator, master: NodeClient) -> None:
    with narrator.step(
        "Smoke fills a stair", "The bridge blocks it, and routes are worked out anew from the plan."
    ):
        before = await _passengers(master)
        await master.block_zone(_STAIR)
        after = await _passengers(master)

        affected = {id for id, care in before.items() if _STAIR in care.path}
        changed = {id for id, care in after.items() if care.path != before[id].path}
        require(affected and changed == affected, f"Wrongly treated: {changed ^ affected}.")
        is_clear = all(care.path and _STAIR not in care.path[1:] for care in after.values())
        require(is_clear, "Someone has no route, or one through the smoke.")
        narrator.checked(f"The {len(affected)} who would have taken it, and no others, go round.")

        person = min(id for id in affected if after[id].assignment == "follow_path")
        (link,) = await master.phone_links([person])
        newest = max((await master.phone(link.url)).current.values(), key=lambda told: told.number)
        require(newest.path == after[person].path, f"The phone shows the route {newest.path}.")
        narrator.checked(f'By rule {newest.rule}, one phone now reads: "{newest.text}"')
        narrator.tell(link.url, "       ")


async def _count(stage: Stage, narrator: Narrator, master: NodeClient) -> None:
    rescue = stage.nodes[RESCUE]
    with narrator.step(
        "The muster's count arrives ashore",
        "The crew count people in at the stations. The numbers flow into the mayday's workgroup.",
    ):
        passengers = await _passengers(master)
        walking = [id for id, care in passengers.items() if care.assignment == "follow_path"]
        await master.place_people(walking[_STRAGGLERS:])
        counts = (await master.muster_board()).counts
        require(counts.mustered >= len(walking) - _STRAGGLERS, f"The board has {counts}.")

        async def scenario() -> dict[str, object] | None:
            fields = (await rescue.workgroup(stage.mayday_workgroup)).scenario
            return fields if fields.get("People mustered") == counts.mustered else None

        ashore = await until(scenario, "The count had not reached the rescue centre")
        narrator.checked(
            f"{RESCUE.id} reads {counts.mustered} of {ashore['People aboard']} mustered. "
            f"{ashore['Muster stations']}."
        )
        people = (await master.people_aboard()).people
        named = [person.name for person in people if person.name in str(ashore)]
        require(not named, f"The scenario names {named}.")
        narrator.checked("The scenario ashore holds nobody's name.")


async def _passengers(master: NodeClient) -> dict[str, Care]:
    people = (await master.people_aboard(crew=False)).people
    return {person.id: person.care for person in people if person.care is not None}
