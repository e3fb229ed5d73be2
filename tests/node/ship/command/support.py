"""A ferry with no inbound address, and the shore that it talks to."""

from datetime import UTC, datetime

from talaia.client import NodeClient
from talaia.formats import cap
from talaia.formats.ship import simulator, topics
from talaia.node.ship.command.capability import Command
from talaia.node.ship.command.settings import CommandSettings
from talaia.node.ship.settings import ShipSettings
from tests.support.waiting import eventually

NAME, MMSI = "Mar de Roses", 224000001


async def add_ferry(federation, name=NAME, uplink_proxy=None, **command):
    settings = CommandSettings(**{"report_every_s": 0, "heartbeat_s": 0} | command)
    ship = ShipSettings(name=name, mmsi=MMSI, call_sign="EAMR", command=settings)
    return await federation.add(
        "Ferry", listen=False, uplink_proxy=uplink_proxy, settings={"ship": ship}
    )


async def add_rescue(federation, unit="MRCC"):
    return await federation.add(unit, discipline="rescue")


def command_of(ferry):
    return next(each for each in ferry.parts.capabilities if isinstance(each, Command))


async def account(node, name, role):
    await node.api.set_account(name, role)
    return NodeClient(node.api.url, (await node.api.token(name)).token)


async def play(ferry, messages):
    by_topic = {}
    for message in messages:
        by_topic.setdefault(message.TOPIC, []).append(message.as_sent())
    for topic, batch in by_topic.items():
        assert (await ferry.api.ship_post(topic, batch)).set_aside == 0


async def run_aground(ferry):
    now = datetime.now(UTC)
    await play(ferry, simulator.passage(MMSI, now - simulator.PASSAGE))
    await play(ferry, simulator.grounding(NAME, MMSI, now))


async def alerts_at(node, count):
    """Oldest first, as CAP, once the node has so many."""

    async def held():
        return len(await node.api.alerts())

    await eventually(held, count)
    listed = reversed(await node.api.alerts())
    return [cap.read_alert(await node.api.alert_document(each.id)).alert for each in listed]


async def join_workgroup(node):
    (invitation,) = await eventually(node.api.workgroups)
    await node.api.accept_workgroup(invitation.id)
    return invitation.id


async def answer(ferry, **faults):
    """Have the simulator's components answer a heartbeat."""
    call = topics.HeartbeatRequest(evacuation_status=(await ferry.api.ship_status()).status)
    await play(ferry, simulator.answers(call, datetime.now(UTC), **faults))
