import asyncio
import io
import json

import pytest

from talaia.wire.backup import back_up, restore
from talaia.wire.protocol.workgroups import Shared
from tests.support.checks import contents, refused
from tests.support.waiting import eventually
from tests.support.workgroups import convene, join, scenario

BLOCK = {"type": "Point", "coordinates": [2.87, 42.42]}


@pytest.fixture
async def group(owner, reader):
    return await convene(owner, reader)


async def test_a_workgroup_s_life(federation, owner, reader):
    declining, leaving, outsider = [
        await federation.add(u) for u in ("Declining", "Leaving", "Outsider")
    ]
    created = await owner.api.create_workgroup()
    group = created.id
    assert (created.members, created.scenario, created.closed) == (["Owner"], {}, False)
    await refused(owner.api.invite_to_workgroup(group, ["Reader", "Nobody"]), "unknown_unit")
    assert (await owner.api.workgroup(group)).invited == []
    await owner.api.edit_scenario(group, {"x": 1})

    await owner.api.invite_to_workgroup(group[:6].lower(), ["reader", "Declining", "Leaving"])
    await eventually(declining.api.workgroups)
    assert await scenario(declining, group) == {}
    await refused(declining.api.edit_scenario(group, {"x": 2}), "conflict")
    await declining.api.leave_workgroup(group)
    for node in (reader, leaving):
        await join(node, group)
        await eventually(lambda node=node: scenario(node, group), {"x": 1})
    await leaving.api.edit_scenario(group, {"last word": True})
    await leaving.api.leave_workgroup(group)

    async def former():
        return (await reader.api.workgroup(group)).former

    await eventually(former, {"Declining": "declined", "Leaving": "left"})
    await eventually(lambda: scenario(owner, group), {"x": 1, "last word": True})
    await refused(reader.api.close_workgroup(group), "forbidden")
    await refused(reader.api.remove_from_workgroup(group, ["Owner"]), "forbidden")
    await refused(owner.api.leave_workgroup(group), "conflict")
    await refused(outsider.api.workgroup(group), "not_found")
    await owner.api.edit_scenario(group, {"x": 3})
    await owner.api.close_workgroup(group)

    async def is_closed():
        return (await reader.api.workgroup(group)).closed

    await eventually(is_closed)
    await eventually(lambda: scenario(reader, group), {"x": 3, "last word": True})
    await reader.restart()
    assert await scenario(reader, group) == {"x": 3, "last word": True}
    assert await scenario(leaving, group) == {"x": 1, "last word": True}
    for node in (owner, reader, leaving):
        await refused(node.api.edit_scenario(group, {"x": 4}), "conflict")
        await refused(node.api.say_in_workgroup(group, "hello"), "conflict")


async def test_standard_fields_have_types_and_one_identity(owner, group):
    values = {
        "Wind speed": "72,5",
        "Hazard type": "Feu de forêt",
        "Casualties": 3,
        "Plan": {"a": [1]},
    }
    await owner.api.edit_scenario(group, values)
    shown = await owner.api.edit_scenario(group, {"windspeed": 80, "PLAN": None})

    assert shown.scenario == {"windspeed": 80, "Hazard type": "Feu de forêt", "Casualties": 3}
    assert [
        e.value for e in await owner.api.workgroup_history(group) if e.subject == "Wind speed"
    ] == [72.5]
    for bad, code in [
        ({"Casualties": "many"}, "bad_name"),
        ({"Casualties": "1,000"}, "bad_name"),
        ({"Status": "Perhaps"}, "bad_name"),
        ({"Datetime": "2019-02-30"}, "bad_name"),
        ({"Temperature": [1]}, "bad_request"),
        ({"Windspeed": 1, "Wind speed": 2}, "bad_request"),
        ({"feature:x": 1}, "bad_request"),
        ({"deep": json.loads("[" * 40 + "]" * 40)}, "bad_request"),
        ({"large": "x" * 300_000}, "too_large"),
        ({}, "bad_request"),
    ]:
        await refused(owner.api.edit_scenario(group, bad), code)
    assert await scenario(owner, group) == shown.scenario


async def test_offline_edits_conflict_until_settled_and_features_are_edited_apart(
    federation, owner, reader, group
):
    await federation.catalogue.stop()
    await reader.stop()
    await owner.api.edit_scenario(group, {"Casualties": 3}, features={"north": BLOCK})
    await owner.stop()
    await reader.start()
    await reader.api.edit_scenario(group, {"casualties": 4}, features={"south": BLOCK})
    await owner.start()

    async def conflicts(node):
        found = (await node.api.workgroup(group)).conflicts.values()
        return [{one.unit: one.value for one in candidates} for candidates in found]

    for node in (owner, reader):
        await eventually(lambda node=node: conflicts(node), [{"Owner": 3, "Reader": 4}])
        assert set((await node.api.workgroup(group)).features) == {"north", "south"}
    assert await scenario(owner, group) == await scenario(reader, group)

    await refused(reader.api.settle_conflict(group, "Casualties", "Nobody"), "bad_request")
    await reader.api.settle_conflict(group, "Casualties", "owner")
    await eventually(lambda: conflicts(owner), [])
    assert await scenario(owner, group) == {"Casualties": 3}
    await refused(owner.api.settle_conflict(group, "Casualties", "Owner"), "not_found")


