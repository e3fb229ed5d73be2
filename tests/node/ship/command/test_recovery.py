"""A ship that is restored from a backup catches up with its later mayday and orders."""

import asyncio
from datetime import UTC, datetime

import pytest

from talaia.formats.ship import simulator
from talaia.formats.ship.mayday import mayday_of
from talaia.node.alerts.ledger import document
from talaia.node.alerts.renditions import packed
from talaia.node.alerts.tables import alerts
from talaia.node.delivery.tables import outbox
from talaia.wire.api.ship_command import MaydayOrder, MaydayUpdate
from talaia.wire.backup import back_up, restore
from talaia.wire.protocol.alerts import AlertReturned
from tests.node.ship.command.support import (
    add_ferry,
    add_rescue,
    alerts_at,
    join_workgroup,
    play,
    run_aground,
)
from tests.support.waiting import eventually


@pytest.fixture
async def ferry(federation):
    return await add_ferry(federation)


@pytest.fixture
async def rescue(federation, ferry):
    return await add_rescue(federation)


async def save(ferry, file):
    await asyncio.to_thread(back_up, ferry.home.folder, file)


async def go_back(ferry, file):
    await ferry.stop()
    restore(ferry.home.folder, file, replace=True)
    await ferry.start()


async def standing(ferry):
    sent = (await ferry.api.mayday()).mayday
    return sent and (sent.state, sent.messages, [each.recipient for each in sent.deliveries])


async def test_a_later_mayday_comes_back_and_can_be_updated_and_ended(
    federation, ferry, rescue, tmp_path
):
    tug = await federation.add("Tug")
    await save(ferry, tmp_path / "backup")
    first = await ferry.api.send_mayday(MaydayOrder(incident_type="Fire", injured=2, to=["Tug"]))
    await ferry.api.update_mayday(MaydayUpdate(injured=5))
    await alerts_at(rescue, 2)
    await alerts_at(tug, 2)
    await rescue.api.acknowledge_alert((await rescue.api.alerts())[0].id)
    await join_workgroup(rescue)
    await go_back(ferry, tmp_path / "backup")

    await eventually(lambda: standing(ferry), ("active", 2, ["MRCC", "Tug"]))
    await eventually(ferry.api.workgroups)
    state = await ferry.api.mayday()
    assert (state.mayday.id, state.mayday.workgroup) == (first.mayday.id, first.mayday.workgroup)
    assert state.mayday.acknowledged_by == ["MRCC"] and "restored" in state.warnings[0]
    assert (await ferry.api.update_mayday(MaydayUpdate(crew=9))).warnings == []
    await ferry.api.cancel_mayday("Put out", over=True)

    told = mayday_of((await alerts_at(tug, 4))[-1])
    assert (told.incident_type, told.injured, told.crew) == ("Fire", 5, 9)
    await alerts_at(rescue, 4)
    (case,) = await rescue.api.cases()
    assert case.cancelled
    assert (await ferry.api.voyage_report()).startswith(b"%PDF")


async def test_an_ended_mayday_stays_ended_and_never_swallows_a_new_one(ferry, rescue, tmp_path):
    await ferry.api.send_mayday()
    await ferry.settled()
    await save(ferry, tmp_path / "backup")
    await ferry.api.cancel_mayday("A mistake")
    await alerts_at(rescue, 2)
    await rescue.stop()
    await go_back(ferry, tmp_path / "backup")
    # The ending has not come back yet, and there is a new emergency.
    assert (await ferry.api.send_mayday(MaydayOrder(injured=1))).mayday.messages == 2
    await rescue.start()

    await eventually(lambda: standing(ferry), ("active", 3, ["MRCC"]))
    await alerts_at(rescue, 3)
    assert [case.cancelled for case in await rescue.api.cases()] == [False]
    await ferry.api.cancel_mayday()
    await alerts_at(rescue, 4)
    await go_back(ferry, tmp_path / "backup")
    await eventually(lambda: standing(ferry), ("cancelled", 4, ["MRCC"]))


async def test_two_maydays_in_force_are_ended_together(ferry, rescue, tmp_path):
    await save(ferry, tmp_path / "backup")
    await ferry.api.send_mayday()
    await alerts_at(rescue, 1)
    await rescue.stop()
    await go_back(ferry, tmp_path / "backup")
    second = await ferry.api.send_mayday()
    await rescue.start()
    await alerts_at(ferry, 2)

    assert (await ferry.api.mayday()).mayday.id == second.mayday.id
    assert (await ferry.api.cancel_mayday()).state == "none"
    await alerts_at(rescue, 4)
    assert [case.cancelled for case in await rescue.api.cases()] == [True, True]


async def test_only_what_was_sent_to_a_unit_is_taken_back_from_it(federation, ferry, rescue):
    other = await federation.add("Yacht")
    await ferry.api.send_mayday()
    await alerts_at(rescue, 1)
    (row,) = await rescue.core.database.read(lambda tx: tx.find(alerts))
    xml = await rescue.core.database.read(lambda tx: document(tx, row.id))

    async def is_refused(unit, returned):
        database = unit.core.database
        id = await database.write(lambda tx: unit.core.outbox.send(tx, "Ferry", returned))
        await eventually(lambda: database.read(lambda tx: tx.find(outbox, id=id, state="parked")))

    await is_refused(other, AlertReturned(packed(xml), row.proof, (), {}))
    await is_refused(
        rescue, AlertReturned(packed(xml.replace(b"EAMR", b"EAXX")), row.proof, (), {})
    )
    await is_refused(rescue, AlertReturned(packed(xml), row.proof, ("viewer",), {}))
    await is_refused(rescue, AlertReturned(packed(xml), "", (), {}))
    assert await standing(ferry) == ("active", 1, ["MRCC"])


async def test_a_backup_shares_no_more_than_the_master_last_ordered(ferry, tmp_path):
    async def published():
        return {
            each.name.partition("Topic=")[2]: (each.version, each.rules)
            for each in await ferry.api.products()
            if each.state == "published"
        }

    await run_aground(ferry)
    await ferry.api.discard_prepared_mayday()
    for topic in ("shm", "shm-alarm"):
        await ferry.api.share_topic(topic, ["everyone", "a=b"])
    wide = ["everyone", "a=b"]
    await eventually(published, {"shm": (1, wide), "shm-alarm": (1, wide)})
    await ferry.settled()
    await save(ferry, tmp_path / "backup")

    await ferry.api.ship_post("shm-alarm", {"component_id": "shm_02", "type": "Crack"})
    await ferry.api.share_topic("shm-alarm", ["a=b"])
    await ferry.api.unshare_topic("shm")
    personal = "smart-bracelet-event-notification"
    await play(ferry, simulator.falls(3, datetime.now(UTC)))
    await ferry.api.share_topic(personal, ["a=b"], personal=True)
    later = {"shm-alarm": (2, ["a=b"]), f"{personal}/Personal data": (1, ["a=b"])}
    await eventually(published, later)
    await ferry.settled()
    await go_back(ferry, tmp_path / "backup")

    async def standing_orders():
        withdrawn = [each for each in await ferry.api.products() if each.state == "withdrawn"]
        return len(withdrawn), {each.topic: each.to for each in await ferry.api.shared_topics()}

    await eventually(standing_orders, (2, {"shm-alarm": ["a=b"]}))
