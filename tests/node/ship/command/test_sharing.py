"""What leaves the ship, judged by the bytes that the shore holds."""

import contextlib
import io
import json
from datetime import UTC, datetime

import sqlalchemy as sa

from talaia.formats.ship import simulator
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.command import sharing
from talaia.wire.database import make_engine
from talaia.wire.errors import BadRequest
from talaia.wire.settings import read_table
from tests.node.ship.command.support import (
    MMSI,
    NAME,
    account,
    add_ferry,
    add_rescue,
    alerts_at,
    join_workgroup,
    play,
    run_aground,
)
from tests.support.checks import refused
from tests.support.waiting import eventually

SECRET = "Qzxvk"
CALL, REPORT = {"evacuation-status": 0}, {"component_id": "DSS", "operation_mode": 0}
# A message of each topic. All that is personal in them holds the secret.
MESSAGES = {
    "evacuation-coordinator": CALL,
    "resource-discovery-request": CALL,
    "heartbeat-request": CALL,
    "evacuation-component-status": REPORT,
    "resource-discovery-response": REPORT,
    "heartbeat-response": REPORT,
    "smart-safety-system": {"type": "Fall"},
    "ship-stability-toolkit": {"roll": 3},
    "smart-camera": {"component_id": "camera-01", "people_count": 5},
    "smart-camera-alarm": {"ID": "camera-01", "event-code": 0},
    "shm": {"component_id": "shm_01"},
    "shm-alarm": {"component_id": "shm_01", "type": "Grounding"},
    "smart-bracelet-event-notification": {"ID": SECRET, "event_id": 0},
    "smart-bracelet-sensor-data": {"ID": SECRET, "HR": 140},
    "smart-bracelet-pameas-evac-msg": {"braceletId": SECRET, "message_code": "1"},
    "decision-support-system": {"Incident": "Fire"},
    "mayday-message": {"ship_name": NAME, "injured_people": 1},
    "srap": {"Hull Status": "Unsafe", "Individual status": {SECRET: "Assistance required"}},
    "pameas-location": {"hashedMacAddress": SECRET},
    "pameas-notification": {"type": "PASSENGER_ISSUE", "incident": {"passenger_name": SECRET}},
    "pameas-person": {"personalInfo": {"name": SECRET, "medicalCondition": SECRET}},
    "weather-service": {"windSpeedKnots": 20},
    "ais-position": {"user_id": MMSI, "latitude": 42, "longitude": 3},
}


def bytes_held_by(server):
    """Its files, and its database row by row, since a page can end in the middle of a word."""
    held = [path.read_bytes() for path in server.home.folder.rglob("*") if path.is_file()]
    engine = make_engine(server.home, read_table(server.home)["database"])
    with engine.connect() as database:
        for table in sa.inspect(database).get_table_names():
            rows = database.exec_driver_sql(f'SELECT * FROM "{table}"')
            held += [
                cell if type(cell) is bytes else str(cell).encode() for r in rows for cell in r
            ]
    engine.dispose()
    return b"\n".join(held)


async def content(node, product):
    fetched = io.BytesIO()
    await node.api.fetch(product, fetched, wait_s=60)
    return json.loads(fetched.getvalue())


async def copies(node):
    return sum(state != "withdrawn" for state in (await node.held()).values())


async def test_nothing_personal_leaves_unless_the_master_shares_it_on_purpose(federation):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    await rescue.api.subscribe("/")
    await ferry.api.set_policy("/", ["everyone"])
    assert MESSAGES.keys() == TOPICS.keys()
    for topic, message in MESSAGES.items():
        await ferry.api.ship_post(topic, message | {"remark": SECRET, "extra": {"who": SECRET}})
        with contextlib.suppress(BadRequest):
            await ferry.api.share_topic(topic)
    shared = {each.topic for each in await ferry.api.shared_topics()}
    assert TOPICS.keys() - shared == {"mayday-message"} | {
        topic for topic in TOPICS if topic.startswith(("pameas", "smart-bracelet"))
    }
    await ferry.api.send_mayday()
    (alert,) = await alerts_at(rescue, 1)
    await join_workgroup(rescue)
    await eventually(lambda: copies(rescue), len(shared))
    await ferry.settled()

    ashore = bytes_held_by(rescue) + bytes_held_by(federation.catalogue) + repr(alert).encode()
    assert b'"Hull Status":"Unsafe"' in ashore and SECRET.encode() not in ashore

    await refused(ferry.api.share_topic("pameas-person", personal=True), "no_readers")
    async with await account(ferry, "Mate", "operator") as mate:
        await refused(mate.share_topic("pameas-person", ["MRCC"], personal=True), "forbidden")
    await ferry.api.share_topic("pameas-person", ["MRCC"], personal=True)
    await eventually(lambda: copies(rescue), len(shared) + 1)
    (people,) = await rescue.found("Personal data")
    async with await account(ferry, "Steward", "responder") as steward:
        await refused(steward.fetch(people, io.BytesIO()), "forbidden")
    assert SECRET.encode() in bytes_held_by(rescue)
    assert SECRET.encode() not in bytes_held_by(federation.catalogue)

    # The decision ends with the voyage, and the file goes from both ends.
    await ferry.api.cancel_mayday(over=True)
    await ferry.api.flush_voyage(1)
    assert {each.topic for each in await ferry.api.shared_topics()} == shared

    def is_in_a_store():
        with contextlib.suppress(FileNotFoundError):
            files = [p for node in (ferry, rescue) for p in node.home.store_folder.glob("??/*")]
            return any(SECRET.encode() in path.read_bytes() for path in files)

    await eventually(is_in_a_store, False)


