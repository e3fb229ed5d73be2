"""The bus's messages as entities."""

import asyncio
import functools
import json
import subprocess
from pathlib import Path

import pytest

from talaia.formats.ship.jolt import shipped_specs
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.ngsi import backlog, capability
from tests.cli.support import Site
from tests.node.alerts.servers import Broker
from tests.node.ship.bus.support import (
    Tansu,
    add_ferry,
    kafka_at,
    mqtt_at,
    mqtt_client,
    next_message,
    stored,
    until_linked,
)
from tests.node.ship.bus.test_kafka import consuming, create, next_record, produce
from tests.node.ship.ngsi import weather
from tests.node.ship.ngsi.support import MMSI, Receiver, link, point, prop
from tests.support.checks import refused
from tests.support.shared import unavailable
from tests.support.waiting import PATIENCE_S, eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

SEA = weather.RESULT["id"]
UNPLACED = {
    name.replace("%", "Percent"): value
    for name, value in weather.RESULT.items()
    if name not in ("location", "@context")
}


async def outcome(ngsi, topic):
    return next(one for one in await ngsi.node.api.ship_transforms() if one.topic == topic)


async def test_the_weather_gives_figure_10_at_the_best_position_known(ngsi):
    await ngsi.tell("weather-service", weather.MESSAGE)
    assert await ngsi.values(SEA) == UNPLACED

    here = {"user_id": MMSI, "longitude": 25.5, "latitude": 38, "timestamp": "2020-01-01T16:59:00"}
    await ngsi.tell("ais-position", [here, here | {"user_id": 7, "latitude": 39}])
    await ngsi.tell("weather-service", weather.MESSAGE)
    assert await ngsi.values(SEA) == UNPLACED | {"location": point(25.5, 38)}
    stored = await ngsi.get(f"entities/{SEA}")
    assert stored["location"]["observedAt"] == "2020-01-01T16:59:00Z"
    assert stored["waveHeight"] == prop(0.39, observedAt="2020-01-01T17:00:00Z")

    await ngsi.tell("weather-service", weather.MESSAGE | {"lat": 54, "lon": 21})
    assert (await ngsi.values(SEA))["location"] == point(21, 54)
    sent_back = json.dumps(await ngsi.get("/api/v1/ship/topics/weather-service-ngsi-ld"))
    assert sent_back.count(SEA) == sent_back.count("ngsi-ld-core-context") == 3

    await ngsi.tell("weather-service", weather.MESSAGE | {"dataProvider": "Meteocat"})
    assert (await ngsi.values(SEA))["dataProvider"] == "Meteocat"


async def test_figure_9_runs_unchanged_as_an_operators_spec(ngsi):
    await ngsi.api.set_ship_transform("weather-service", weather.SPEC)
    message = weather.MESSAGE | {"lat": 54, "lon": 21}
    await ngsi.tell("weather-service", message)

    assert await ngsi.values(SEA) == UNPLACED | {"location": point(21, 54)}
    notes = " ".join((await outcome(ngsi, "weather-service")).notes)
    assert "smaertdatamodels" in notes and "humPercent" in notes
    terms = {"waveHeight": "https://smartdatamodels.org/dataModel.Weather/waveHeight"}
    await ngsi.api.add_ship_context(weather.CONTEXTS[2], {"@context": terms})
    await ngsi.tell("weather-service", message)
    assert await ngsi.ids(link(weather.CONTEXTS[2]), q="waveHeight") == [SEA]
    assert await ngsi.ids(q="waveHeight") == []
    await ngsi.api.remove_ship_transform("weather-service")
    assert (await outcome(ngsi, "weather-service")).origin == "shipped"


