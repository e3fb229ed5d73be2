import random
import re
from datetime import timedelta, timezone

import pytest
from lxml import etree
from msgspec.structs import replace

from talaia.formats import FormatError
from talaia.formats.edxl import (
    CHOICES,
    Address,
    Circle,
    Content,
    Distribution,
    Geocode,
    Line,
    Point,
    Polygon,
    TargetAreas,
    ValueList,
    read_distribution,
    write_distribution,
    write_sitrep,
    xml_content,
)
from tests.formats.edxl.samples import FIRE, HOSTILE, NOW, UNWRITABLE, enveloped, hostile, report_of
from tests.support.shared import shared_data

PLAIN = Distribution(distribution_id="d", sender_id="s", sent=NOW, expires=NOW, status="Actual")
ALERT = """<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>1</identifier>
 <sender>Llívia</sender><sent>2026-07-14T16:30:00+02:00</sent><status>Test</status>
 <msgType>Alert</msgType><scope>Public</scope></alert>""".encode()


@pytest.fixture(scope="module")
def schema():
    path = shared_data("schemas", "edxl-de", "de-cs02-with-cap.xsd")
    locations = set()

    class LocalOnly(etree.Resolver):
        def resolve(self, url, _public_id, context):
            locations.add(url)
            return self.resolve_string("", context) if "://" in url else None

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(LocalOnly())
    compiled = etree.XMLSchema(etree.parse(path, parser))
    assert locations and not [url for url in locations if "://" in url]
    return compiled


def random_distribution(rng, pieces):
    def text():
        return hostile(rng, pieces)

    def some(make, least=0):
        return tuple(make() for _ in range(rng.randint(least, 2)))

    def maybe(value):
        return rng.choice((value, None))

    def lists():
        return some(lambda: ValueList(rng.choice(("", "urn:", "http://")) + text(), some(text, 1)))

    def position():
        return rng.uniform(-180, 180), rng.choice((1e-7, 90.0, rng.uniform(-90, 90)))

    def place():
        ring = (position(), position(), position())
        shapes = [
            Point(ring[0]),
            Circle(ring[0], rng.random()),
            Line(ring),
            Polygon(ring + ring[:1]),
        ]
        return rng.choice([*shapes, Geocode(text(), some(text, 1)), Address(some(text, 1))])

    def moment():
        zone = timezone(timedelta(minutes=rng.choice((0, 0, -210, 345, 900))))
        return NOW.replace(year=rng.choice((2, 999, 2026, 9998)), tzinfo=zone)

    def content():
        file = Content(data=rng.randbytes(rng.randrange(9)), media_type=text())
        link = Content(uri="https://example.org/a%20b?c=d&e", media_type="image/png")
        return replace(
            rng.choice((file, link, xml_content(ALERT))),
            description=maybe(text()),
            keywords=lists(),
            originator_roles=lists(),
            consumer_roles=lists(),
            confidentiality=maybe("Classified"),
            language=maybe("el"),
        )

    choices = {name: rng.choice(values) for name, values in CHOICES.items()}
    purpose, grouping = choices.pop("purpose"), choices.pop("grouping")
    return Distribution(
        distribution_id=text(),
        sender_id=text(),
        sent=moment(),
        expires=moment(),
        language=maybe("ca-ES"),
        sender_roles=lists(),
        recipient_roles=lists(),
        keywords=lists(),
        addresses=lists(),
        target_areas=some(lambda: TargetAreas(some(place, 1), purpose, grouping)),
        incident_ids=tuple(dict.fromkeys(some(text))),
        incident_descriptions=tuple(dict.fromkeys(some(text))),
        contents=some(content),
        **choices,
    )


def test_random_envelopes_validate_and_read_back_equal(schema):
    for seed in range(200):
        distribution = random_distribution(random.Random(seed), HOSTILE)
        document = write_distribution(distribution)
        schema.assertValid(etree.fromstring(document))
        assert read_distribution(document) == distribution, seed
        assert re.search(rb"dateTimeSent>[-\d]{10}T[:\d]{8}[+-]\d\d:\d\d<", document)


def test_text_that_xml_cannot_hold_never_gives_an_invalid_envelope(schema):
    written = 0
    for seed in range(200):
        distribution = random_distribution(random.Random(seed), [*HOSTILE, *UNWRITABLE, "\ud800"])
        try:
            document = write_distribution(distribution)
        except FormatError:
            continue
        written += 1
        schema.assertValid(etree.fromstring(document))
    assert written > 50


def test_any_address_that_is_written_validates(schema):
    pieces = [*HOSTILE, " ", ":", "/", "@", "?", "80", "[::1]", "99999999999", "."]
    written = 0
    for seed in range(600):
        rng = random.Random(seed)
        uri = rng.choice(("http://", "a:", "")) + hostile(rng, pieces)
        try:
            document = write_distribution(replace(PLAIN, contents=(Content(uri=uri),)))
        except FormatError:
            continue
        written += 1
        schema.assertValid(etree.fromstring(document))
    assert written > 50


def test_an_enveloped_sitrep_validates_and_keeps_its_bytes(schema):
    report = write_sitrep(report_of(FIRE))
    document = enveloped(report, incident_descriptions=("x" * 5000,))
    schema.assertValid(etree.fromstring(document))
    assert read_distribution(document).contents[0].data == report


def test_embedded_xml_keeps_its_prefixes_and_namespaces():
    payload = b'<p:a xmlns:p="urn:p" xmlns:g="http://www.opengis.net/gml/3.2"><g:b/> <c/></p:a>'
    document = write_distribution(replace(PLAIN, contents=(xml_content(payload),)))
    assert payload in document
    assert read_distribution(document).contents[0].data == payload


@pytest.mark.parametrize(
    "marking, level", [("UNCLASSIFIED AND NOT SENSITIVE", "Unclassified"), ("FOUO", "Classified")]
)
def test_a_marking_is_never_lowered(marking, level):
    document = write_distribution(replace(PLAIN, confidentiality=marking))
    assert read_distribution(document).confidentiality == level


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"sender_id": " "}, "sender ID"),
        ({"distribution_id": "x" * 1024}, "1023"),
        ({"sent": NOW.replace(tzinfo=None)}, "offset"),
        ({"expires": None}, "expiry"),
        ({"status": "Excercise"}, "one of Actual, Exercise"),
        ({"language": "català!"}, "language tag"),
        ({"recipient_roles": (ValueList("roles", ("",)),)}, "no values"),
        ({"target_areas": (TargetAreas((Point((2, 91)),)),)}, "not on the globe"),
        ({"target_areas": (TargetAreas((Circle((2, 41), float("nan")),)),)}, "radius"),
        ({"contents": (Content(),)}, "needs data"),
        ({"contents": (xml_content(b"<a/>"),)}, "namespace"),
    ],
)
def test_what_cannot_be_valid_is_refused(change, cause):
    with pytest.raises(FormatError, match=cause):
        write_distribution(replace(PLAIN, **change))
