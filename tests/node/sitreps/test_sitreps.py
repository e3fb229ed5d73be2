import base64
import json
import zlib
from datetime import UTC, datetime, timedelta

from talaia.acl.manifests import product_id
from talaia.formats import edxl
from talaia.node.sitreps import operations
from talaia.node.sitreps.documents import MAX_DOCUMENT_BYTES
from talaia.wire.api.sitreps import Draft, Target
from talaia.wire.limits import MAX_MESSAGE_BYTES
from talaia.wire.protocol.sitreps import Reported, Seen, Withdrawn
from tests.formats.edxl.samples import CASUALTIES, FIRE, enveloped
from tests.node.sitreps.support import SITREP, field, held, progress, send
from tests.support.checks import noise, refused
from tests.support.waiting import eventually
from tests.support.workgroups import convene


async def tell(sender, recipient, payload):
    core = sender.core
    await core.database.write(lambda tx: core.outbox.send(tx, recipient.unit, payload))


async def test_a_scenario_reaches_the_role_and_the_sender_sees_who_read_it(
    federation, owner, reader, towns, user
):
    outsider = await federation.add("Outsider", country="ES")
    own, french = await user(owner, "Núria", "COS"), await user(reader, "Luc", "cos")
    group = (await owner.api.create_workgroup("Forest fire/Exercise")).id
    await owner.api.edit_scenario(group, {"Casualties": 4}, features=FIRE.features)

    target = Target(areas=["La Jonquera"])
    draft = Draft(workgroup=group, roles=["COS"], to=["country=FR"], target=target)
    report = await owner.api.create_sitrep(draft)
    assert (report.state, report.status, report.incident) == ("stored", "Exercise", group)
    assert await progress(owner, report) == {}
    await owner.api.dispatch_sitrep(report.id)
    await owner.api.dispatch_sitrep(report.id)
    await eventually(lambda: progress(owner, report), {"Owner": "received", "Reader": "received"})

    essentials = (await field(french))[report.id]
    assert (essentials["status"], essentials["area"]) == ("Exercise", ["la Jonquera"])
    assert await held(reader.api) == await held(outsider.api) == []
    content = await french.sitrep_document(report.id)
    assert edxl.read_sitrep(content).scenario.features == FIRE.features
    assert b"country=FR" not in content and (await french.sitrep(report.id)).to == []
    await eventually(lambda: progress(owner, report), {"Owner": "received", "Reader": "opened"})

    await own.sitrep(report.id)
    assert (await french.acknowledge_sitrep(report.id)).seen == "acknowledged"
    await eventually(lambda: progress(owner, report), {"Owner": "opened", "Reader": "acknowledged"})
    await tell(reader, owner, Seen(report.id, "Luc", "opened", "earlier"))
    await reader.settled()
    recipients = await owner.api.sitrep_distribution(report.id)
    assert [(one.account, one.state) for unit in recipients for one in unit.readers] == [
        ("Núria", "opened"),
        ("Luc", "acknowledged"),
    ]
    await refused(french.sitrep_distribution(report.id), "forbidden")

    second = await owner.api.create_sitrep(draft)
    assert edxl.read_sitrep(await owner.api.sitrep_document(second.id)).number == "2"


async def test_a_conflict_is_reported_and_a_disputed_status_must_be_chosen(
    federation, owner, reader
):
    group = await convene(owner, reader)
    await federation.catalogue.stop()
    await reader.stop()
    await owner.api.edit_scenario(group, {"Status": "Actual", "Casualties": 4})
    await owner.stop()
    await reader.start()
    await reader.api.edit_scenario(group, {"Status": "Exercise", "Casualties": 6})
    await owner.start()

    async def conflicts():
        return len((await owner.api.workgroup(group)).conflicts)

    await eventually(conflicts, 2)
    assert "dispute" in await refused(
        owner.api.create_sitrep(Draft(workgroup=group)), "bad_request"
    )
    report = await owner.api.create_sitrep(Draft(workgroup=group, status="Actual", send=True))
    assert report.status == "Disputed"
    rivals = edxl.read_sitrep(await owner.api.sitrep_document(report.id)).scenario.conflicts
    assert {one.unit: one.value for one in rivals["Casualties"]} == {"Owner": 4, "Reader": 6}


async def test_a_role_in_a_rule_decides_at_the_units_that_it_admits(owner, reader, user):
    pilot, chief = await user(reader, "Luc", "Pilot"), await user(reader, "Eve", "Chief")
    report = await send(owner, roles=["Chief"], to=["country=FR/role=pilot", "Nobody"])

    await eventually(lambda: held(pilot), [report.id])
    assert await held(chief) == []
    assert any("'Nobody'" in warning for warning in report.warnings)
    unread = await send(owner, roles=["Diver"], to=["Reader"])
    assert unread.warnings == ["No user is known to have that role at: Reader."]


async def test_a_report_waits_for_an_absent_unit_and_a_withdrawal_takes_it_back(owner, reader):
    await reader.stop()
    kept, regretted = await send(owner, to=["Reader"]), await send(owner, to=["Reader"])
    await owner.api.remove_sitrep(regretted.id)
    assert (await progress(owner, kept))["Reader"] == "queued"
    await owner.restart()
    await reader.start()
    await owner.settled()
    assert await held(reader.api) == list(await field(reader.api)) == [kept.id]

    await owner.api.remove_sitrep(kept.id)
    await eventually(lambda: held(reader.api), [])
    assert await field(reader.api) == await field(owner.api) == {}
    assert [report.state for report in await owner.api.sitreps()] == ["withdrawn"] * 2
    await refused(owner.api.dispatch_sitrep(kept.id), "conflict")