async def test_every_marked_topic_has_a_spec_that_works(ngsi):
    call, status = {"evacuation-status": 2}, {"evacuationStatus": 2}
    examples = {
        "evacuation-coordinator": (call, "EvacuationStatus", status),
        "resource-discovery-request": (call, "ResourceDiscoveryRequest", status),
        "heartbeat-request": (call, "HeartbeatRequest", status),
        "smart-camera": (
            {"component_id": "aft 1", "people_count": "5"},
            "SmartCamera",
            {"id": "urn:ngsi-ld:SmartCamera:Elyros:aft%201", "peopleCount": 5},
        ),
        "shm-alarm": (
            {"component_id": "shm_01", "type": "Grounding", "accelerometer_z": -9.8},
            "HullAlarm",
            {"alarmType": "Grounding", "accelerometerZ": -9.8},
        ),
        "mayday-message": (
            {"ship_name": "Elyros", "ship_position": [42.37, 10.92], "injured_people": 0},
            "Mayday",
            {"location": point(10.92, 42.37), "injuredPeople": 0},
        ),
    }
    marked = {topic for topic, kind in TOPICS.items() if kind.NGSI_LD}
    assert marked == shipped_specs().keys() == {*examples, "weather-service", "ais-position"}

    async def arrives(topic, message, kind, expected):
        # Sent each time, since the node's own coordinator writes to some of these topics too.
        await ngsi.tell(topic, message)
        found = await ngsi.get("entities", type=kind, options="keyValues")
        return any(expected.items() <= one.items() for one in found)

    for topic, example in examples.items():
        await eventually(functools.partial(arrives, topic, *example))


async def test_a_vessel_shows_its_latest_report_and_what_others_have_added(ngsi):
    id = "urn:ngsi-ld:Vessel:99"

    def report(minute, **fields):
        return {"user_id": 99, "timestamp": f"2021-05-12T16:{minute}:00"} | fields

    moving = {
        "sog": 10.5,
        "cog": 90.5,
        "true_heading": 90,
        "rot": -3,
        "longitude": 9,
        "latitude": 44,
    }
    expected = {"speedOverGround": 10.5, "courseOverGround": 90.5, "heading": 90}
    expected |= {"rateOfTurnAis": -3, "location": point(9, 44)}
    await ngsi.tell("ais-position", [report(20, **moving), report(10, sog=1)])
    assert expected.items() <= (await ngsi.values(id)).items()

    await ngsi.update(id, name="Tug")
    await ngsi.tell("ais-position", report(30, sog=102.3, true_heading=511, longitude=181))
    now = await ngsi.values(id)
    assert now.keys().isdisjoint(expected) and now["name"] == "Tug"

    await ngsi.tell("ais-position", {"user_id": 99, "timestamp": "2999-01-01T00:00:00", "sog": 1})
    await ngsi.tell("ais-position", {"user_id": 99, "sog": 2})
    assert (await ngsi.values(id))["speedOverGround"] == 2


async def test_a_burst_waits_its_turn_and_is_transformed_once_across_a_restart(ngsi, monkeypatch):
    async def never(_):
        pass

    async def counts():
        found = await outcome(ngsi, "smart-camera")
        return found.transformed, found.waiting

    def count(n):
        return {"component_id": "burst", "people_count": n, "timestamp": 1_700_000_000 + n}

    monkeypatch.setattr(backlog, "MESSAGES_AT_ONCE", 3)
    before, _ = await counts()
    with monkeypatch.context() as stalled:
        stalled.setattr(backlog.Backlog, "clear", never)
        await ngsi.node.restart()
        await ngsi.tell("smart-camera", [count(n) for n in range(11)])
        await ngsi.tell("smart-camera", count(11))
        await ngsi.tell("mayday-message", {"ship_name": "Not held up"})
        assert await ngsi.ids(q='shipName=="Not held up"')
        assert await counts() == (before + 3, 9)
    await ngsi.node.restart()
    await eventually(counts, (before + 12, 0))
    await ngsi.tell("smart-camera", [count(n) for n in range(12, 20)])
    await eventually(counts, (before + 20, 0))

    sent = [one.message for one in await stored(ngsi.node, "smart-camera-ngsi-ld", order="arrival")]
    ours = [one["peopleCount"]["value"] for one in sent if one["id"].endswith(":burst")]
    assert ours == list(range(20))


async def test_personal_data_never_becomes_an_entity(ngsi):
    for topic in (topic for topic, kind in TOPICS.items() if kind.PERSONAL):
        reason = await refused(ngsi.api.set_ship_transform(topic, weather.SPEC), "bad_request")
        assert "personal" in reason
    await ngsi.tell("smart-bracelet-sensor-data", {"ID": "SB0001", "HR": 79})
    assert "SB0001" not in json.dumps(await ngsi.get("entities", local="true", limit=1000))