async def test_a_feature_must_be_a_sound_geometry(owner, group):
    for bad in (
        {"type": "Point", "coordinates": [2, 420]},
        {"type": "Point"},
        {"type": "Point", "coordinates": ["2.87", "42.42"]},
        {"type": "FeatureCollection", "features": []},
        {"type": "Feature", "geometry": None},
        {"type": "Feature", "geometry": BLOCK, "properties": 7},
    ):
        await refused(owner.api.edit_scenario(group, features={"x": bad}), "bad_request")


async def test_the_history_says_who_set_what_and_shows_any_earlier_state(owner, reader, group):
    await owner.api.edit_scenario(group, {"x": 1})
    await eventually(lambda: scenario(reader, group))
    await reader.api.edit_scenario(group, {"x": 2, "y": 1})
    await reader.api.edit_scenario(group, {"x": None})
    await eventually(lambda: scenario(owner, group), {"y": 1})

    history = await owner.api.workgroup_history(group)

    assert [(e.unit, e.action, e.subject, e.value) for e in history] == [
        ("Owner", "invite", "Reader", None),
        ("Reader", "accept", "Reader", None),
        ("Owner", "set", "x", 1),
        ("Reader", "set", "x", 2),
        ("Reader", "set", "y", 1),
        ("Reader", "delete", "x", None),
    ]
    earlier = [(await owner.api.workgroup(group, at=e.change[:10])).scenario for e in history[2:4]]
    assert earlier == [{"x": 1}, {"x": 2, "y": 1}]
    await refused(owner.api.workgroup(group, at="no such change"), "bad_request")


async def test_a_scenario_is_published_under_its_standard_name(federation, owner, reader):
    group = await convene(
        owner, reader, name="Owner/Spain/Catalonia/Scenario/Status/Exercise/Windspeed/10"
    )
    values = {"Hazard type": "Forest fire", "Wind speed": 72, "Date": "2019-04-01", "Note": "a/b"}
    await reader.api.edit_scenario(group, values, features={"block": BLOCK})

    product = await reader.api.publish_scenario(group, ["everyone"])

    assert product.name == (
        "Spain/Catalonia/Scenario/Hazard type=Forest fire/Status/Exercise/Conditions/Windspeed=72/"
        f"Date=2019-04-01/Scenario ID={group}"
    )
    assert await owner.found("Scenario/Fire/Wind speed{50-100}/Catalonia/Bbox{2,42,3,43}") == [
        product.id
    ]
    file = io.BytesIO()
    await owner.api.fetch(product.id, file)
    document = json.loads(file.getvalue())
    assert (document["scenario"], document["features"][0]["geometry"]) == (values, BLOCK)


async def test_products_follow_the_membership(federation, owner, reader, group, folder):
    late, outsider = await federation.add("Late"), await federation.add("Outsider")
    await late.api.subscribe("Map", folder)
    rule = [f"workgroup={group}"]
    product = await reader.api.publish(b"x", "Map", rule, filename="map")
    assert (product.readers, product.warnings) == (["Owner"], [])
    await eventually(owner.held, {product.id: "fetched"})
    assert await owner.found("Map") == [product.id]
    await owner.api.invite_to_workgroup(group, ["Late"])
    await eventually(late.api.workgroups)
    for node in (late, outsider):
        assert await node.found("Map") == []
        await refused(node.api.fetch(product.id), "not_found")

    await late.api.accept_workgroup(group)
    await eventually(lambda: contents(folder), {"map": b"x"})
    await eventually(lambda: late.found("Map"), [product.id])

    await owner.api.remove_from_workgroup(group, ["Late"])
    await eventually(late.held, {product.id: "withdrawn"})
    await eventually(lambda: late.found("Map"), [])
    await refused(late.api.fetch(product.id), "not_found")

    # A unit outside the group cannot check its roll, so its rule admits nobody.
    foreign = await outsider.api.publish(b"y", "Foreign", rule)
    assert (foreign.readers, len(foreign.warnings), await owner.found("Foreign")) == ([], 1, [])
    await reader.api.leave_workgroup(group)
    await eventually(owner.held, {product.id: "withdrawn"})


async def test_a_link_warns_when_members_may_not_read_the_product(owner, group):
    product = await owner.api.publish(b"x", "Map", private=True)

    shown = await owner.api.edit_scenario(group, links={product.id: "The map"})

    assert shown.links == {product.id: "The map"}
    assert "Reader may not read" in shown.warnings[0]
    await refused(owner.api.edit_scenario(group, links={"not an ID": ""}), "bad_request")


