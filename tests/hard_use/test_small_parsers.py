"""Rules, signed texts, settings, addresses, headers and frames. tests/naming has more on names."""

import itertools
import re

import msgspec
import pytest

from talaia.acl.cards import UnitCard, checked_attributes, checked_unit_id
from talaia.acl.encoding import from_text, to_text
from talaia.acl.errors import BadRule, BadUnit, Forged
from talaia.acl.invitations import read_invitation, write_invitation
from talaia.acl.keys import Key, peek, seal, verify
from talaia.acl.rules import checked_rules, parse_rule
from talaia.catalogue.events.frames import frame
from talaia.naming import Name, NamingError, Pattern, Term, Vocabulary
from talaia.node.alerts.channels import checked_url
from talaia.node.areas.maps import parse_box
from talaia.node.network.sse import FrameReader
from talaia.node.products.filenames import safe_name
from talaia.node.products.sending import byte_range
from talaia.node.settings import NodeSettings
from talaia.node.ship.bus.settings import parse_address
from talaia.node.ship.settings import ShipSettings
from talaia.wire.addresses import Endpoint
from talaia.wire.errors import BadRange, BadRequest, BadSettings
from talaia.wire.home import Home
from talaia.wire.settings import parse_size, read_settings, table_lines
from talaia.wire.tokens import Minter
from talaia.wire.urls import usable_url
from tests.hard_use.effort import TIMES, seeded
from tests.hard_use.properties import equal, holds, round_trip
from tests.hard_use.spoiling import TEXTS, spoilt_text
from tests.hard_use.world_of_catalogue import NAME, PATTERN

KEY = Key(bytes(32))


def test_a_name_is_found_by_its_own_text():
    def check(name):
        equal(Name.parse(name.text).key, name.key)
        assert Pattern.parse(name.text).matches(name)

    holds(Name.parse, NamingError, [NAME, "Date/2019/04/01/Timestamp/10/30/00/es-ES"], check)


def test_patterns_and_ranges():
    ranges = "Date{2019-04-01..2019-05}/Temperature{-5--1}/Windspeed>=1e3/Bbox{170,0,-170,9}"
    check = round_trip(Pattern.parse, lambda pattern: pattern.text)
    holds(Pattern.parse, NamingError, [PATTERN, ranges], check)


def test_terms():
    def extended(given):
        terms = msgspec.convert(given, list[Term])
        return terms, Vocabulary.builtin().extended(terms)

    def check(found):
        terms, vocabulary = found
        assert all(vocabulary.find(term.name) for term in terms)

    term = {"name": "Gale", "aliases": ["G8"], "translations": {"fr": "Coup"}, "broader": ["Flood"]}
    field = {"name": "Sea state", "type": "choice", "choices": ["Glassy"]}
    holds(extended, (NamingError, msgspec.ValidationError), [[term, field]], check, count=40)


def test_access_rules():
    def check(rules):
        equal(checked_rules(rules), rules)
        equal(parse_rule(parse_rule(rules[0]).text), parse_rule(rules[0]))

    samples = ["country=FR/discipline=fire/role=incident commander", "workgroup=ABCD1", "SDIS 66"]
    holds(lambda text: checked_rules([text]), BadRule, samples, check)


def test_unit_ids_and_attributes():
    def unit(text):
        return checked_unit_id(text, Vocabulary.builtin())

    def attributes(text):
        name, _, value = text.partition("=")
        return checked_attributes({name: [value]})

    holds(unit, BadUnit, ["Bombers de l'Empordà"], round_trip(unit, str))
    holds(attributes, BadUnit, ["country=ES"], round_trip(checked_attributes, dict))


def test_base64_has_one_spelling():
    def read(text):
        return text, from_text(text)

    holds(read, ValueError, ["AA-_AA-_AA"], lambda found: equal(to_text(found[1]), found[0]))


CARD = UnitCard(federation="f", unit="Ferry", key=KEY.public, serial=1, attributes={})
INVITATION = write_invitation(KEY, "https://example.org:7410", "Ferry", "secret")
SEALED = seal(b"parcel", KEY.public)
MINTER = Minter(KEY.seed, "test")


def claims(token):
    if (found := MINTER.claims(token)) is None:
        raise Forged("not ours")
    return found


