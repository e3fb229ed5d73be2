"""Small plans, people, and a ship's node with the example ferry aboard."""

import itertools
import json

from talaia.node.evacuation.capability import Evacuation
from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
from talaia.node.evacuation.people import person_from
from talaia.node.evacuation.plan import read_plan
from talaia.node.evacuation.policy import packaged_policy
from talaia.node.evacuation.rehearsal import rehearse
from talaia.node.evacuation.state import Changes
from tests.node.ship.command.support import add_ferry

# Two stairs from a hall to the station A. The station B lies beyond the far one.
HALL = "cabin>5>hall>10>near>10>A hall>30>far>10>A far>20>B"


def plan_json(chains, stations, **capacities):
    """`a>5>b` is a link of five metres."""
    links = [
        {"from": steps[at], "to": steps[at + 2], "metres": int(steps[at + 1])}
        for steps in (chain.split(">") for chain in chains.split())
        for at in range(0, len(steps) - 2, 2)
    ]
    ids = dict.fromkeys(itertools.chain(*((link["from"], link["to"]) for link in links)))
    zones = [
        {"id": id, "deck": 1, "x": 10 * number, "y": 0}
        | ({"muster": True} if id in stations else {})
        | ({"capacity": capacities[id]} if id in capacities else {})
        for number, id in enumerate(ids)
    ]
    return json.dumps({"zones": zones, "links": links}).encode()


def plan_of(chains=HALL, stations=("A", "B"), **capacities):
    return read_plan(plan_json(chains, stations, **capacities))


def person(id, zone="cabin", **values):
    return person_from({"id": id, "name": id, "zone": zone} | values)[0]


def crew(id, zone="hall", **values):
    return person(id, zone, type="crew", **values)


def muster_of(*people, plan=None, blocked=(), policy=None, **options):
    return rehearse(plan or plan_of(), policy or packaged_policy(), people, blocked, **options)


def after(muster, *events):
    """Who is sent which message objects as a result of these calls, given as functions."""
    muster.changes = Changes()
    for event in events:
        event()
    muster.settle()
    sent = {}
    for id, message in muster.changes.sent():
        sent.setdefault(id, []).append(message.draft.object)
    return sent


def told(muster, id, slot="instruction"):
    return muster.current(id)[slot].draft


async def loaded_ferry(federation):
    ferry = await add_ferry(federation)
    await ferry.api.load_ship_plan(example_file(PLAN_NAME))
    await ferry.api.load_manifest(example_file(MANIFEST_NAME))
    return ferry


def evacuation_of(ferry):
    return next(each for each in ferry.parts.capabilities if isinstance(each, Evacuation))


async def link_of(ferry, id):
    return (await ferry.api.phone_links([id]))[0].url


def position(id, zone, **more):
    return {"hashedMacAddress": id, "geofence": {"gfId": zone} | more}
