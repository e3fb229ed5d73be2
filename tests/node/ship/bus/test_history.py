"""The way in by HTTP, the history, and what the rest of the node gets from the bus."""

import asyncio
import contextlib
import logging
from datetime import UTC, datetime

import pytest

from talaia.client import NodeClient
from talaia.formats.ship.topics import TOPICS, AisPosition, Shm, SmartCameraAlarm
from talaia.node.ship.bus import aside, voyages
from talaia.node.ship.bus.arrivals import Arrival
from talaia.node.ship.bus.intake import BATCH
from talaia.node.ship.bus.store import last_number
from talaia.node.ship.bus.tables import latest as latest_of
from talaia.node.ship.bus.tables import messages
from talaia.wire.errors import Conflict
from talaia.wire.limits import MAX_BODY_BYTES
from tests.formats.ship.examples import EXAMPLES
from tests.formats.ship.test_ais import sentence
from tests.node.ship.bus.support import (
    BUTTON,
    CAMERA,
    HULL,
    MMSI,
    add_ferry,
    data_bus,
    encoded,
    reading,
    rolls,
    stored,
)
from tests.support.checks import refused
from tests.support.waiting import eventually


@contextlib.asynccontextmanager
async def signed_in(node, role):
    await node.api.set_account(role, role)
    async with NodeClient(node.api.url, (await node.api.token(role)).token) as client:
        yield client


async def counts(node, topic):
    found = next(each for each in await node.api.ship_topics() if each.topic == topic)
    return found.messages, found.set_aside


async def test_every_topic_is_stored_and_comes_back_normalised_or_as_sent(ferry):
    for topic, example in EXAMPLES.items():
        sent = example | {"vendor": "ñ\0"}
        assert (await ferry.api.ship_post(topic, sent)).accepted == 1
        normal, as_sent = [
            next(e for e in await stored(ferry, topic, as_sent=flag) if e.origin == "http")
            for flag in (False, True)
        ]
        assert normal.message == TOPICS[topic].from_wire(sent, normal.at).to_wire()
        if sent.get("timestamp", "given").strip():
            assert as_sent.message.items() >= sent.items()
        else:
            assert as_sent.message["timestamp"] == TOPICS[topic].spell_time(normal.received)
    audited = {e.subject for e in await ferry.api.audit() if e.action == "post_ship_messages"}
    assert audited == {topic for topic, kind in TOPICS.items() if kind.COMMAND}


async def test_a_bad_message_is_set_aside_and_stops_nothing(ferry, monkeypatch):
    taken = await ferry.api.ship_post(HULL, [reading(1), reading(2, roll="x"), 7, reading(3)])
    assert (taken.accepted, [bad.index for bad in taken.reasons]) == (2, [1, 2])
    assert "not JSON" in await refused(ferry.api.ship_post(HULL, b'{"a": \xff'), "bad_request")
    assert await rolls(ferry) == [1, 3]
    broken, number, wrong = await ferry.api.ship_set_aside()
    assert (broken.content, number.content) == ('{"a": \\xff', "7")
    assert "roll" in wrong.reason and wrong.origin == "http"
    assert await ferry.api.ship_set_aside(before=number.number) == [wrong]

    monkeypatch.setattr(aside, "KEPT_PER_TOPIC", 5)
    await refused(ferry.api.ship_post(CAMERA, [{"x": "y" * 9999}] * 20), "bad_request")
    assert [len(bad.content) for bad in await ferry.api.ship_set_aside(CAMERA)] == [4096] * 5
    assert (await counts(ferry, HULL), await counts(ferry, CAMERA)) == ((2, 3), (0, 20))

    for body in (b" " * (MAX_BODY_BYTES + 1), [0] * 50_001):
        await refused(ferry.api.ship_post(HULL, body), "too_large")
    for body in (b"", b"[" * 99_999, b'{"roll": 1e999}', b'{"component_id": "\\ud800"}'):
        await refused(ferry.api.ship_post(HULL, body), "bad_request")
    assert "Did you mean shm-alarm" in await refused(
        ferry.api.ship_post("shm_alarm", {}), "not_found"
    )


