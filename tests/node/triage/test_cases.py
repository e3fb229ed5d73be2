"""An officer's work on a case, the rules that it uses, and passing it on."""

import asyncio

import msgspec

from talaia.formats import edxl
from talaia.node.triage import records, rulebook
from talaia.node.triage.rulebook import built_in_text, read_rulebook
from talaia.node.triage.tables import cases
from talaia.wire.api.triage import CASE_MEDIA_TYPE
from talaia.wire.backup import back_up, restore
from tests.node.ship.command.support import account
from tests.node.triage.support import NORDAVIND, item, kinds
from tests.support.checks import refused
from tests.support.waiting import eventually


async def test_an_officer_answers_overrides_and_closes(federation, monkeypatch):
    api = (centre := await federation.add("MRCC")).api
    assert not await api.triage_is_pinned()
    case = await api.open_case(answers={"event": "Overdue", "vessel_name": "Nordavind"})
    assert (case.title, case.phase, case.worst_case) == ("Nordavind", "uncertainty", "distress")
    assert await api.triage_is_pinned()

    text = await refused(api.answer_case(case.id, {"age": 50, "wether": "x"}), "bad_request")
    assert text.endswith("did you mean 'weather'?")
    case = await api.answer_case(case.id, {"location": "unknown"})
    assert item(case, "age").value is None and case.total == (14, 32)
    assert (case.assessment.questions[-1].fact, case.assessment.questions[-1].asked) == (
        "location",
        True,
    )
    for _ in range(2):
        case = await api.answer_case(case.id, NORDAVIND)
    assert case.total == (26, 26) == (await api.assess(NORDAVIND)).total

    await refused(api.override_case(case.id, "distress", " "), "bad_request")
    case = await api.override_case(case.id, "distress", "A cry\0 was heard")
    assert (case.phase, case.worst_case) == ("distress", "distress")
    assert (case.assessment.phase, case.override.reason) == ("uncertainty", "A cry was heard")
    await api.answer_case(case.id, {"event": "mayday"})
    case = await api.override_case(case.id, "uncertainty", "Known hoaxer")
    assert (case.phase, case.worst_case) == ("uncertainty", "distress")
    assert (await api.lift_case_override(case.id)).phase == "distress"

    async with await account(centre, "Ana", "responder") as ana:
        assert (await ana.case(case.id, "es")).assessment.facts[0].label == "Suceso"
        await refused(ana.answer_case(case.id, {"age": 3}), "forbidden")
        await refused(ana.load_triage_rules(built_in_text()), "forbidden")
    await refused(api.remove_case(case.id), "conflict")
    monkeypatch.setattr(records, "MAX_ENTRIES", 7)
    await refused(api.note_case(case.id, "More"), "too_many")
    case = await api.close_case(case.id, "Found")
    await refused(api.answer_case(case.id, {"age": 3}), "conflict")
    assert [(entry.kind, entry.phase) for entry in case.timeline] == [
        ("opened", "uncertainty"),
        ("answered", "uncertainty"),
        ("answered", "uncertainty"),
        ("overridden", "distress"),
        ("answered", "distress"),
        ("overridden", "uncertainty"),
        ("override_lifted", "distress"),
        ("closed", "distress"),
    ]
    assert await api.cases(closed=False) == []
    await api.remove_case(case.id)
    await refused(api.case(case.id), "not_found")


async def test_a_case_keeps_its_rules_through_edits_and_upgrades(federation, monkeypatch):
    centre = await federation.add("MRCC")
    original = await centre.api.triage_rules()
    case = await centre.api.open_case("Nordavind", NORDAVIND)
    ours = original.text.replace("alert = 25", "alert = 28").replace("answers.route", "answers.leg")

    broken = ours.replace("alert = 28", "alert = many")
    line = ours.split("\n").index("alert = 28") + 1
    assert f"line {line}:" in await refused(centre.api.load_triage_rules(broken), "bad_request")
    checked = await centre.api.check_triage_rules(ours)
    assert (await centre.api.triage_rules()).built_in
    await centre.api.load_triage_rules(ours.replace("\n", "\r\n"))

    upgraded = read_rulebook(original.text.replace("alert = 25", "alert = 30"))
    monkeypatch.setattr(rulebook, "built_in_text", lambda: upgraded.text)
    await centre.restart()
    api = centre.api
    loaded = await api.triage_rules()
    assert (loaded.id, loaded.account, loaded.built_in) == (checked.id, "admin", False)
    case = await api.case(case.id)
    assert (case.rules, case.rules_outdated) == (original.id, True)
    assert case.assessment.phase == "uncertainty"

    case = await api.reassess_case(case.id)
    assert (case.rules, case.phase, case.total) == (loaded.id, "alert", (25, 27))
    assert [change.fact for change in case.timeline[-1].changes] == ["location"]
    assert (await api.reset_triage_rules()).id == upgraded.id
    assert (await api.reassess_case(case.id)).total == (26, 26)
    assert (await api.triage_rules(original.id)).text == original.text
    await api.close_case(case.id)
    await api.remove_case(case.id)
    await refused(api.triage_rules(loaded.id), "not_found")


