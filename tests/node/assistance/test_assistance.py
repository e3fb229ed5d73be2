from talaia.client import NodeClient
from tests.support.checks import refused
from tests.support.waiting import eventually


async def answers(node, request):
    return {
        a.unit: (a.state, a.note) for a in (await node.api.assistance_request(request.id)).answers
    }


async def test_the_asker_sees_each_answer_and_the_others_only_their_own(federation, owner, reader):
    french = {"country": "FR", "discipline": "fire"}
    partly, busy, away = [
        await federation.add(unit, **french) for unit in ("Partly", "Busy", "Away")
    ]
    police = await federation.add("Police", country="FR", discipline="police")
    await away.stop()

    request = await owner.api.ask_for_assistance(
        ["country=FR/discipline=fire"],
        "4 tankers",
        where="La Jonquera",
        position=(2.87, 42.42),
        by="2026-07-01T18:00+02:00",
    )

    for node, answer, note in (
        (reader, "accepted", ""),
        (partly, "partial", "2"),
        (busy, "declined", ""),
    ):
        (asked,) = await eventually(node.api.assistance_requests)
        assert (asked.unit, asked.what, asked.where) == ("Owner", "4 tankers", "La Jonquera")
        assert (asked.position, asked.by) == ((2.87, 42.42), "2026-07-01T18:00:00+02:00")
        assert [a.unit for a in asked.answers] == [node.unit]
        await node.api.answer_request(request.id, answer, note)
    expected = {"Reader": ("accepted", ""), "Partly": ("partial", "2"), "Busy": ("declined", "")}
    await eventually(lambda: answers(owner, request), expected | {"Away": ("queued", "")})
    assert await police.api.assistance_requests() == []

    await away.start()
    await busy.api.answer_request(request.id, "accepted", "free again")
    expected |= {"Away": ("received", ""), "Busy": ("accepted", "free again")}
    await eventually(lambda: answers(owner, request), expected)

    await refused(reader.api.close_request(request.id), "forbidden")
    await owner.api.close_request(request.id)
    await owner.settled()
    await refused(away.api.answer_request(request.id, "accepted"), "conflict")


async def test_a_unit_decides_who_may_ask_it(owner, reader):
    assert await reader.api.askers() == ["everyone"]
    await reader.api.set_askers(["country=FR"])
    request = await owner.api.ask_for_assistance(["Reader"], "Help")

    await eventually(lambda: answers(owner, request), {"Reader": ("not_allowed", "")})
    assert await reader.api.assistance_requests() == []

    await reader.api.set_askers(["country=FR", "discipline=fire"])
    await owner.api.ask_for_assistance(["Reader"], "Help again")
    assert [r.what for r in await eventually(reader.api.assistance_requests)] == ["Help again"]


async def test_a_request_to_a_role_is_for_those_users(owner, reader):
    request = await owner.api.ask_for_assistance(["Reader/role=duty officer"], "Help")
    await owner.settled()
    await reader.api.set_account("officer", "operator", ["Duty officer"])

    assert await reader.api.assistance_requests() == []
    await refused(reader.api.answer_request(request.id, "accepted"), "not_found")
    async with NodeClient(reader.api.url, (await reader.api.token("officer")).token) as officer:
        await officer.answer_request(request.id, "accepted")
    await eventually(lambda: answers(owner, request), {"Reader": ("accepted", "")})


async def test_bad_requests_and_answers_are_refused(owner, reader):
    ask = owner.api.ask_for_assistance
    await refused(ask(["country=IT"], "Help"), "no_readers")
    await refused(ask(["Reader"], " "), "bad_request")
    await refused(ask(["Reader"], "Help", by="2026-07-01T18:00"), "bad_request")
    await refused(ask(["Reader"], "Help", position=(42, 420)), "bad_request")
    assert await owner.api.assistance_requests() == []

    request = await ask(["Reader", "Raeder"], "Help")
    assert "Raeder" in request.warnings[0]
    await owner.settled()
    await refused(reader.api.answer_request(request.id, "partial"), "bad_request")
    await refused(owner.api.answer_request(request.id, "accepted"), "bad_request")


async def test_a_request_waits_in_the_status_until_it_is_answered_or_closed(owner, reader):
    plain = await owner.api.ask_for_assistance(["Reader"], "Tankers", by="2019-04-01T18:00+02:00")
    guarded = await owner.api.ask_for_assistance(["Reader/role=duty officer"], "A secret")
    await owner.settled()

    waiting = {item.id: item for item in await reader.waiting()}
    assert (waiting[plain.id].subject, waiting[plain.id].state) == ("Tankers", "asks")
    assert "secret" not in repr(waiting[guarded.id])
    assert "passed" in plain.warnings[0]

    await reader.api.answer_request(plain.id, "declined")
    await owner.api.close_request(guarded.id)
    await reader.settled()
