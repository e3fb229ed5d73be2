"""`/catalogue/wg`, with its printed keys."""

import asyncio
import functools

import pytest

from talaia.wire.backup import back_up, restore
from talaia.wire.tables import read_state
from tests.support.checks import refused
from tests.support.waiting import eventually
from tests.support.workgroups import convene, join, scenario


@pytest.fixture
async def units(federation):
    return [await federation.add(unit) for unit in ("Bomberos de Catalunya", "user 1", "user 2")]


def wg(federation, node):
    link = node.link_to(federation.catalogue)
    return lambda method, body=None: link.call(method, "/catalogue/wg", dict, body)


def knows_the_catalogue_s_translations(tx):
    return read_state(tx, "catalogue_translations_version", 0)


def bytes_of(server):
    return b"".join(path.read_bytes() for path in server.home.folder.iterdir())


async def test_the_four_requests(federation, units):
    convener, first, second = units
    as_convener, as_first, as_second = (wg(federation, node) for node in units)

    created = await as_convener(
        "POST", {"LU ID": "Bomberos de Catalunya", "scenario": "Girona/Fire"}
    )
    group = created["WG"]
    await as_convener("PATCH", {"WG": group, "users": [{"LU ID": "user 1"}, {"LU ID": "user 2"}]})
    for node in (first, second):
        await join(node, group)
    await as_first(
        "PATCH", {"WG": group, "Scenario": [{"variable 1": "a secret value"}, {"Casualties": "3"}]}
    )

    for node in units:
        await eventually(
            functools.partial(scenario, node, group),
            {"variable 1": "a secret value", "Casualties": 3},
        )
    assert {e.unit for e in await second.api.workgroup_history(group) if e.action == "set"} == {
        "user 1"
    }
    assert (await second.api.workgroup(group)).name == "Girona/Fire"

    async def updates():
        (listed,) = (await as_second("GET"))["workgroups"]
        return [(update["LU ID"], update["changes"]) for update in listed["updates"]]

    await eventually(updates, [("user 1", 1)])
    assert b"secret value" not in bytes_of(federation.catalogue)

    await as_convener("DELETE", {"WG": group, "user": [{"UserId": "user 2"}]})
    await refused(as_second("PATCH", {"WG": group, "Scenario": [{"x": 1}]}), "unknown_workgroup")
    await as_convener("DELETE", {"WG": group})
    assert "closed" in await refused(
        as_first("PATCH", {"WG": group, "Scenario": [{"x": 1}]}), "bad_request"
    )

    async def end(node):
        shown = await node.api.workgroup(group)
        return shown.standing, shown.closed or shown.standing == "removed", len(shown.scenario)

    await eventually(lambda: end(first), ("member", True, 2))
    await eventually(lambda: end(second), ("removed", True, 2))
    assert (await convener.api.workgroup(group)).closed


async def test_only_members_write_and_only_the_convener_rules(federation, units):
    convener, member, _ = units
    group = await convene(convener, member)
    as_convener, as_member, as_outsider = (wg(federation, node) for node in units)
    change = {"WG": group, "Scenario": [{"x": 1}]}

    texts = [
        await refused(as_outsider("PATCH", body), "unknown_workgroup")
        for body in (change, change | {"WG": "ABCD1"})
    ]
    assert texts[0] == texts[1]
    assert await as_outsider("GET") == {"workgroups": []}
    await refused(as_member("DELETE", {"WG": group}), "forbidden")
    await refused(as_member("PATCH", {"WG": group, "users": [{"LU ID": "user 2"}]}), "forbidden")
    await refused(as_member("POST", {"LU ID": "user 2", "scenario": "Fire"}), "forbidden")
    for method, body, code in [
        ("PATCH", {"users": [{"LU ID": "nobody"}]}, "unknown_unit"),
        ("PATCH", {"Scenario": [{"Casualties": "many"}]}, "bad_name"),
        ("PATCH", {}, "bad_request"),
        ("DELETE", {"user": []}, "bad_request"),
        ("DELETE", {"user": None}, "bad_request"),
        ("DELETE", {"usr": [{"UserId": "user 1"}]}, "bad_request"),
        ("DELETE", {"user": [{"UserId": "user 2"}]}, "bad_request"),
        ("DELETE", {"user": [{"UserId": "Bomberos de Catalunya"}]}, "bad_request"),
    ]:
        await refused(as_convener(method, {"WG": group} | body), code)

    (listed,) = await federation.catalogue.api.workgroups()
    assert (listed.members, listed.closed) == (["Bomberos de Catalunya", "user 1"], False)


async def test_a_request_waits_for_a_node_that_is_off(federation, units):
    convener, member, _ = units
    as_convener = wg(federation, convener)
    await convener.stop()
    group = (await as_convener("POST", {"scenario": ""}))["WG"]
    await as_convener(
        "PATCH", {"WG": group, "users": [{"LU ID": "user 1"}], "Scenario": {"x": "kept sealed"}}
    )
    await federation.catalogue.restart()
    assert b"kept sealed" not in bytes_of(federation.catalogue)

    await convener.start()
    await join(member, group)

    await eventually(lambda: scenario(member, group), {"x": "kept sealed"})
    await convener.restart()
    await convener.connected()
    assert [e.action for e in await convener.api.workgroup_history(group)].count("set") == 1


async def test_a_request_that_the_node_cannot_carry_out_is_shown_there(federation):
    owner = await federation.add("Owner")
    group = (await owner.api.create_workgroup()).id
    await federation.catalogue.stop()
    await owner.api.close_workgroup(group)
    await owner.stop()
    await federation.catalogue.start()
    await wg(federation, owner)("PATCH", {"WG": group, "Scenario": {"Casualties": 3}})
    await owner.start()

    async def warnings():
        return (await owner.api.workgroup(group)).warnings

    [warning] = await eventually(warnings)
    assert "Casualties" in warning and "closed" in warning


async def test_a_restored_catalogue_gets_back_workgroups_and_translations(federation, tmp_path):
    owner, reader = await federation.add("Owner"), await federation.add("Reader")
    catalogue = federation.catalogue
    await asyncio.to_thread(back_up, catalogue.home.folder, tmp_path / "backup")
    group = await convene(owner, reader)
    added = await owner.api.translate_term("Forest fire", "de", "Waldbrand")
    await eventually(reader.api.term_translations, [added])
    await eventually(lambda: owner.core.database.read(knows_the_catalogue_s_translations))
    await catalogue.stop()
    restore(catalogue.home.folder, tmp_path / "backup", replace=True)
    await catalogue.start()

    async def members():
        return {listed.id: listed.members for listed in await catalogue.api.workgroups()}

    await eventually(members, {group: ["Owner", "Reader"]})
    for server in (catalogue, owner, reader):
        await eventually(server.api.term_translations, [added])