async def test_a_topic_is_published_only_when_it_changes_and_keeps_few_versions(
    federation, monkeypatch
):
    monkeypatch.setattr(sharing, "KEPT_VERSIONS", 2)
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    other = await federation.add("Port")
    await refused(ferry.api.share_topic("ais-position"), "no_readers")
    await refused(ferry.api.share_topic("position", ["MRCC"]), "not_found")
    for topic, every_s in (("ais-position", 3600), ("weather-service", 1), ("shm", 1)):
        await ferry.api.share_topic(topic, ["MRCC", "Port"], every_s=every_s)
    await run_aground(ferry)

    async def versions():
        found = (await rescue.api.query(f"Ship data/MMSI={MMSI}")).products
        return {each.name.rpartition("=")[2]: each.version for each in found}

    await eventually(versions, {"ais-position": 1, "weather-service": 1, "shm": 1})
    ids = {each.topic: each.product for each in await ferry.api.shared_topics()}
    assert await rescue.found("Bbox{3,42,4,43}") == [ids["ais-position"]]

    # The weather comes again with only its time changed, and the position is not due.
    for version in (2, 3):
        await play(ferry, [simulator.weather(datetime.now(UTC))])
        await ferry.api.ship_post("ais-position", MESSAGES["ais-position"])
        await ferry.api.ship_post("shm", {"component_id": "shm_01", "roll": version})
        await eventually(versions, {"ais-position": 1, "weather-service": 1, "shm": version})
    assert [each["roll"] for each in (await content(rescue, ids["shm"]))["messages"]] == [3]
    assert [each.version for each in await ferry.api.versions(ids["shm"])] == [3, 2]
    await eventually(lambda: len(ferry.stored_files()), 4)

    await ferry.api.share_topic("shm", ["MRCC"])
    await ferry.api.unshare_topic("weather-service")
    await eventually(other.found, [ids["ais-position"]])
    await refused(ferry.api.unshare_topic("weather-service"), "not_found")

    # What the master withdraws or narrows with the products' own commands stays so.
    await ferry.api.share_topic("shm", ["MRCC", "Port"], every_s=1)
    await ferry.api.withdraw(ids["ais-position"])
    await ferry.api.share(ids["shm"], ["Port"])
    assert [(each.topic, each.to) for each in await ferry.api.shared_topics()] == [
        ("shm", ["Port"])
    ]


async def test_an_order_that_is_taken_back_during_a_publication_holds(federation, monkeypatch):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    publishing = ferry.parts.capabilities[0].publishing
    publish = publishing.publish_bytes

    async def overtaken(*arguments):
        await ferry.api.unshare_topic("pameas-person")
        return await publish(*arguments)

    monkeypatch.setattr(publishing, "publish_bytes", overtaken)
    await ferry.api.ship_post("pameas-person", MESSAGES["pameas-person"])
    await ferry.api.share_topic("pameas-person", ["MRCC"], personal=True)
    (product,) = await eventually(ferry.api.products)
    assert product.state == "withdrawn" and await rescue.found() == []
    await eventually(ferry.stored_files, [])
    await refused(content(ferry, product.id), "not_found")


async def test_a_restore_does_not_bring_back_the_sharing_of_personal_data(federation):
    ferry = await add_ferry(federation)
    await ferry.api.share_topic("pameas-person", ["everyone"], personal=True)
    await ferry.api.share_topic("shm", ["everyone"])
    ferry.home.restored_mark.touch()
    await ferry.restart()
    assert [each.topic for each in await ferry.api.shared_topics()] == ["shm"]
