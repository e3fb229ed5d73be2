"""Publications that share a commit are decided as if they had come one by one."""

import asyncio


async def test_many_are_published_at_once_and_a_bad_one_is_refused_alone(owner, french):
    await french.subscribe("Plan")
    entries = [
        {"CD": "Plan/One", "AccessRights": ["everyone"]},
        {"CD": "Windspeed=strong"},
        {"CD": "Plan/Private"},
        {"CD": "Plan/Posing", "LU ID": french.unit},
        {"CD": "plan/ONE", "AccessRights": ["country=FR"]},
        {"CD": "Plan/Forged", "manifest": "nonsense"},
    ]
    reply = await owner.ok("POST", "/catalogue/pub/bulk", {"publications": entries})

    codes = {place: refusal["code"] for place, refusal in reply["refused"].items()}
    assert codes == {"1": "bad_name", "3": "forbidden", "5": "bad_signature"}
    taken = [(entry["CD"], entry["version"]) for entry in reply["publications"]]
    assert taken == [("Plan/One", 1), ("Plan/Private", 1), ("plan/ONE", 2)]
    assert await owner.found() == ["plan/ONE", "Plan/Private"]
    async with french.events() as stream:
        assert await stream.told() == ["plan/ONE"]

    for count, status in ((1001, 413), (1000, 200)):
        body = {"publications": [{"CD": "Windspeed=strong"}] * count}
        assert (await owner.send("POST", "/catalogue/pub/bulk", body)).status == status


async def test_clients_that_publish_one_name_together_get_a_version_each(owner, french):
    members = [owner, french] * 6
    replies = await asyncio.gather(*(member.publish("Situation") for member in members))
    for own in (replies[::2], replies[1::2]):
        assert sorted(reply["version"] for reply in own) == [1, 2, 3, 4, 5, 6]
    assert len({reply["id"] for reply in replies}) == 2