async def test_a_shared_case_stays_current_for_its_readers_alone(federation):
    centre, reader = await federation.add("MRCC"), await federation.add("CROSS")
    await federation.add("Secret partner")
    outsider = await federation.add("Press")
    case = await centre.api.open_case("Nordavind", NORDAVIND, drill=True)
    product = (await centre.api.share_case(case.id, ["CROSS", "Secret partner"])).product

    async def versions_held():
        return [copy.version for copy in await reader.api.received()]

    # It has neither subscribed nor asked.
    await eventually(versions_held, [1])
    (found,) = await eventually(reader.api.shared_cases)
    assert found.id == product and "Status=Exercise" in found.name and "Nordavind" not in found.name
    copy = await reader.api.shared_case(product, "fr")
    assert (copy.unit, copy.drill, copy.total) == ("MRCC", True, (26, 26))
    assert copy.assessment.facts[0].label == "Événement"
    assert await outsider.api.shared_cases() == [] == await reader.api.cases()
    await refused(outsider.api.shared_case(product), "not_found")

    await centre.api.override_case(case.id, "distress", "A cry was heard")
    await centre.restart()

    async def newest_held():
        return max(await versions_held())

    await eventually(newest_held, 2)
    assert (await reader.api.shared_case(product)).phase == "distress"
    held = b"".join(path.read_bytes() for path in reader.home.store_folder.glob("??/*"))
    assert b"A cry was heard" in held and b"Secret partner" not in held

    # Withdrawn as any product is, it is not published again by the next change.
    await centre.api.withdraw(product)
    await centre.api.note_case(case.id, "Private")
    second = await centre.api.share_case((await centre.api.open_case("Other")).id, ["CROSS"])
    await centre.api.note_case(second.id, "Later")

    async def latest():
        return kinds(await reader.api.shared_case(second.product))

    await eventually(latest, ["opened", "note"])
    await refused(reader.api.shared_case(product), "not_found")
    assert (await centre.api.case(case.id)).shared_with == []
    assert (await centre.api.share_case(second.id, [])).product is None
    await refused(reader.api.shared_case(second.product), "not_found")

    forged = msgspec.json.encode({"format": "talaia/triage-case/v1", "case": copy})
    for content, name in ((forged, "Forged"), (b"{}", "Empty")):
        made = await outsider.api.publish(content, name, ["CROSS"], media_type=CASE_MEDIA_TYPE)
        if name == "Forged":
            assert (await reader.api.shared_case(made.id)).unit == "Press"
    await refused(reader.api.shared_case(made.id), "bad_reply")


async def test_a_restored_centre_does_not_share_a_withdrawn_case_again(federation, tmp_path):
    centre = await federation.add("MRCC")
    case = await centre.api.share_case((await centre.api.open_case("Yacht")).id, ["everyone"])
    await asyncio.to_thread(back_up, centre.home.folder, tmp_path / "backup")
    await centre.api.share_case(case.id, [])
    await federation.catalogue.stop()
    await centre.stop()
    restore(centre.home.folder, tmp_path / "backup", replace=True)
    await centre.start()
    await centre.api.note_case(case.id, "Private")
    await federation.catalogue.start()

    await eventually(
        lambda: centre.core.database.read(lambda tx: tx.find(cases, unpublished=True)), []
    )
    product = await centre.api.product(case.product)
    assert (product.state, product.version) == ("withdrawn", 1)


async def test_a_case_becomes_a_situation_report(federation):
    centre, reader = await federation.add("MRCC"), await federation.add("CROSS")
    answers = NORDAVIND | {"latitude": 60.84, "longitude": 4.87, "injured": 1}
    case = await centre.api.open_case("Nordavind", answers, drill=True)
    await centre.api.override_case(case.id, "distress", "A cry was heard")
    made = await centre.api.report_case(case.id, ["CROSS"], send=True)

    (report,) = await eventually(reader.api.sitreps)
    assert (report.id, report.incident, report.status) == (made.id, case.id, "Exercise")
    envelope = edxl.read_distribution(await reader.api.sitrep_document(report.id))
    document = edxl.sitrep_documents(envelope)[0].decode()
    for part in (
        "phase distress, worst case distress",
        "A cry was heard",
        "missing vessel",
        "60.84",
    ):
        assert part in document
    assert "Persons on board: 1." in dict(report.essentials["summary"])["Summary"]
    assert (await centre.api.case(case.id)).timeline[-1].subject == report.id