@pytest.mark.parametrize(
    "read, text",
    [
        (lambda text: verify(text, UnitCard, KEY.public), KEY.sign(CARD)),
        (read_invitation, INVITATION),
        (KEY.unseal, SEALED),
        (claims, MINTER.mint("Ferry", lifetime_s=10**9)),
    ],
    ids=["card", "invitation", "sealed", "token"],
)
def test_no_change_to_a_signed_text_changes_what_it_says(read, text):
    original = read(text)
    holds(read, Forged, [text], lambda found: equal(found, original))


def test_peeking_gives_a_message_of_the_kind_or_refuses():
    signature = KEY.sign(CARD).rpartition(".")[2]

    def read(content):
        return peek(f"{to_text(content)}.{signature}", UnitCard)

    holds(read, Forged, [msgspec.json.encode(CARD)], round_trip(read, msgspec.json.encode))


def test_endpoints_and_urls():
    hosts = ["127.0.0.1:7410", "[::1]:80", "ops.example.org:1"]
    holds(Endpoint.parse, BadSettings, hosts, round_trip(Endpoint.parse, str))
    urls = [f"https://{host}/" for host in hosts]
    holds(Endpoint.of_url, BadRequest, urls, round_trip(Endpoint.of_url, Endpoint.url))


def test_the_url_of_another_server():
    def read(text):
        return checked_url(text, ("https", "mqtt"))

    samples = ["https://u:p%2F@example.org:8443/a?b=c", "mqtt://[::1]/alerts"]
    holds(read, BadRequest, samples, lambda url: equal(read(str(url)).port, url.port))
    for text in ("https://[:1]/", "https://a..b/", f"https://{'a' * 64}/", "https://a:0/"):
        assert usable_url(text, ["https"]) is None


def test_a_brokers_address():
    def read(text):
        return parse_address(text, {"kafka": 9092, "tcp": None})

    def write(address):
        return f"{address.scheme}://{','.join(map(str, address.endpoints))}"

    samples = ["kafka://a.example,[::1]:9093", "tcp://127.0.0.1:10110"]
    holds(read, BadSettings, samples, round_trip(read, write))


def test_sizes():
    def check(size):
        assert size is None or (size >= 0 and parse_size(f"{size} B") == size)

    holds(parse_size, BadSettings, ["50 MB", "1.5 GiB", "512 kbit/s"], check)


def test_settings(tmp_path):
    home = Home(tmp_path, "node")

    def read(content):
        home.settings_file.write_bytes(content)
        return read_settings(home, NodeSettings)

    def write(settings):
        return "\n".join(line for line in table_lines(settings) if line[:1] not in "#").encode()

    settings = NodeSettings(
        api="127.0.0.1:1",
        listen="127.0.0.1:2",
        catalogue=["https://example.org"],
        rate_cap="1 MB",
        ship=ShipSettings(name="Mar de Roses", mmsi=224000001),
    )
    home.file("key").write_text("")
    holds(read, BadSettings, [write(settings)], round_trip(read, write))


def test_byte_ranges_lie_inside_the_file():
    def check(part):
        assert part is None or 0 <= part.start < part.stop <= 100

    samples = ["bytes=10-19", "bytes=-5", "bytes=99-"]
    holds(lambda header: byte_range(header, 100), BadRange, samples, check)
    for first, last in itertools.combinations_with_replacement((0, 1, 98, 99), 2):
        assert byte_range(f"bytes={first}-{last}", 100) == range(first, last + 1)


def test_a_maps_box():
    check = round_trip(parse_box, lambda box: ",".join(map(repr, box)))
    holds(parse_box, BadRequest, ["1.5,42,3,43"], check)


def test_a_file_name_from_others_is_one_plain_name():
    def check(name):
        assert re.fullmatch(r"[^/\\.~ -][^/\\]*", name) and name.isprintable()
        assert len(name.encode()) <= 200

    samples = ["C:\\maps/front 2.geojson", "con.txt"]
    holds(lambda text: safe_name(text, "id"), (), samples, check, refuses=False)


def test_events_come_out_as_they_went_in_however_the_stream_is_cut():
    rng = seeded("events")
    for _ in range(50 * TIMES):
        sent = [spoilt_text(rng, "id: 1\n\ndata: x") for _ in range(3)] + rng.sample(TEXTS, 2)
        stream = b"".join(frame("mail", text) for text in sent)
        cuts = [0, *sorted(rng.choices(range(len(stream)), k=20)), len(stream)]
        reader = FrameReader()
        got = [one for a, b in itertools.pairwise(cuts) for one in reader.feed(stream[a:b])]
        assert [(one.kind, msgspec.json.decode(one.data), one.cursor) for one in got] == [
            ("mail", text, None) for text in sent
        ]
