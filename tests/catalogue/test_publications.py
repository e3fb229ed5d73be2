import pytest

from talaia.wire.limits import MAX_PAGE, MAX_PATTERNS
from tests.wire.callers import Member

PRINTED_REQUESTS = [
    *[(method, "/catalogue/pub") for method in ("POST", "DELETE", "GET")],
    *[(method, "/catalogue/sub") for method in ("POST", "DELETE")],
    ("POST", "/catalogue/query"),
]


async def test_a_forged_lu_id_is_refused_everywhere(owner, police):
    await owner.publish("Plan")
    await owner.subscribe("Plan")
    for request in PRINTED_REQUESTS:
        for unit in (owner.unit, "Nobody", ""):
            reply = await police.send(*request, {"LU ID": unit, "CD": "Plan"})
            assert reply.refusal == (403, "forbidden")
    assert (await owner.found(), await police.found()) == (["Plan"], [])
    await owner.ok("DELETE", "/catalogue/sub", {"LU ID": owner.unit.upper(), "CD": "Plan"})


async def test_only_the_owner_sees_the_rules_and_the_other_readers(owner, french, police):
    await french.subscribe("/")
    await owner.publish("Plan", "discipline=fire/role=pilot", "Gendarmerie")
    [own] = (await owner.ok("GET", "/catalogue/pub", {"CD": "Plan"}))["publications"]
    assert own["AccessRights"] == ["discipline=fire/role=pilot", "Gendarmerie"]
    assert own["readers"] == ["Gendarmerie", "SDIS 66"]

    seen = [await french.ok("GET", "/catalogue/pub", {"CD": "Plan"}), await french.query()]
    async with french.events() as stream:
        seen += [await french.subscribe("Plan"), await stream.so_far("publication")]
    for reply in map(str, seen):
        assert "'roles': ['pilot']" in reply
        assert not any(word in reply for word in ("AccessRights", "Gendarmerie", "discipline"))


async def test_a_forbidden_product_looks_exactly_like_a_missing_one(owner, police):
    async def probe():
        asked = [("GET", "/catalogue/pub"), ("DELETE", "/catalogue/pub"), *PRINTED_REQUESTS[3:]]
        bodies = [{"CD": "Secret"}, {"CD": "/", "limit": 1}, {"CD": owner.unit, "deliver": True}]
        replies = [await police.send(*request, body) for request in asked for body in bodies]
        return [*replies, await police.send("GET", "/catalogue/units")]

    await owner.publish("Open", "everyone")
    missing = await probe()
    await owner.publish("Secret", "discipline=fire")
    assert await probe() == missing


async def test_a_publication_says_when_its_rules_reach_nobody(owner, french):
    private = await owner.ok("POST", "/catalogue/pub", {"CD": "A", "accessrights": ["everyone"]})
    misspelt = await owner.publish("B", "contry=FR")
    assert (private["readers"], misspelt["readers"], await french.found()) == ([], [], [])
    assert "AccessRights" in private["warnings"][0] and "contry=FR" in misspelt["warnings"][0]
    assert "warnings" not in await owner.publish("C", "country=FR")


async def test_access_elements_become_rules_and_leave_the_name(owner, french, police):
    entry = await owner.publish("Plan/Access=country%3DFR%2Fdiscipline%3Dfire", "Ferry 1")
    assert entry["AccessRights"] == ["Ferry 1", "country=FR/discipline=fire"]
    assert (await french.found(), await police.found()) == (["Plan"], [])

    # Taken element by element, this would open the product to all of France.
    half = {"CD": "Map/Access=country=FR/discipline=fire"}
    assert (await owner.send("POST", "/catalogue/pub", half)).refusal == (400, "bad_name")
    search = {"CD": "Access=everyone"}
    assert (await owner.send("POST", "/catalogue/query", search)).refusal == (400, "bad_name")


async def test_nobody_poses_as_another_owner_with_a_name(owner, police):
    await owner.publish("Genuine", "everyone")
    await police.publish(f"{owner.unit}/Imitation", "everyone")
    reply = await police.send("POST", "/catalogue/pub", {"CD": f"Plan/Unit={owner.unit}"})
    assert reply.refusal == (400, "bad_name")
    for pattern in (owner.unit, f"Unit={owner.unit}", f"{{{owner.unit}|Nobody}}"):
        assert await police.found(pattern) == ["Genuine"]


async def test_a_subscribed_label_means_the_owner_once_that_unit_joins(federation, french, police):
    await french.subscribe("Ferry 1")
    ferry = await Member.join(federation, "Ferry 1")
    await police.publish("Ferry 1/Imitation", "everyone")
    await ferry.publish("Position", "everyone")
    async with french.events() as stream:
        assert await stream.told() == ["Position"]


@pytest.mark.parametrize("unit", ["AP-7/N-II", "Rescue <North>"])
async def test_a_unit_lists_its_publications_by_its_id_as_it_is_spelt(federation, unit):
    member = await Member.join(federation, unit)
    await member.publish("Plan")
    page = await member.ok("GET", "/catalogue/pub", {"LU ID": unit, "CD": unit})
    assert [entry["CD"] for entry in page["publications"]] == ["Plan"]


async def test_any_pattern_of_a_list_matches_and_nothing_comes_twice(owner):
    for name in ("Girona/Flood", "Lleida/Flood", "Lleida/Fire"):
        await owner.publish(name)
    assert await owner.found(["Girona", "Flood"]) == ["Lleida/Flood", "Girona/Flood"]


async def test_a_name_published_again_is_a_new_version_of_one_product(owner):
    first = await owner.publish("Plan/Windspeed=72")
    await owner.publish("Other")
    second = await owner.publish("plan / Wind speed / 72")
    assert (second["id"], second["version"]) == (first["id"], 2)
    assert await owner.found() == [second["CD"], "Other"]

    for _ in range(2):
        await owner.withdraw("Plan/Windspeed=72")
    assert await owner.found() == ["Other"]
    assert (await owner.publish("Plan/Windspeed=72"))["version"] == 3


async def test_a_list_with_one_bad_item_changes_nothing(federation, owner):
    await owner.publish("Plan")
    await owner.subscribe("Plan")
    for method, path, other, code in [
        ("DELETE", "/catalogue/pub", "Missing", "not_published"),
        ("DELETE", "/catalogue/sub", "Missing", "not_subscribed"),
        ("POST", "/catalogue/sub", "Windspeed{9-1}", "bad_name"),
    ]:
        names = ["Map" if method == "POST" else "Plan", other]
        assert (await owner.send(method, path, {"CD": names})).refusal == (400, code)
    status = await federation.catalogue.api.status()
    assert (status.publications, status.subscriptions) == (1, 1)


async def test_each_limit_of_a_request_holds_from_both_sides(owner):
    for path, key, most, too_much in [
        ("pub", "CD", "x" * 4096, "x" * 4097),
        ("pub", "CD", "x/" * 256, "x/" * 257),
        ("query", "CD", ["x"] * MAX_PATTERNS, ["x"] * (MAX_PATTERNS + 1)),
        ("query", "CD", ["x"], []),
        ("query", "limit", MAX_PAGE, MAX_PAGE + 1),
        ("query", "limit", 1, 0),
    ]:
        await owner.ok("POST", f"/catalogue/{path}", {"CD": "x", key: most})
        reply = await owner.send("POST", f"/catalogue/{path}", {"CD": "x", key: too_much})
        assert reply.refusal[0] == 400
