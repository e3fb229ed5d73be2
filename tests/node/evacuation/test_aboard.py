"""Evacuations on a real node: its topics, its phones, its roles and its restarts."""

import asyncio

import aiohttp
import pytest

from talaia.node.evacuation import phones, store
from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
from talaia.wire.api.evacuation import PhoneAction
from tests.node.evacuation.support import evacuation_of, link_of, loaded_ferry, position
from tests.node.ship.command.support import account, add_rescue, join_workgroup
from tests.support.checks import refused
from tests.support.waiting import eventually

MANIFEST = example_file(MANIFEST_NAME).decode()
BRACELETS = "smart-bracelet-pameas-evac-msg"


@pytest.fixture
async def ferry(federation):
    return await loaded_ferry(federation)


async def on_topic(ferry, topic):
    pages = ferry.api.ship_history(topic, limit=1000)
    return [stored.message async for stored in pages]


async def everything(ferry):
    api = ferry.api
    return (
        sorted((await api.people_aboard()).people, key=lambda each: each.id),
        await api.crew_tasks(),
        await api.muster_board(),
        await api.muster_lines(),
        [await api.person_aboard(id) for id in ("P001", "P020", "C12")],
        len(await on_topic(ferry, BRACELETS)),
        len(await on_topic(ferry, "pameas-notification")),
    )


async def test_a_kill_in_mid_evacuation_loses_nothing_and_repeats_nothing(processes):
    ferry = await loaded_ferry(processes)
    await ferry.api.declare_status(2, "fire")
    await ferry.api.ship_post("pameas-location", [position("P002", "muster-A")])
    task = (await ferry.api.crew_tasks())[0]
    link = await link_of(ferry, task.crew)
    await ferry.api.act_on_phone(link, PhoneAction("accept", task=task.number))
    await ferry.api.say_aboard("8.5", "Keep calm")
    assert (await ferry.api.block_zone("8-stair-M")).rerouted > 0
    before = await everything(ferry)
    await ferry.kill()
    await ferry.start()
    # Has every person's messages reviewed.
    assert (await ferry.api.advance_evacuation(6)).messages == 0
    assert await everything(ferry) == before
    assert (await ferry.api.phone(link)).job.state == "accepted"
    assert (await ferry.api.block_zone("8-stair-A")).stranded > 0


async def test_a_change_that_is_undone_leaves_no_trace(ferry, monkeypatch):
    await ferry.api.declare_status(2, "fire")
    ledger, before = evacuation_of(ferry).ledger, await everything(ferry)

    def block_and_fail(tx):
        ledger.change(tx, lambda muster: muster.set_blocked("8-stair-M", True))
        raise OSError("The disk has gone.")

    with pytest.raises(OSError):
        await ferry.parts.core.database.write(block_and_fail)
    assert await everything(ferry) == before
    assert (await ferry.api.block_zone("8-stair-M")).rerouted > 0
    monkeypatch.setattr(store, "load", None)
    await refused(ferry.api.block_zone("8-stairs-M"), "bad_request")
    await ferry.api.block_zone("8-stair-M", False)