async def test_only_a_reports_own_sender_counts_and_damage_is_refused(federation, owner, reader):
    other = await federation.add("Other")
    report = await send(owner, to=["Reader"])
    await owner.settled()
    envelope, own_id = zlib.compress(enveloped(SITREP)), product_id("Other", "1")

    def reported(report_id, content):
        return Reported(report_id, "F-1", "m-1", "admin", (), content)

    await tell(other, owner, Seen(report.id, "Luc", "acknowledged", "now"))
    for payload in (
        Withdrawn(report.id),
        reported(product_id("Owner", "1"), envelope),
        reported(own_id, b"not packed"),
        reported(own_id, envelope[:-9]),
        reported(own_id, zlib.compress(b"<alert/>")),
        reported(own_id, zlib.compress(enveloped(SITREP) + b" " * MAX_DOCUMENT_BYTES)),
    ):
        await tell(other, reader, payload)

    async def states():
        return [entry.state for entry in await other.waiting()]

    await eventually(states, ["parked"] * 7)
    assert await held(reader.api) == [report.id]
    assert await progress(owner, report) == {"Owner": "received", "Reader": "received"}


async def test_a_withdrawal_that_overtakes_its_report_still_holds(owner, reader):
    report = product_id("Owner", "1")
    late = Reported(report, "F-1", "m-1", "admin", (), zlib.compress(enveloped(SITREP)))
    for payload in (Withdrawn(report), late):
        await tell(owner, reader, payload)
        await owner.settled()
    assert await held(reader.api) == []


async def test_a_report_travels_if_it_packs_into_one_message(owner, reader):
    wordy = json.dumps({f"Sector {n}": "No change. " * 300 for n in range(200)}).encode()
    report = await send(owner, document=wordy, to=["Reader"])
    await eventually(lambda: held(reader.api), [report.id])
    assert len(await reader.api.sitrep_document(report.id)) > MAX_MESSAGE_BYTES

    dense = json.dumps({"Photo": base64.b64encode(noise(800_000)).decode()}).encode()
    assert "Nothing was sent" in await refused(
        send(owner, document=dense, to=["Reader"]), "too_large"
    )
    assert await held(owner.api) == [report.id]


async def test_an_import_reaches_only_the_roles_that_somebody_chose(owner, reader, user):
    chief = await user(owner, "Eve", "Chief")
    bare = await owner.api.import_sitrep(CASUALTIES)
    assert (bare.state, bare.incident, bare.title) == ("imported", "F-1", "Πλημμύρα στη Μάνδρα")
    assert await held(chief) == []

    roles = (edxl.ValueList("theirs", ("chief",)),)
    marked = enveloped(SITREP, recipient_roles=roles, status="Test", confidentiality="Secret")
    wrapped = await owner.api.import_sitrep(marked)
    assert wrapped.expired and list(await field(chief)) == [wrapped.id]
    assert (await owner.api.import_sitrep(CASUALTIES, ["Chief"])).id == bare.id
    assert await held(chief) == await held(owner.api) == [bare.id, wrapped.id]
    assert await chief.sitrep_document(wrapped.id) == marked

    await refused(owner.api.dispatch_sitrep(bare.id), "conflict")
    passed_on = await send(owner, document=None, report=wrapped.id, to=["Reader"], status="Test")
    await eventually(lambda: held(reader.api), [passed_on.id])
    envelope = edxl.read_distribution(await reader.api.sitrep_document(passed_on.id))
    assert (envelope.confidentiality, envelope.contents[0].data) == ("Classified", SITREP)

    await reader.api.remove_sitrep(passed_on.id)
    assert await held(reader.api) == [] and passed_on.id in await field(owner.api)
    for wrong in (b"", b"{}", enveloped()):
        await refused(owner.api.import_sitrep(wrong), "bad_request")


async def test_a_draft_that_cannot_be_made_or_has_expired_is_refused(owner, monkeypatch):
    await refused(send(owner, document=None), "bad_request")
    await refused(send(owner, workgroup="ABCD1"), "bad_request")
    await refused(send(owner, document=None, workgroup="ABCD1"), "not_found")
    await refused(send(owner, title="Another"), "bad_request")
    await refused(send(owner, document=enveloped(SITREP, CASUALTIES)), "bad_request")
    await refused(send(owner, roles=[" "]), "bad_unit")
    assert await held(owner.api) == []

    class TwoDaysAgo(datetime):
        @classmethod
        def now(cls, tz=UTC):
            return datetime.now(tz) - timedelta(days=2)

    monkeypatch.setattr(operations, "datetime", TwoDaysAgo)
    old = await send(owner, send=False)
    assert "expired" in await refused(owner.api.dispatch_sitrep(old.id), "bad_request")


async def test_a_report_is_kept_however_old(owner):
    old = await send(owner, send=False)
    owner.sql("UPDATE sitreps SET at = at - 3000 * 86400")

    new = await owner.api.import_sitrep(SITREP)

    assert set(await held(owner.api)) == {old.id, new.id}
