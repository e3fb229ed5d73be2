"""Chapter: the ferry runs aground, and its mayday reaches the rescue centre.

It leaves the ferry aground at status 1, in a drill, with the mayday and its workgroup open.
"""

import contextlib
import time

from talaia.cli.demo_cast import CATALANS, FERRY, MASTER, RESCUE
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.cli.ship_command_player import Player
from talaia.client import NodeClient
from talaia.formats import cap
from talaia.formats.ship import simulator
from talaia.formats.ship.mayday import mayday_of
from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
from talaia.wire.errors import BadRequest

_STUCK = "camera-02"


async def play(stage: Stage, narrator: Narrator) -> None:
    ferry = stage.nodes[FERRY]
    await ferry.set_account(MASTER, "approver")
    async with NodeClient(ferry.url, (await ferry.token(MASTER)).token) as master:
        await _run_aground(stage, narrator, master)
        await _call_for_help(stage, narrator, master)


async def _run_aground(stage: Stage, narrator: Narrator, master: NodeClient) -> None:
    ferry = stage.nodes[FERRY]
    with narrator.step(
        "The ferry runs aground",
        "It is a drill. A simulator plays the ferry's sensors, cameras and bracelets into its "
        "node. The master raises the evacuation's status, and each component should change mode.",
    ):
        await ferry.load_ship_plan(example_file(PLAN_NAME))
        await ferry.load_manifest(example_file(MANIFEST_NAME))
        wearers = simulator.PASSENGERS + simulator.CREW
        player = stage.player = Player(ferry, await ferry.bridge(), wearers, stuck=[_STUCK])
        await player.sail(0)
        await player.run_aground()
        await master.declare_status(1, "grounding", drill=True)
        await player.keep_watch()

        bridge = await ferry.bridge()
        alarms = {alarm.kind for alarm in bridge.alarms}
        is_aground = bridge.position and bridge.position.navigation == "aground"
        require(is_aground and "Grounding" in alarms, f"The bridge has the alarms {alarms}.")
        narrator.checked(f"After {player.posted} messages, the bridge shows it aground.")
        flagged = [each.id for each in bridge.components.components if each.health != "ok"]
        require(flagged == [_STUCK], f"The flagged components are {flagged}.")
        narrator.checked(f"{_STUCK} has stayed in the wrong mode, and it alone is flagged.")
        is_held = bridge.mayday.state == "prepared" and not await ferry.alerts()
        require(is_held, f"The mayday is {bridge.mayday.state}.")
        narrator.checked("A component has prepared a mayday. Nothing has been sent.")


async def _call_for_help(stage: Stage, narrator: Narrator, master: NodeClient) -> None:
    rescue = stage.nodes[RESCUE]
    with narrator.step(
        "The master confirms the mayday, and the rescue centre has it",
        "It takes one order, with nothing typed. It goes as an urgent CAP alert from a node that "
        "nobody can call, and opens a workgroup.",
    ):
        started = time.monotonic()
        await master.send_mayday()
        (alert,) = await until(rescue.alerts, "The mayday had not reached the rescue centre")
        narrator.checked(
            f'{time.monotonic() - started:.2f} s later, {RESCUE.id} reads "{alert.headline}".'
        )
        told = mayday_of(cap.read_alert(await rescue.alert_document(alert.id)).alert)
        is_whole = told and told.latitude and told.passengers == simulator.PASSENGERS
        require(is_whole and told and told.weather and told.workgroup, f"It says {told}.")
        assert told is not None
        narrator.checked(
            f"It has the position {alert.areas[0]}, {told.passengers} passengers, {told.crew} "
            f"crew, and the weather: {told.weather}."
        )
        others = [each for each in await stage.nodes[CATALANS].alerts() if each.source == FERRY.id]
        require(not others, "The fire brigade has the mayday.")

        await rescue.acknowledge_alert(alert.id)
        await until(rescue.workgroups, "The invitation had not reached the rescue centre")
        stage.mayday_workgroup = (await rescue.accept_workgroup(told.workgroup or "")).id

        async def is_answered() -> bool:
            sent = (await master.mayday()).mayday
            return sent is not None and sent.acknowledged_by == sent.joined == [RESCUE.id]

        await until(is_answered, "The ferry had no answer")
        narrator.checked(f"The bridge sees that {RESCUE.id} has acknowledged it and joined.")

        with contextlib.suppress(BadRequest):
            await master.share_topic("smart-bracelet-sensor-data", [RESCUE.id])
        position = await master.share_topic("ais-position", [RESCUE.id])

        async def offered() -> list[str]:
            return [each.name for each in (await rescue.query("Ship data")).products]

        names = await until(offered, "The ferry's position had not been published")
        is_alone = names == [position.name] and len(await master.shared_topics()) == 1
        require(is_alone, f"The rescue centre can find {names}.")
        narrator.checked("The ferry shares its position. The bracelets' medical data stay aboard.")
