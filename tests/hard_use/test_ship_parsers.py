"""What a ship's systems send: topics, AIS, MQTT packets, JOLT and NGSI-LD."""

import functools
import json
import operator
from datetime import UTC, datetime

import msgspec
import pyais
import pytest

from talaia.formats.errors import FormatError
from talaia.formats.ship import jolt, payloads
from talaia.formats.ship.ais import AisReader
from talaia.formats.ship.chart import nautical, read_position
from talaia.formats.ship.timestamps import read_time
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.bus import mqtt_packets as mqtt
from talaia.node.ship.ngsi import edits
from talaia.node.ship.ngsi.contexts import CORE, Library
from talaia.node.ship.ngsi.geo import geo_test
from talaia.node.ship.ngsi.logic import scope_test, type_test
from talaia.node.ship.ngsi.query_language import query_test
from talaia.node.ship.ngsi.reading import read_entity
from talaia.node.ship.ngsi.rendering import by_quality
from talaia.wire.errors import Refusal
from tests.formats.ship.examples import EXAMPLES
from tests.hard_use.effort import TIMES, seeded
from tests.hard_use.properties import equal, holds, round_trip
from tests.hard_use.spoiling import TEXTS
from tests.hard_use.world_of_ship import ENTITY
from tests.node.ship.ngsi.test_selection import FERRY, HOLDS
from tests.node.ship.ngsi.weather import MESSAGE, SPEC

NOW = datetime(2026, 7, 1, tzinfo=UTC)


@pytest.mark.parametrize("topic", sorted(EXAMPLES))
def test_a_message_that_is_read_reads_the_same_when_sent_on(topic):
    def read(given):
        content = given if isinstance(given, bytes) else json.dumps(given).encode()
        parts = payloads.split_payload(content)
        return [TOPICS[topic].from_wire(payloads.decode(topic, part), NOW) for part in parts]

    def write(messages):
        return msgspec.json.encode([message.to_wire() for message in messages])

    samples = [EXAMPLES[topic], json.dumps(EXAMPLES[topic]).encode()]
    holds(read, FormatError, samples, lambda it: equal(write(read(write(it))), write(it)), count=80)


def test_times_and_positions():
    def check(position):
        again = read_position(nautical(*position))
        assert again == pytest.approx(position, abs=0.001)

    stamps = ["2026-07-01T10:00:00.5+02:00", "2026-07-01 10:00:00", "1782900000"]
    holds(read_time, (FormatError, ValueError), stamps, round_trip(read_time, datetime.isoformat))
    holds(read_position, FormatError, ["42 19.02N 003 20.04E", "42.317, -3.334"], check)


def sentence(body):
    return f"!{body}*{functools.reduce(operator.xor, body.encode(), 0):02X}"


def test_ais_with_a_good_checksum_is_refused_or_lies_on_earth():
    def read(body):
        return AisReader().read(sentence(body), NOW)

    def check(report):
        if report is not None:
            equal(type(report).from_wire(report.to_wire()), report)

    reports = [{"type": kind, "mmsi": 224000001, "lat": 42.3, "lon": 3.3} for kind in (1, 18, 27)]
    samples = [pyais.encode_dict(each, sentence_type="VDM")[0][1:-3] for each in reports]
    holds(read, FormatError, samples, check)
    rng = seeded("AIS")
    armour = [chr(code) for code in (*range(48, 88), *range(96, 120))]
    for _ in range(200 * TIMES):
        payload = rng.choice("1239BCK") + "".join(rng.choices(armour, k=rng.choice((15, 27, 51))))
        try:
            check(read(f"AIVDM,1,1,,A,{payload},0"))
        except FormatError as error:
            assert str(error).isprintable()


@pytest.mark.parametrize("version", [mqtt.V5, mqtt.V311])
def test_an_mqtt_message_reads_as_it_was_written_and_a_cut_one_never_as_another(version):
    rng = seeded("MQTT")
    for _ in range(100 * TIMES):
        topic, id = rng.choice(TEXTS), rng.randrange(1, 2**16)
        payload = rng.randbytes(rng.choice((0, 1, 120, 127, 128, 16_384)))
        packet = mqtt.publish(version, id, topic, payload)
        length, start = mqtt.read_length(packet, 1)
        assert start + length == len(packet)
        assert mqtt.read_delivery(version, packet[0], packet[start:])[:3] == (topic, payload, id)
        with pytest.raises((IndexError, ValueError)):
            mqtt.read_delivery(version, packet[0], packet[start : start + rng.randrange(4)])


def test_a_jolt_chain_gives_json_and_leaves_its_input_alone():
    def read(spec):
        message = dict(MESSAGE)
        chain = jolt.Chain(jolt.parse(spec) if isinstance(spec, str) else spec)
        return chain.apply(message), message

    def check(found):
        equal(found[1], MESSAGE)
        json.dumps(found[0], allow_nan=False)

    holds(read, FormatError, [SPEC, SPEC, *jolt.shipped_specs().values()], check, count=200)


def gives_an_answer(test):
    assert test(FERRY) in (True, False)


def test_q_types_and_scopes():
    samples = [each for line in HOLDS.strip().splitlines() for each in line.split(" | ")]
    holds(lambda text: query_test(text, CORE.expand), Refusal, samples, gives_an_answer, count=600)
    holds(lambda text: type_test(text, CORE.expand), Refusal, ["(A;Ferry)|B,C"], gives_an_answer)
    holds(scope_test, Refusal, ["(/Aegean/+/Chios;/A/#)|/B"], gives_an_answer)


def test_geo_queries():
    square = [[[3, 42], [4, 42], [4, 43], [3, 43], [3, 42]]]
    stored = [
        {"type": "Point", "coordinates": [3.1, 42.2]},
        {"type": "Polygon", "coordinates": square},
    ]

    def check(test):
        assert {test(each) for each in stored} <= {True, False}

    samples = [
        {"relation": "near;maxDistance==2000", "kind": "Point", "coordinates": [3.1, 42.2]},
        {"relation": "near;minDistance==5", "kind": "LineString", "coordinates": square[0]},
        {"relation": "within", "kind": "Polygon", "coordinates": square},
    ]

    def read(given):
        relation, kind = (str(given.get(key)) for key in ("relation", "kind"))
        return geo_test(relation, kind, given.get("coordinates"))

    holds(read, Refusal, samples, check)


def test_entities_can_be_stored():
    def check(entity):
        equal(msgspec.json.decode(msgspec.json.encode(entity), type=type(entity)).id, entity.id)

    holds(lambda sent: edits.whole(read_entity(sent, CORE)), Refusal, [ENTITY], check)


def test_a_context_expands_again_what_it_has_compacted():
    def check(context):
        for name in ("heat", "Room", "ex:hull"):
            iri = context.expand(name)
            equal(context.expand(context.compact(iri)), iri)

    terms = {"ex": "https://example.org/", "heat": {"@id": "ex:heat", "@type": "@id"}}
    sample = [terms, {"@vocab": "https://example.org/v#", "Room": "ex:Room"}]
    holds(Library({}).resolve, Refusal, [sample], check)


def test_an_accept_header_gives_only_what_it_names():
    def read(header):
        return header, by_quality(header)

    def check(found):
        assert all(each in found[0] for each in found[1])

    holds(read, (), ["application/json;q=0.5, */*; q=0, a/b"], check, refuses=False)
