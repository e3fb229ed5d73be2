"""From a ship's mayday to a case at the rescue centre."""

import itertools
import logging

from talaia.node.triage import maydays, records
from talaia.wire.api.ship_command import MaydayOrder, MaydayUpdate
from tests.node.ship.command.support import NAME, account, add_ferry, add_rescue, run_aground
from tests.node.triage.support import FERRY, deliver, item, kinds, message
from tests.support.checks import refused
from tests.support.waiting import eventually


async def newest(centre):
    return await centre.api.case((await centre.api.cases())[0].id)


async def test_a_ferrys_mayday_is_followed_from_its_first_word_to_its_last(federation):
    ferry, centre = await add_ferry(federation), await add_rescue(federation)
    await run_aground(ferry)
    await ferry.api.send_mayday(MaydayOrder(injured=0))
    await eventually(centre.api.alerts)

    case = await newest(centre)
    assert (case.title, case.phase, case.worst_case) == (NAME, "distress", "distress")
    assert (case.position, case.drill, case.attended) == ((3.334, 42.317), False, False)
    assert case.workgroup == (await ferry.api.workgroups())[0].id
    assert (item(case, "persons").source.kind, item(case, "persons").source.by) == ("ship", "Ferry")
    located = item(case, "location").source
    assert (located.by, located.using) == ("position-given", ["latitude", "longitude"])
    assert located.of_ship and item(case, "incident").value == "accident"
    assert case.assessment.questions[0].fact == "medical"

    await centre.api.answer_case(case.id, {"medical": "healthy", "persons": 7})
    await centre.restart()
    await ferry.api.update_mayday(MaydayUpdate(injured=9, passengers=50, damage_extent=""))
    await ferry.api.cancel_mayday("Refloated", over=True)

    async def timeline():
        return sorted(kinds(await newest(centre)))

    await eventually(timeline, ["answered", "cancellation", "mayday", "update"])
    case = await newest(centre)
    medical = item(case, "medical")
    assert (medical.value, medical.source.by) == ("healthy", "admin")
    assert medical.ship_says == "Injury suspected"
    assert [item(case, fact).value for fact in ("persons", "injured", "damage")] == [7, 9, None]
    assert (case.cancelled, case.closed, case.phase) == (True, False, "distress")
    assert case.assessment.actions[0].rule == "confirm-cancellation"
    assert any("Refloated" in entry.text for entry in case.timeline)
    case = await centre.api.answer_case(case.id, {"medical": None})
    assert item(case, "medical").value == "injury_suspected"
    assert len(await centre.api.cases()) == 1 and await ferry.api.cases() == []


async def test_one_mayday_is_one_case_in_every_order_of_arrival(federation):
    centre = await federation.add("MRCC")
    endings = (
        {"kind": "Cancel", "facts": None},
        {"kind": "Update", "response": "AllClear"},
    )
    for number, order in enumerate(itertools.permutations(range(4))):
        first, second, third, last = (f"{number}-{letter}" for letter in "abcd")
        facts = FERRY | {"MMSI": 1 + number}
        # Each cites only the one before it.
        chain = [
            message(first, 0, facts=facts | {"Injured": 1, "CallSign": "EAMR"}),
            message(second, 1, "Update", [(first, 0)], facts=facts | {"Injured": 2}),
            message(third, 2, "Update", [(second, 1)], facts=facts | {"Injured": 3}),
            message(last, 3, cites=[(third, 2)], **endings[number % 2]),
        ]
        for index in order:
            await centre.api.import_alerts(chain[index])
        case = await newest(centre)
        assert len(await centre.api.cases()) == number + 1, order
        assert sorted(kinds(case)) == ["cancellation", "mayday", "update", "update"], order
        found = (case.cancelled, item(case, "injured").value, item(case, "call_sign").value)
        assert found == (True, 3, "EAMR"), order
    # A file does not say who made the call.
    assert item(case, "source").value is None