async def test_a_message_that_a_spec_cannot_handle_is_counted_and_stops_nothing(ngsi):
    spec = """[ // The sender's own spelling of `Hs` works too.
        {"operation": "shift", "spec": {"urn": "id", "HS": "height"}},
        {"operation": "default", "spec": {"type": "Forecast"}}]"""
    topic = "ship-stability-toolkit"
    await ngsi.api.set_ship_transform(topic, spec)
    await ngsi.tell(topic, [{"HS": 1}, {"HS": 2, "urn": "urn:f:2"}])

    assert (await ngsi.values("urn:f:2"))["height"] == 2
    counted = await outcome(ngsi, topic)
    assert (counted.transformed, counted.failed) == (1, 1) and "`id`" in counted.last_failure
    assert "step 1" in await refused(ngsi.api.set_ship_transform(topic, [{}]), "bad_request")
    assert "shm" in await refused(ngsi.api.set_ship_transform("shn", spec), "not_found")


async def test_the_commands(ngsi, tmp_path):
    site = Site(ngsi.node.home.folder, "serve")
    spec, context = tmp_path / "spec.json", tmp_path / "context.json"
    spec.write_text(json.dumps(weather.SPEC), "utf-16")
    context.write_text('{"@context": {"a": "urn:x:a"}}')

    def run():
        assert site.json("ship", "spec", "set", "shm", spec)["origin"] == "operator"
        assert "operator" in site.text("ship", "spec", "list")
        assert site.json("ship", "context", "add", "urn:c:1", context)["missing"] == []
        forward = ("ship", "forward", "add", "fleet", ngsi.origin, "--type=None", "--header=A=b")
        assert site.json(*forward)["headers"] == ["A"]

    await asyncio.to_thread(run)
    await ngsi.api.remove_ship_forward("fleet")


async def test_silent_vessels_and_a_flushed_voyage_are_forgotten(ngsi, monkeypatch):
    own = await ngsi.create("Vessel", "kept")
    await ngsi.tell("ais-position", {"user_id": 5})
    await ngsi.tell("evacuation-coordinator", {"evacuation-status": 0})
    await ngsi.tell("weather-service", weather.MESSAGE)
    [broker] = [c for c in ngsi.node.parts.capabilities if isinstance(c, capability.ContextBroker)]
    await broker.forget_vessels()
    assert "urn:ngsi-ld:Vessel:5" in await ngsi.ids(type="Vessel")
    monkeypatch.setattr(capability, "FORGET_VESSELS_AFTER_S", -60)
    await broker.forget_vessels()
    assert await ngsi.ids(type="Vessel,SeaConditions") == [SEA, own]

    await ngsi.api.flush_voyage(1)
    kept = await ngsi.ids(type="Vessel,SeaConditions,EvacuationStatus")
    assert kept == ["urn:ngsi-ld:EvacuationStatus:Elyros", own]


async def test_filip_as_a_real_client(ngsi):
    python = Path(__file__).parents[4] / "build" / "filip" / "bin" / "python"
    if not python.exists():
        unavailable("filip has no environment. `make test` makes build/filip.")
    async with Receiver() as receiver:
        script = Path(__file__).with_name("drive_filip.py")
        done = await asyncio.to_thread(
            subprocess.run,
            [python, "-I", script, ngsi.origin, receiver.url],
            input=ngsi.token,
            capture_output=True,
            text=True,
            timeout=3 * PATIENCE_S,
        )
        assert done.returncode == 0, done.stderr
        assert (await receiver.entities(1))[0]["seats"] == prop(150)


async def test_a_message_from_kafka_goes_to_both_brokers_as_an_entity(ferry, tmp_path):
    mosquitto, tansu, derived = Broker(tmp_path), Tansu(), "weather-service-ngsi-ld"
    async with mosquitto.running(), tansu.running(), mqtt_client(mosquitto) as client:
        await create(tansu, "weather-service", derived)
        links = {"mqtt": mqtt_at(mosquitto.port), "kafka": kafka_at(tansu.port)}
        ship = await add_ferry(ferry.federation, **links)
        for name in ("MQTT", "Kafka"):
            await until_linked(ship, name)
        await client.subscribe(derived, qos=1)
        await produce(tansu, "weather-service", weather.MESSAGE)
        entity = json.loads((await next_message(client)).payload)
        async with consuming(tansu, derived) as consumer:
            assert json.loads((await next_record(consumer)).value) == entity
        await ship.stop()

    assert (entity["type"], entity["humPercent"]["value"]) == ("SeaConditions", 64.2)
