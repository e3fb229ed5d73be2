import asyncio
from datetime import datetime, timedelta

import pytest

from talaia.formats import cap
from talaia.wire.api.alerts import AlertPolicy
from talaia.wire.backup import back_up, restore
from tests.node.alerts.support import fire, in_hours, person, send, states, updated
from tests.support.checks import refused


@pytest.fixture
async def operator(owner):
    async with person(owner, "Pau", "operator") as client:
        yield client


@pytest.fixture
async def approver(owner):
    async with person(owner, "Ana", "approver") as client:
        yield client


async def submit(client, **items):
    alert = await client.dispatch_alert((await client.draft_alert(fire(**items))).id)
    assert alert.state == "pending"
    return alert


async def test_an_operators_alerts_and_cancellations_wait_for_an_approver(
    owner, operator, approver
):
    alert = await submit(operator)
    assert [(each.id, each.state) for each in await owner.waiting()] == [(alert.id, "asks")]
    await refused(operator.approve_alert(alert.id), "forbidden")

    rejected = await approver.reject_alert(alert.id, "Too small")
    assert (rejected.state, rejected.work.rejection) == ("draft", "Ana: Too small")
    await refused(approver.approve_alert(alert.id), "conflict")
    await operator.dispatch_alert(alert.id)
    sent = await approver.approve_alert(alert.id)
    assert (sent.state, sent.work.submitted_by, sent.work.approved_by) == ("active", "Pau", "Ana")

    cancellation = await operator.cancel_alerts([alert.id])
    assert await states(owner) == {alert.id: "active", cancellation.id: "pending"}
    await approver.approve_alert(cancellation.id)
    assert await states(owner) == {alert.id: "cancelled", cancellation.id: "cancelled"}
    assert await owner.waiting() == []


async def test_an_edit_after_submission_does_not_slip_past_the_approver(operator, approver):
    alert = await submit(operator)
    assert (await operator.attach_to_alert(alert.id, "note.txt", b"added")).state == "draft"
    await refused(approver.dispatch_alert(alert.id), "conflict")
    await operator.dispatch_alert(alert.id)
    await refused(approver.approve_alert(alert.id), "conflict")

    shown = await approver.alert(alert.id)
    await refused(approver.approve_alert(alert.id, alert.work.revision), "conflict")
    assert (await approver.approve_alert(alert.id, shown.work.revision)).state == "active"


async def test_a_unit_can_require_a_second_person(owner, approver):
    await owner.api.set_alert_policy(AlertPolicy(second_person=True, web="https://example.org/a"))
    alert = await submit(approver)
    assert (await approver.dispatch_alert(alert.id)).state == "pending"
    await refused(approver.approve_alert(alert.id), "forbidden")

    # Whoever changes it last cannot be its second person either.
    await owner.api.edit_alert(alert.id, {"severity": "Extreme"})
    assert (await owner.api.dispatch_alert(alert.id)).state == "pending"
    await approver.alert(alert.id)
    sent = await approver.approve_alert(alert.id)
    assert (sent.state, sent.severity, sent.web) == ("active", "Extreme", "https://example.org/a")


async def test_an_expired_alert_is_refused_also_after_waiting(
    owner, operator, approver, monkeypatch
):
    times = {"onsetDate": "2090-07-01T10:00+02:00", "expirationDate": "2090-07-01T07:00+00:00"}
    backwards = await operator.draft_alert(fire(**times))
    assert "before its onset" in await refused(operator.dispatch_alert(backwards.id), "bad_request")

    alert = await submit(operator, expirationDate=in_hours(1))

    class TwoHoursLater(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(hours=2)

    monkeypatch.setattr("talaia.node.alerts.planning.datetime", TwoHoursLater)
    assert "expired" in await refused(approver.approve_alert(alert.id), "bad_request")
    assert await states(owner) == {backwards.id: "draft", alert.id: "pending"}


async def test_a_sent_alert_keeps_its_bytes(owner):
    alert = await send(owner)
    sent = await owner.api.alert_document(alert.id)
    assert cap.read_alert(sent).alert.sent[-6:] in ("+01:00", "+02:00")
    for change in (
        owner.api.edit_alert(alert.id, {"severity": "Minor"}),
        owner.api.attach_to_alert(alert.id, "a.txt", b"a"),
        owner.api.discard_alert(alert.id),
    ):
        await refused(change, "conflict")

    owner.configure(language="el", time_zone="Asia/Tokyo")
    await owner.restart()
    await owner.api.dispatch_alert(alert.id)

    assert await owner.api.alert_document(alert.id) == sent
    assert len(await owner.api.field_items()) == 1


async def test_no_identifier_is_used_twice_within_a_second_or_after_a_restore(owner, tmp_path):
    drafts = await asyncio.gather(*(owner.api.draft_alert(fire()) for _ in range(5)))
    await asyncio.to_thread(back_up, owner.home.folder, tmp_path / "backup")
    before = await owner.api.dispatch_alert(drafts[0].id)
    forgotten = await send(owner)
    earlier = cap.read_alert(await owner.api.alert_document(forgotten.id)).alert

    await owner.stop()
    restore(owner.home.folder, tmp_path / "backup", replace=True)
    await owner.start()

    again, new = await owner.api.dispatch_alert(drafts[0].id), await send(owner)
    identifiers = [each.identifier for each in (*drafts[1:], before, forgotten, again, new)]
    assert len(set(identifiers)) == 8
    by_hand = fire(msgType="Cancellation", references=str(cap.reference_to(earlier)))
    cancellation = await owner.api.dispatch_alert((await owner.api.draft_alert(by_hand)).id)
    assert cancellation.references == [forgotten.identifier]
    assert "no record" in cancellation.warnings[0]


async def test_updates_and_cancellations_refer_to_the_whole_chain(owner):
    first = await send(owner)
    for items, cause in (
        ({"status": "Test"}, "status"),
        ({"scope": "Private", "roles": "a"}, "public"),
    ):
        wrong = await owner.api.update_alert(first.id, items)
        assert cause in await refused(owner.api.dispatch_alert(wrong.id), "bad_request")
        await owner.api.discard_alert(wrong.id)
    second = await updated(owner, first, severity="Extreme")
    assert await states(owner) == {first.id: "superseded", second.id: "active"}
    await refused(owner.api.update_alert(first.id, {}), "conflict")
    late = await owner.api.update_alert(second.id, {"severity": "Minor"})

    cancellation = await owner.api.cancel_alerts([first.id])

    assert set(cancellation.references) == {first.id, second.id}
    assert (await owner.api.alert(second.id)).state == "cancelled"
    assert "cancelled" in await refused(owner.api.dispatch_alert(late.id), "bad_request")


async def test_bad_drafts_change_nothing(owner):
    for items in ({"severity": None}, {"to": [5]}, {"channels": "pigeon"}, {"roles": ["\n"]}):
        await refused(owner.api.draft_alert(fire(**items)), "bad_request")
    await refused(owner.api.draft_alert(fire(to=["country="])), "bad_rule")
    assert await owner.api.alerts() == []

    draft = await owner.api.draft_alert(fire(scope="Private", to=["Nobody"]))
    await refused(owner.api.edit_alert(draft.id, {"event": "Flood", "urgency": "?"}), "bad_request")
    await refused(owner.api.attach_to_alert(draft.id, "a", b"a", "no type"), "bad_request")
    await refused(owner.api.dispatch_alert(draft.id), "no_readers")
    assert "Nobody" in draft.warnings[0]
    assert (await owner.api.alert(draft.id)).work == draft.work