async def test_the_ships_topics_drive_it_and_hear_from_it(ferry):
    api = ferry.api

    async def care(id):
        return (await api.person_aboard(id)).person.care

    await api.ship_post("smart-bracelet-event-notification", {"ID": "sb0001", "event_id": 0})
    [fall] = await api.crew_tasks()
    assert (fall.kind, fall.person, fall.rule, fall.crew_rule) == ("alarm", "P001", "I.1", "C.2")
    await api.declare_status(2, "fire")
    sent = await on_topic(ferry, BRACELETS)
    assert [each["message_code"] for each in sent if each["broadcast"]] == ["alarm"]
    codes = [each["message_code"] for each in sent if each.get("braceletId") == "SB0002"]
    assert codes == ["life_jacket", "follow_route"]

    for pulse in (0, 80, 200, 205):
        await api.ship_post("smart-bracelet-sensor-data", {"ID": "SB0003", "HR": pulse})
        assert (await care("P003")).task == ("vitals" if pulse > 180 else None)
    await api.ship_post("smart-bracelet-event-notification", {"ID": "SB9999", "event_id": 1})
    assert [task.note for task in await api.crew_tasks() if task.person is None] == ["SB9999"]
    issue = {"type": "PASSENGER_ISSUE", "incident": {"personalID": "P005"}, "status": "OPEN"}
    await api.ship_post("pameas-notification", issue)
    assert (await care("P005")).task == "help"

    await api.block_zone("7-galley")
    assessment = {
        "Escape routes": {"8-stair-M": "Closed", "7-galley": "Open", "7-shop": "Disrupted"},
        "Individual status": {"P004": "Assistance required", "P006": "Free movement"},
    }
    await api.ship_post("srap", assessment)
    blocked = (await api.muster_board()).blocked
    assert {entry.zone: entry.rule for entry in blocked} == {"7-galley": "", "8-stair-M": "I.8"}
    assert [(await care(id)).task for id in ("P004", "P006")] == ["assistance", None]
    assert "7-shop" in [task.zone for task in await api.crew_tasks() if task.kind == "delay"]
    await api.block_zone("8-stair-M", False)
    await api.ship_post("srap", assessment)
    assert len((await api.muster_board()).blocked) == 1

    late = {"personalID": "L1", "name": "Late", "mobilityIssues": "unable_to_walk"}
    await api.ship_post("pameas-person", {"personalInfo": late})
    devices = {"deviceInfoList": [{"hashedMacAddress": "ab12"}]}
    await api.ship_post(
        "pameas-person", {"personalInfo": {"personalID": "L1"}, "networkInfo": devices}
    )
    assert (await care("L1")).task == "search"
    await api.ship_post("pameas-location", position("ab12", "7-shop"))
    assert ((await care("L1")).task, (await care("L1")).needs) == ("escort", ["cannot walk"])
    await api.ship_post("pameas-location", position("ab12", "muster-A"))
    assert (await api.muster_board()).counts.mustered == 1
    said = await on_topic(ferry, "pameas-notification")
    assert [n["status"] for n in said if n["incident"].get("personalID") == "L1"][-1] == "CLOSED"

    for name in ("Ann", "Bo", "Bo", "Ann"):
        await api.ship_post("pameas-person", {"personalInfo": {"ticketNumber": "T", "name": name}})
    assert (await api.muster_board()).counts.aboard == 273


async def test_only_counts_go_ashore(ferry, federation):
    rescue = await add_rescue(federation)
    await federation.introduced()
    await ferry.api.declare_status(2, "fire")
    await ferry.api.send_mayday()
    group = await join_workgroup(rescue)
    await ferry.api.place_people(["P001", "P002", "P020"])

    async def mustered():
        return (await rescue.api.workgroup(group)).scenario.get("People mustered")

    await eventually(mustered, 3)
    scenario = (await rescue.api.workgroup(group)).scenario
    assert (scenario["People not yet mustered"], scenario["People waiting for help"]) == (267, 10)
    people = [row.split(",")[:2] for row in MANIFEST.splitlines()[1:]]
    assert not [
        id for id, name in people if id in str(scenario.values()).split() or name in str(scenario)
    ]


async def test_a_viewer_learns_nothing_of_anyones_health(ferry):
    await ferry.api.declare_status(2, "fire")
    async with await account(ferry, "Ana", "viewer") as viewer:
        missing = await viewer.people_aboard(missing=True)
        assert missing.total == 270 and {each.care for each in missing.people} == {None}
        assert (await viewer.muster_board()).counts.waiting == 11
        for request in (
            viewer.person_aboard("P020"),
            viewer.crew_tasks(),
            viewer.muster_lines(),
            viewer.phone_links(),
            viewer.block_zone("7-shop"),
            viewer.place_people(["P001"]),
        ):
            await refused(request, "forbidden")