async def test_chat_comes_late_rather_than_never_and_has_receipts(federation, owner, reader):
    ship = await federation.add("Ship", listen=False)
    group = await convene(owner, reader, ship)
    await ship.stop()

    async def chat(node):
        return [
            (line.unit, line.text, line.received_by)
            for line in await node.api.workgroup_chat(group)
        ]

    await owner.api.say_in_workgroup(group, "Question?")
    await eventually(lambda: chat(owner), [("Owner", "Question?", ["Reader"])])
    await reader.api.say_in_workgroup(group, "Answer.")
    await ship.start()

    both = [("Owner", "Question?", ["Reader", "Ship"]), ("Reader", "Answer.", ["Owner", "Ship"])]
    await eventually(lambda: chat(owner), both)
    assert [text for _, text, _ in await chat(ship)] == ["Question?", "Answer."]
    for node in (owner, reader, ship):
        await node.settled()


async def test_a_restored_member_gets_back_its_own_edits_and_later_workgroups(
    owner, reader, group, tmp_path
):
    await asyncio.to_thread(back_up, reader.home.folder, tmp_path / "backup")
    await reader.api.edit_scenario(group, {"before": 1})
    forgotten = await convene(reader, owner)
    await reader.api.edit_scenario(forgotten, {"x": 1})
    await eventually(lambda: scenario(owner, forgotten), {"x": 1})
    await eventually(lambda: scenario(owner, group), {"before": 1})
    await reader.stop()
    restore(reader.home.folder, tmp_path / "backup", replace=True)
    await reader.start()

    await reader.api.edit_scenario(group, {"after": 2})

    for node in (owner, reader):
        await eventually(lambda node=node: scenario(node, group), {"before": 1, "after": 2})

    async def known():
        return {summary.id for summary in await reader.api.workgroups()}

    await eventually(known, {group, forgotten})
    await eventually(lambda: scenario(reader, forgotten), {"x": 1})


async def test_a_clock_nineteen_days_ahead_wins_nothing(processes):
    a, b = await processes.add("Alpha"), await processes.add("Bravo")
    group = await convene(a, b)
    await b.restart(clock_ahead_s=19 * 86_400)

    await b.api.edit_scenario(group, {"x": "from the future"})
    await eventually(lambda: scenario(a, group))
    await a.api.edit_scenario(group, {"x": "seen and replaced"})
    await a.kill()
    await a.start()

    for node in (a, b):
        await eventually(lambda node=node: scenario(node, group), {"x": "seen and replaced"})
        assert (await node.api.workgroup(group)).conflicts == {}


async def test_a_restored_convener_is_reminded_of_a_removal(owner, reader, group, tmp_path):
    await owner.settled()
    await asyncio.to_thread(back_up, owner.home.folder, tmp_path / "backup")
    await owner.api.remove_from_workgroup(group, ["Reader"])
    await owner.settled()
    await owner.stop()
    restore(owner.home.folder, tmp_path / "backup", replace=True)
    await owner.start()

    async def former():
        return (await owner.api.workgroup(group)).former

    await eventually(former, {"Reader": "removed"})


async def test_a_member_that_lost_its_disk_gets_the_workgroup_back_with_a_new_key(
    federation, owner, reader, group
):
    await reader.api.edit_scenario(group, {"x": "under the old key"})
    await eventually(lambda: scenario(owner, group))
    await owner.settled()
    await reader.stop()
    again = federation.new_node()
    await federation.join(again, (await federation.catalogue.api.invite("Reader")).invitation)
    await again.start()

    await eventually(again.api.workgroups)
    await eventually(lambda: scenario(again, group), {"x": "under the old key"})


async def test_only_a_member_makes_the_others_fetch_a_product(federation, owner, reader, group):
    outsider = await federation.add("Outsider")
    unwanted = await outsider.api.publish(b"x", "Unwanted", ["everyone"])
    notice = Shared(group, unwanted.id, 1)
    await outsider.core.database.write(lambda tx: outsider.core.outbox.send(tx, "Owner", notice))
    await outsider.settled()
    await owner.settled()

    assert await owner.held() == {}


async def test_a_returning_member_s_product_is_fetched_though_its_notice_comes_first(
    owner, reader, group, monkeypatch
):
    await reader.api.leave_workgroup(group)
    await reader.settled()
    product = await reader.api.publish(b"x", "Map", [f"workgroup={group}"])
    await owner.api.invite_to_workgroup(group, ["Reader"])
    await owner.settled()
    send = reader.core.outbox.send
    monkeypatch.setattr(
        reader.core.outbox,
        "send",
        lambda tx, to, payload, **how: payload.KIND != "workgroup" and send(tx, to, payload, **how),
    )

    await reader.api.accept_workgroup(group)

    await eventually(owner.held, {product.id: "fetched"})


async def test_an_invitation_waits_in_the_status_and_chat_is_logged(owner, reader, caplog):
    group = (await owner.api.create_workgroup("Girona")).id
    await owner.api.invite_to_workgroup(group, ["Reader"])

    [item] = await eventually(reader.waiting)
    assert (item.what, item.id, item.unit, item.state) == ("invitation", group, "Owner", "asks")

    await reader.api.accept_workgroup(group)
    await reader.settled()
    await owner.api.say_in_workgroup(group, "private words")
    await eventually(lambda: f"Owner wrote in the chat of workgroup {group}" in caplog.text)
    assert "private words" not in caplog.text
