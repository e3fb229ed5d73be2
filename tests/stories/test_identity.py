"""A unit is its key: addresses, names and clocks may change, and a revoked key is nobody."""

import asyncio
import shutil

import pytest

from tests.support.checks import noise, refused
from tests.support.ports import claim_port
from tests.support.waiting import eventually

DAY_S = 86_400


async def test_a_new_address_name_and_date_change_nothing(processes):
    a, b = await processes.add("Alpha"), await processes.add("Bravo", country="FR")
    await processes.catalogue.api.switch_relay(False)
    ours = await a.api.publish(b"x", "Map", ["country=FR"])
    await a.api.say("Bravo", "before")
    await eventually(b.heard, ["before"])
    await b.stop()
    await a.api.say("Bravo", "meanwhile")

    port = claim_port()
    b.configure(listen=f"127.0.0.1:{port}", advertise=[], display_name="Bravo Renamed")
    await b.start(clock_ahead_s=400 * DAY_S)

    await eventually(b.heard, ["before", "meanwhile"])
    await b.api.fetch(ours.id)

    async def as_a_sees_it():
        return [(u.display_name, u.addresses) for u in await a.api.units() if u.unit == "Bravo"]

    await eventually(as_a_sees_it, [("Bravo Renamed", (f"https://127.0.0.1:{port}",))])
    await processes.catalogue.restart(clock_ahead_s=400 * DAY_S)
    await a.api.fetch((await b.api.publish(b"y", "Theirs", ["Alpha"])).id)
    await a.connected()
    await eventually(lambda: a.found("Theirs"))


async def test_doctor_reports_a_clock_that_is_nineteen_days_ahead(processes):
    a, b = await processes.add("Alpha"), await processes.add("Bravo")
    await b.restart(clock_ahead_s=19 * DAY_S)
    await b.connected()

    (ours,), (theirs,) = [
        [f for f in await node.api.doctor() if f.check == "clock"] for node in (b, a)
    ]

    assert (ours.state, theirs.state) == ("warning", "warning")
    assert "19 days ahead of" in ours.detail
    assert "this machine's" in ours.advice
    assert "19 days behind Bravo" in theirs.detail
    assert "their" in theirs.advice


async def test_suspension_stops_a_download_and_the_event_stream(federation):
    a = await federation.add("Alpha", settings={"rate_cap": "100 kB/s"})
    b = await federation.add("Bravo")
    product = await a.api.publish(noise(50_000_000), "Image", ["Bravo"])
    started = asyncio.Event()
    fetching = asyncio.create_task(
        b.api.fetch(product.id, progress=lambda _, done, __: done and started.set())
    )
    await started.wait()

    await federation.catalogue.api.suspend("Bravo")

    await refused(fetching, "revoked")
    await b.connected(False)
    await refused(b.api.query("/"), "revoked")
    assert "suspended" in (await b.api.status()).problem
    await b.api.say("Alpha", "from the suspended")
    await a.api.say("Bravo", "to the suspended")

    async def reasons(node):
        return any(i.what == "message" and "suspended" in i.reason for i in await node.waiting())

    await eventually(lambda: reasons(a))
    await eventually(lambda: reasons(b))
    assert await a.heard() == await b.heard() == []

    await federation.catalogue.api.resume("Bravo")
    await eventually(a.heard, ["from the suspended"])
    await eventually(b.heard, ["to the suspended"])


@pytest.mark.parametrize("database_kind", ["sqlite"])  # It copies the database with the home.
async def test_a_stolen_key_is_replaced_and_stops_working_everywhere(federation):
    a, b = await federation.add("Alpha"), await federation.add("Bravo", country="FR", listen=False)
    ours = await a.api.publish(b"x", "Map", ["country=FR"])
    theirs = await b.api.publish(b"y", "Signed with the old key", ["Alpha"])
    await b.stop()
    await a.api.say("Bravo", "sealed to the old key")

    async def states():
        return [item.state for item in await a.waiting()]

    await eventually(states, ["mailed"])
    thief = federation.new_node()
    shutil.copytree(b.home.folder, thief.home.folder)
    thief.configure(api=f"127.0.0.1:{thief.api_port}")

    invited = await federation.catalogue.api.invite("Bravo")
    await federation.join(b, invited.invitation, listen=False)
    await b.start()
    await federation.introduced()
    await thief.start()

    assert invited.replaces_key
    assert "replaced" in await refused(thief.api.fetch(ours.id), "revoked")
    await refused(thief.api.query("/"), "revoked")
    await thief.api.say("Alpha", "from the thief")
    await b.api.say("Alpha", "from Bravo")
    await b.api.fetch(ours.id)
    await a.api.fetch(theirs.id)
    await eventually(b.heard, ["sealed to the old key"])
    await eventually(a.heard, ["from Bravo"])
    assert await thief.heard() == []


async def test_a_home_is_not_overwritten_by_another_unit_s_invitation(federation):
    a = await federation.add("Alpha")
    invitation = (await federation.catalogue.api.invite("Bravo")).invitation
    key = a.key.public

    await refused(federation.join(a, invitation), "conflict")
    await a.stop()
    await refused(federation.join(a, invitation), "bad_settings")

    assert a.key.public == key
    await federation.join(federation.new_node(), invitation)
