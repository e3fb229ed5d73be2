"""curl with a token is a whole client, and what it does reaches the unit's own node."""

import asyncio
import json
import shutil
import subprocess

import pytest

from tests.support.shared import unavailable
from tests.support.waiting import eventually
from tests.wire.callers import Member, refused

NAME = "Spain/Catalonia/Girona/Scenario/Forest fire/Windspeed/72"


async def curl(node, method, route, body):
    if shutil.which("curl") is None:
        unavailable("curl is missing")
    status, token = await node.api.status(), (await node.api.catalogue_token()).token
    command = [
        *("curl", "-q", "-sS", "--noproxy", "*", "--cacert", status.certificate),
        *("-H", f"Authorization: Bearer {token}", "-X", method, "-w", "%{http_code}"),
        *("-d", json.dumps({"LU ID": node.unit} | body), f"{status.catalogue}/catalogue/{route}"),
    ]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return int(done.stdout[-3:]), json.loads(done.stdout[:-3])


async def test_curl_makes_every_request_with_the_printed_keys(federation):
    owner, reader = await federation.add("Bomberos de Catalunya"), await federation.add("SDIS 66")

    async def listed(node, method, route, pattern):
        status, page = await curl(node, method, route, {"CD": pattern})
        assert status == 200
        return [(e["LU ID"], e["CD"], e.get("AccessRights")) for e in page["publications"]]

    assert (await curl(owner, "POST", "pub", {"CD": NAME, "AccessRights": ["SDIS 66"]}))[0] == 200
    assert await listed(owner, "GET", "pub", owner.unit) == [(owner.unit, NAME, ["SDIS 66"])]
    for request in (("GET", "pub"), ("POST", "sub"), ("POST", "query")):
        assert await listed(reader, *request, "Fire/Windspeed>50") == [(owner.unit, NAME, None)]
    assert await curl(reader, "DELETE", "sub", {"CD": "Fire/Windspeed>50"}) == (200, {})
    assert await curl(owner, "DELETE", "pub", {"CD": NAME}) == (200, {})
    assert await listed(reader, "POST", "query", "/") == []

    status, error = await curl(owner, "POST", "pub", {"CD": "Windspeed=strong"})
    assert status == 400 and "Windspeed" in error["error"]


async def test_rules_and_withdrawals_by_curl_bind_the_owners_node(federation):
    owner, first, second = [await federation.add(unit) for unit in ("Owner", "First", "Second")]
    product = await owner.api.publish(b"the plan", "Plan", ["First"])
    by_curl = await Member.of_node(owner)

    async def at_owner():
        held = await owner.api.product(product.id)
        return held.state, held.rules, held.version, held.sha256

    await by_curl.publish("plan", "Second")
    await eventually(at_owner, ("published", ["Second"], 1, product.sha256))
    await second.api.fetch(product.id)
    with refused("not_found"):
        await first.api.fetch(product.id)

    await by_curl.withdraw("Plan")
    await eventually(second.held, {product.id: "withdrawn"})
    assert (await at_owner())[0] == "withdrawn"


async def test_a_bare_name_keeps_the_file_and_rules_that_are_there(federation):
    owner = await federation.add("Owner")
    product = await owner.api.publish(b"the plan", "Plan", ["country=FR"])
    again = await (await Member.of_node(owner)).ok("POST", "/catalogue/pub", {"CD": "Plan"})
    assert (again["sha256"], again["AccessRights"]) == (product.sha256, ["country=FR"])


async def test_a_subscription_by_curl_makes_the_node_fetch_until_it_is_ended(federation):
    owner, reader = await federation.add("Owner"), await federation.add("Reader")
    earlier = await owner.api.publish(b"earlier", "Plan/Earlier", ["Reader"])
    by_curl = await Member.of_node(reader)

    await by_curl.subscribe("Plan")
    later = await owner.api.publish(b"later", "Plan/Later", ["Reader"])

    await eventually(reader.held, {earlier.id: "fetched", later.id: "fetched"})
    await by_curl.ok("DELETE", "/catalogue/sub", {"CD": "Plan"})
    await eventually(reader.api.subscriptions, [])


async def test_deliver_brings_the_matches_to_the_askers_node(federation):
    owner, reader = await federation.add("Owner"), await federation.add("Reader")
    await owner.api.publish(b"only looked at", "Map", ["Reader"])
    await owner.api.publish(b"forbidden", "Plan/Secret", ["Nobody yet"])
    wanted = await owner.api.publish(b"wanted", "Plan", ["Reader"])
    by_curl = await Member.of_node(reader)

    await by_curl.query("Map")
    await by_curl.query("Plan", deliver=True)

    await eventually(reader.stored_files, [wanted.sha256])
    await reader.settled()
    assert list(await reader.held()) == [wanted.id]


@pytest.mark.parametrize("node_is_up", [True, False])
async def test_an_entry_without_a_file_survives_resynchronising(federation, node_is_up):
    owner, reader = await federation.add("Owner"), await federation.add("Reader")
    by_curl = await Member.of_node(owner)
    by_curl.unit = owner.unit
    if not node_is_up:
        await owner.stop()
    entry = await by_curl.publish("Water point", "everyone")
    await owner.stop()
    # Acknowledging takes the events from the node, which must then compare all its records.
    async with by_curl.events() as stream:
        await stream.mail()
        await by_curl.ok("POST", "/catalogue/events/ack", {"cursor": stream.cursor})
    await federation.catalogue.restart()
    await owner.start()

    async def own_names():
        return [product.name for product in await owner.api.products()]

    await eventually(own_names, ["Water point"])
    await owner.settled()
    assert await by_curl.found() == ["Water point"]
    with refused("nothing_to_fetch"):
        await reader.api.fetch(entry["id"])