async def test_a_phone_waits_for_its_own_news_and_acts_only_for_its_owner(ferry, monkeypatch):
    api = ferry.api
    link, other, steward = [await link_of(ferry, id) for id in ("P001", "P002", "C01")]
    waiting = asyncio.create_task(api.phone(link, (await api.phone(link)).version))
    await api.act_on_phone(other, PhoneAction("say", thread="person:P002", text="A secret"))
    assert not waiting.done()
    await api.declare_status(2, "fire")
    phone = await waiting
    assert list(phone.current) == ["alert", "advice", "instruction"]
    assert phone.threads == {"person:P001": []}
    for action, code in (
        (PhoneAction("say", thread="8.5", text="Hello"), "forbidden"),
        (PhoneAction("say", thread="person:P002", text="Hello"), "forbidden"),
        (PhoneAction("count", person="P002", zone="muster-A"), "forbidden"),
        (PhoneAction("done", task=1), "conflict"),
        (PhoneAction("at_post"), "conflict"),
    ):
        await refused(api.act_on_phone(link, action), code)
    for _ in range(2):
        line = PhoneAction("say", thread="8.5", text="Smoke here", nonce="n1")
        assert len((await api.act_on_phone(steward, line)).threads["8.5"]) == 1
    await api.act_on_phone(steward, PhoneAction("count", person="P001", zone="muster-B"))
    assert (await api.phone(link)).mustered
    monkeypatch.setattr(phones, "MAX_ACTS_EACH", 1)
    await api.act_on_phone(other, PhoneAction("locate", zone="7-lounge"))
    await refused(api.act_on_phone(other, PhoneAction("locate", zone="7-shop")), "too_many")
    assert (await api.act_on_phone(other, PhoneAction("help"))).asked_for_help
    renewed = await api.renew_phone_link("P001")
    await refused(api.phone(link), "not_found")
    assert (await api.phone(renewed.url)).name == phone.name


async def test_phones_behind_one_address_do_not_share_a_rate_limit(ferry):
    links = [link.url for link in await ferry.api.phone_links()][:60]
    ferry.configure(requests_per_second=10)
    await ferry.restart()
    async with aiohttp.ClientSession() as session:

        async def statuses(urls):
            replies = await asyncio.gather(*map(session.get, urls))
            return {reply.status for reply in replies if await reply.read()}

        assert await statuses(links) == {200}
        assert await statuses(link + "x" for link in links) == {404, 429}
        assert await statuses(links) == {200}


async def test_lists_change_safely_and_end_with_the_voyage(ferry):
    api, link = ferry.api, await link_of(ferry, "P002")
    header, _, second, *rest = MANIFEST.splitlines()
    shorter = "\n".join([header, second, *rest]).encode()
    await api.declare_status(2, "fire", drill=True)
    loaded = await api.load_manifest(shorter)
    assert loaded.count == 270 and "Kept: P001" in loaded.warnings[0]
    await refused(api.load_ship_plan(example_file(PLAN_NAME)), "conflict")
    await api.block_zone("7-shop")
    await api.place_people(["P002"])
    await api.declare_status(0)
    board = await api.muster_board()
    assert (board.blocked, board.counts.mustered, board.counts.tasks) == ([], 0, 0)
    assert [message.object for message in (await api.phone(link)).current.values()] == ["0.1"]
    assert "taken off the list: P001" in (await api.load_manifest(shorter)).warnings[0]
    await api.declare_status(2, "fire")
    phone = await api.phone(link)
    assert (len(phone.current), phone.earlier, phone.mustered) == (3, [], False)
    await api.declare_status(0)

    rules = (await api.evacuation_policy()).text
    broken = rules.replace('open_task = "escort"', 'open_task = "escort"\nwen = 1', 1).encode()
    assert "line " in await refused(api.load_evacuation_policy(broken), "bad_request")
    gap = rules.replace('when = "route_blocked"', 'when = "false"').encode()
    assert "no rule gives a route" in await refused(api.load_evacuation_policy(gap), "bad_request")
    await api.load_evacuation_policy(rules.replace("Stay calm", "Keep calm").encode())
    await api.flush_voyage(1)
    await refused(api.phone(link), "not_found")
    await ferry.restart()
    board = await ferry.api.muster_board()
    assert board.has_plan and board.counts.aboard == 0
    assert "Keep calm" in (await ferry.api.evacuation_policy()).text