async def test_only_its_own_origin_and_kind_can_touch_a_case(federation, monkeypatch):
    ship, other = await federation.add("Ferry"), await federation.add("Yacht")
    centre, cancel = await federation.add("MRCC"), {"kind": "Cancel", "facts": None}
    ordinary = message("w", facts={"Mayday": "false"})
    await deliver(ship, centre, ordinary, message("s", status="System"))
    assert len(await centre.api.alerts()) == 2 and await centre.api.cases() == []

    await deliver(ship, centre, message("a"), message("a"))
    await deliver(other, centre, message("x", 1, cites=[("a", 0)], **cancel))
    await deliver(ship, centre, message("y", 1, cites=[("a", 0)], status="Exercise", **cancel))
    real = await newest(centre)
    assert (kinds(real), real.cancelled, item(real, "source").value) == (
        ["mayday"],
        False,
        "on_board",
    )

    await deliver(ship, centre, message("d", 2, status="Exercise"))
    assert [case.drill for case in await centre.api.cases()] == [True, False]

    monkeypatch.setattr(records, "MAX_SHIP_UPDATES", 3)
    await centre.api.close_case(real.id)
    # The ship's clock goes backwards.
    for name, minute, before in (("b", 9, "a"), ("c", 8, "b"), ("e", 7, "c")):
        facts = FERRY | {"Injured": minute}
        await deliver(ship, centre, message(name, minute, "Update", [(before, 0)], facts=facts))
    real = await centre.api.case(real.id)
    assert kinds(real) == ["mayday", "closed", "update", "update"]
    assert real.closed and item(real, "injured").value == 7

    await deliver(ship, centre, message("z", 10, cites=[("a", 0)], **cancel), message("a", 30))
    again = await newest(centre)
    assert (kinds(again), again.cancelled, again.drill) == (["mayday"], False, False)


async def test_a_mayday_for_one_role_stays_with_that_role(federation):
    ship, centre = await federation.add("Ferry"), await federation.add("MRCC")
    await deliver(ship, centre, message("a"), roles=("approver",))
    secret = await newest(centre)
    await deliver(ship, centre, message("b"))
    update = message("c", 1, "Update", [("b", 0)], facts=FERRY | {"Injured": 5})
    await deliver(ship, centre, update, roles=("approver",))
    async with await account(centre, "Ana", "operator") as ana:
        (seen,) = await ana.cases()
        await refused(ana.case(secret.id), "not_found")
        await refused(ana.share_case(secret.id, ["Ferry"]), "not_found")
        case = await ana.case(seen.id)
    assert kinds(case) == ["mayday", "update"]
    assert (item(case, "injured").value, case.timeline[-1].text) == (None, "")
    assert (await centre.api.report_case(secret.id)).roles == ["approver"]
    assert "Every account" in (await centre.api.share_case(secret.id, ["Ferry"])).warnings[0]


async def test_a_fault_in_triage_never_costs_the_alert(federation, monkeypatch, caplog):
    centre = await federation.add("MRCC")
    monkeypatch.setattr(maydays, "stated_in", None)
    await centre.api.import_alerts(message("a"))
    assert len(await centre.api.alerts()) == 1 and await centre.api.cases() == []
    (fault,) = [record for record in caplog.records if record.levelno >= logging.ERROR]
    assert "triage could not" in fault.getMessage()
    caplog.clear()


async def test_cases_about_one_vessel_point_at_each_other_and_stay_apart(federation):
    ship, centre = await federation.add("Ferry"), await federation.add("MRCC")
    api = centre.api
    await deliver(ship, centre, message("a"))
    direct = await newest(centre)
    await api.import_alerts(message("a"))
    relayed = await newest(centre)
    await deliver(ship, centre, message("drill", status="Exercise"))
    await api.open_case("Namesake", {"vessel_name": NAME, "mmsi": "224000002"})
    await deliver(ship, centre, message("secret"), roles=("approver",))

    async with await account(centre, "Ana", "operator") as ana:

        async def linked(case):
            return [each.id for each in (await ana.case(case.id)).same_vessel]

        assert (await linked(direct), await linked(relayed)) == ([relayed.id], [direct.id])
        phoned = await ana.open_case(
            "By phone", {"vessel_name": "MAR DE  ROSÉS", "mmsi": "unknown"}
        )
        await api.close_case(relayed.id)
        assert await linked(direct) == [phoned.id]
    product = (await api.share_case(direct.id, ["Ferry"])).product
    assert (await ship.api.shared_case(product)).same_vessel == []