async def test_history_by_time_subject_and_page(ferry):
    # Three in each second, so that pages end among equal times.
    sent = [reading(n // 3, roll=n, component_id=f"shm_{n % 2}") for n in range(30)]
    await ferry.api.ship_post(HULL, sent[15:] + sent[:15])

    async def found(**query):
        return [e.message["roll"] async for e in ferry.api.ship_history(HULL, limit=4, **query)]

    assert await found() == list(range(30))
    assert await found(order="newest") == list(range(30))[::-1]
    assert await found(since="2023-11-14T23:13:21 01:00", until="1700000003") == [3, 4, 5, 6, 7, 8]
    assert await found(subject="shm_1", since="2023-11-14") == list(range(1, 30, 2))
    cursor = (await ferry.api.ship_page(HULL, order="arrival")).next
    await ferry.api.ship_post(HULL, reading(-5))
    assert await found(order="arrival", cursor=cursor) == [-5]
    await refused(found(cursor="x"), "bad_cursor")
    for query in ({"since": "noon"}, {"since": "2024-01-01", "until": "2023-01-01"}):
        await refused(found(**query), "bad_request")
    await refused(found(subject="\0"), "bad_request")


async def test_personal_topics_and_the_masters_need_higher_roles(ferry):
    await ferry.api.ship_post(BUTTON, [EXAMPLES[BUTTON], {"ID": "SB1"}])
    personal = {topic.topic for topic in await ferry.api.ship_topics() if topic.role == "operator"}
    assert personal == {t for t in TOPICS if t.startswith(("pameas", "smart-bracelet", "srap"))}
    async with signed_in(ferry, "viewer") as viewer:
        await viewer.ship_page(HULL)
        await refused(viewer.ship_post(HULL, reading(1)), "forbidden")
    async with signed_in(ferry, "responder") as device:
        await device.ship_post(BUTTON, EXAMPLES[BUTTON])
        for topic in (*personal, f"{BUTTON}-ngsi-ld"):
            await refused(device.ship_page(topic), "forbidden")
        await refused(device.ship_set_aside(BUTTON), "forbidden")
        await refused(device.ship_post(HULL, EXAMPLES[BUTTON]), "bad_request")
        assert [(bad.topic, bad.content) for bad in await device.ship_set_aside()] == [(HULL, "")]
    async with signed_in(ferry, "operator") as operator:
        assert len((await operator.ship_page(BUTTON)).messages) == 2
        assert ["SB" in bad.content for bad in await operator.ship_set_aside()] == [True, True]
        for topic in ("evacuation-coordinator", "mayday-message"):
            await refused(operator.ship_post(topic, EXAMPLES[topic]), "forbidden")
        await refused(operator.flush_voyage(1), "forbidden")


async def test_a_listener_that_fails_loses_only_its_own_work_on_that_message(ferry, caplog):
    bus = data_bus(ferry).bus

    def raise_alarms(tx, records):
        for record in records:
            bus.publish(tx, SmartCameraAlarm(id="c", event_code=int(record.message.roll)))
            assert record.message.roll != 2

    bus.listen(Shm, raise_alarms)
    await ferry.api.ship_post(HULL, [reading(n) for n in (1, 2, 3)])
    assert await rolls(ferry) == [1, 2, 3]
    assert [each.message["event-code"] for each in await stored(ferry, CAMERA)] == [1, 3]
    assert await counts(ferry, CAMERA) == (2, 0)
    (passed_over,) = await ferry.api.ship_set_aside()
    assert passed_over.topic == HULL and "a fault in Talaia" in passed_over.reason
    assert len([record for record in caplog.records if record.levelno >= logging.ERROR]) == 1
    caplog.clear()


async def test_the_own_position_is_the_newest_that_has_one(ferry):
    async def after(**report):
        await ferry.api.ship_post("ais-position", {"user_id": MMSI, "latitude": 42} | report)
        return (await ferry.core.database.read(bus.own_position)).message.longitude

    bus = data_bus(ferry).bus
    assert await after(longitude=1, timestamp="2999-01-01T00:00") == 1
    await asyncio.sleep(0.002)
    assert await after(longitude=2) == 2
    assert await after(longitude=3, timestamp="2020-01-01T00:00") == 2
    await ferry.core.database.write(
        lambda tx: tx.change(latest_of, name="own position", rank=2**60)
    )
    assert await after(longitude=2.5) == 2.5
    assert await after(longitude=2) == 2
    assert await after(longitude=181) == 2
    assert await after(longitude=4, user_id=7) == 2
    latest = await ferry.core.database.read(lambda tx: bus.latest(tx, AisPosition))
    assert latest.message.user_id == 7
    until = datetime(2021, 1, 1, tzinfo=UTC)
    (old,) = await ferry.core.database.read(lambda tx: bus.history(tx, AisPosition, until=until))
    assert old.message.longitude == 3


async def test_raw_ais_as_text_or_as_json_strings(ferry):
    text = f"{sentence(mmsi=1)}\r\n$GPGGA,1*00\r\n{sentence()[:-1]}\r\n{sentence(mmsi=2)}"
    taken = await ferry.api.ship_post("ais-position", text.encode())
    assert (taken.accepted, taken.set_aside) == (2, 1)
    await ferry.api.ship_post("ais-nmea", [sentence(mmsi=3), sentence(mmsi=4)])
    assert [e.message["user_id"] for e in await stored(ferry, "ais-position")] == [1, 2, 3, 4]


async def test_another_write_waits_for_one_batch_and_not_for_the_flood(ferry):
    intake, database = data_bus(ferry).intake, ferry.core.database
    flood = [Arrival(HULL, encoded(reading(1)))] * (2 * BATCH)
    sources = [asyncio.create_task(intake.take(flood, "http")) for _ in range(4)]
    await asyncio.sleep(0)
    numbers = [await database.write(last_number) for _ in range(3)]
    assert all(0 <= b - a <= BATCH + 10 for a, b in zip([0, *numbers], numbers, strict=False))
    await asyncio.gather(*sources)
    assert await counts(ferry, HULL) == (8 * BATCH, 0)


async def test_retention_is_by_age_and_by_count_for_each_topic(federation, monkeypatch):
    monkeypatch.setattr(voyages, "LOT", 3)
    ferry = await add_ferry(federation, keep_messages=4, keep_days_by_topic={"smart-br*": 1e-9})
    await ferry.api.ship_post(CAMERA, EXAMPLES[CAMERA])
    await ferry.api.ship_post(BUTTON, [EXAMPLES[BUTTON], {}])
    await ferry.api.ship_post(HULL, [reading(n) for n in range(12)])
    await data_bus(ferry).voyages.sweep()
    assert await rolls(ferry) == [8, 9, 10, 11]
    assert [(await counts(ferry, topic))[0] for topic in (HULL, CAMERA, BUTTON)] == [4, 1, 0]
    assert await stored(ferry, BUTTON) == await ferry.api.ship_set_aside() == []


async def test_a_flush_erases_the_voyage_unless_a_part_refuses(ferry, database_kind):
    def refuse(tx):
        raise Conflict("Not now.")

    bus, erased = data_bus(ferry).bus, []
    person = {"personalInfo": {"name": "x" * 9000, "medicalCondition": "MARKER"}}
    await ferry.api.ship_post(BUTTON, [EXAMPLES[BUTTON] | person] * 50 + [person])
    await ferry.api.ship_post(HULL, reading(1))
    await ferry.api.name_voyage("Outward")
    bus.before_flush.append(refuse)
    bus.at_flush.append(erased.append)
    await refused(ferry.api.flush_voyage(1), "conflict")
    assert await rolls(ferry) == [1] and not erased

    bus.before_flush.remove(refuse)
    before = (await stored(ferry, HULL))[0].number
    ended = await ferry.api.flush_voyage(1, "Homeward")
    assert (ended.name, ended.flushed_by, len(erased)) == ("Outward", "admin", 1)
    assert ended.flushed >= 51
    assert not await ferry.core.database.read(lambda tx: tx.find(messages, origin="http"))
    assert await ferry.api.ship_set_aside() == [] and await counts(ferry, BUTTON) == (0, 0)
    if database_kind == "sqlite":
        # Read by another process: closing a file here would drop SQLite's locks on it.
        files = ferry.home.folder.glob(f"{ferry.home.file('db').name}*")
        search = await asyncio.create_subprocess_exec("grep", "-q", "MARKER", *files)
        assert await search.wait() == 1

    await ferry.restart()
    await ferry.api.ship_post(HULL, reading(2))
    await refused(ferry.api.flush_voyage(1), "conflict")
    assert [each.number > before for each in await stored(ferry, HULL)] == [True]
    assert [(v.number, v.name) for v in await ferry.api.voyages()] == [
        (2, "Homeward"),
        (1, "Outward"),
    ]


async def test_a_flush_that_was_cut_short_hides_the_rest_and_is_finished_later(ferry):
    await ferry.api.ship_post(HULL, reading(1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(voyages, "LOT", 0)
        flush = asyncio.create_task(ferry.api.flush_voyage(1))
        await eventually(lambda: rolls(ferry), [])
        assert await stored(ferry, HULL) == []
        flush.cancel()
        await ferry.stop()
    await ferry.start()
    await eventually(lambda: ferry.core.database.read(lambda tx: tx.find(messages, topic=HULL)), [])


async def test_a_node_that_is_no_ship_has_no_bus(owner):
    await refused(owner.api.ship_topics(), "not_found")
    assert (await owner.api.status()).attachments == []
