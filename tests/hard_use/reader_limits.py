"""For each limit of a reader: its constant, the reader, and an input of any size."""

import io
import json
import zlib
from collections.abc import Callable
from typing import NamedTuple

from talaia.acl.cards import checked_attributes, checked_unit_id
from talaia.acl.rules import checked_rules
from talaia.formats import cap, edxl
from talaia.formats.areas import read_areas
from talaia.formats.edxl.scenario import Scenario
from talaia.formats.footprints import footprint
from talaia.formats.reports.lettering import RED, Lettering, Style
from talaia.formats.reports.rendering import report_pdf
from talaia.formats.rules import compile_condition, read_rule_file, read_rules
from talaia.formats.ship import jolt, payloads
from talaia.formats.ship.topics import TOPICS
from talaia.formats.xml_tree import parse_xml
from talaia.naming import Name, Pattern, Vocabulary
from talaia.node.alerts import renditions
from talaia.node.evacuation.manifest import read_manifest
from talaia.node.evacuation.plan import read_plan
from talaia.node.services.parameters import checked_parameters
from talaia.node.ship.ngsi.contexts import CORE
from talaia.node.ship.ngsi.logic import scope_test, type_test
from talaia.node.ship.ngsi.query_language import query_test
from talaia.node.ship.ngsi.values import require_shallow, uri
from talaia.node.sitreps import documents
from talaia.node.triage.rulebook import built_in_text, read_rulebook
from talaia.wire.api.services import Parameter
from talaia.wire.scenario_fields import Write, check_writes
from tests.formats.areas import files
from tests.formats.cap.samples import DOCUMENT
from tests.formats.edxl.samples import enveloped, feature, report_of
from tests.formats.edxl.test_distribution_reading import version_1
from tests.hard_use.edges import nested
from tests.node.evacuation.support import HALL, plan_json, plan_of


class Limit(NamedTuple):
    """`make` gives an input of a size. `low` stands in for a limit that takes long to reach."""

    constant: str
    read: Callable
    make: Callable
    low: int | None = None
    # It is counted once the input is parsed, and a limit of bytes bounds that work.
    after_parsing: bool = False


def xs(count):
    return "x" * count


def numbered(template, count, between=""):
    return between.join(template.replace("#", str(number)) for number in range(count))


def as_json(value):
    return json.dumps(value).encode()


def box_of(data):
    return footprint(io.BytesIO(data))


def areas(count, fields=0):
    extra = dict.fromkeys(map(str, range(fields - 2)), "a")
    records = (files.record({"code": f"{n}", "name": f"A{n}"} | extra) for n in range(count))
    return files.geojson(*records)


def collections(depth):
    inner = '{"type":"GeometryCollection","geometries":['
    return (inner * depth + '{"type":"Point","coordinates":[1,2]}' + "]}" * depth).encode()


def systems(count):
    def feature_in(code):
        ring = files.square(500_000, 4_600_000, 100)
        crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
        return files.record({"code": str(code), "name": str(code)}, ring) | {"crs": crs}

    return files.geojson(*map(feature_in, range(32602, 32602 + count)))


def zones(count, stations=1):
    ids = [f"z{number}" for number in range(count)]
    return plan_json(" ".join(f"z0>1>{id}" for id in ids[1:]), set(ids[:stations]))


def people(count):
    return f"id,name,zone\n{numbered('P#,Ana,cabin|', count)}".replace("|", "\n").encode()


def manifest(content):
    return read_manifest(content, plan_of())


def rulebook(more):
    return read_rulebook(built_in_text() + more)


def facts(count, answers=2, weight=1):
    head = '\n[[fact]]\nid = "f#"\nlabel = "F"\nasks = "F?"\n'
    return numbered(head + numbered(f"answers.a#.weight = {weight}\n", answers), count)


def line_on_map(count):
    line = [[2 + number / count, 42 + number % 2 / 100] for number in range(count)]
    return report_of(Scenario(name="A", features={"a": feature("a", "A", "LineString", line)}))


def lettered(text):
    return Lettering().lines(text, Style("Helvetica", 10, RED), 500)


def message(content):
    return TOPICS["heartbeat-request"].from_wire(payloads.decode("heartbeat-request", content))


CALL = {"timestamp": "2026-07-01T10:00:00Z", "originator": "a", "evacuation-status": 0}
RULE = '\n[[rule]]\nid = "r#"\nkind = "derive"\nwhen = "true"\nset = { emergency_call = true }\n'
TEXT = {"note": Parameter(type="text")}
LIMITS = {
    "name": Limit("naming.MAX_NAME_CHARACTERS", Name.parse, xs),
    "pattern": Limit("naming.MAX_NAME_CHARACTERS", Pattern.parse, xs),
    "elements": Limit("naming.MAX_ELEMENTS", Name.parse, lambda n: numbered("a#", n, "/")),
    "alternatives": Limit(
        "naming.MAX_ALTERNATIVES", Pattern.parse, lambda n: "{" + numbered("a#", n, "|") + "}"
    ),
    "digits": Limit(
        "naming.quantities.MAX_QUANTITY_CHARACTERS", Name.parse, lambda n: "Windspeed=" + "1" * n
    ),
    "exponent": Limit("naming.quantities.MAX_EXPONENT", Name.parse, "Windspeed=1e{}".format),
    "rules": Limit("acl.rules.MAX_RULES", checked_rules, lambda n: numbered("U# ", n).split()),
    "rule": Limit(
        "acl.rules.MAX_RULE_CHARACTERS", checked_rules, lambda n: ["a=b/".ljust(n - 3) + "c=d"]
    ),
    "unit": Limit(
        "acl.cards.MAX_ID_CHARACTERS", lambda id: checked_unit_id(id, Vocabulary.builtin()), xs
    ),
    "attribute": Limit("acl.cards.MAX_ID_CHARACTERS", checked_attributes, lambda n: {"a": [xs(n)]}),
    "attributes": Limit(
        "acl.cards.MAX_ATTRIBUTES", checked_attributes, lambda n: {"a": numbered("v# ", n).split()}
    ),
    "change": Limit(
        "wire.scenario_fields.MAX_VALUE_BYTES",
        check_writes,
        lambda n: [Write("a", "a", xs(n - len('[["a","a",""]]')))],
    ),
    "change depth": Limit(
        "wire.scenario_fields.MAX_VALUE_DEPTH", check_writes, lambda n: [Write("", "", nested(n))]
    ),
    "parameter": Limit(
        "node.services.parameters.MAX_TEXT_CHARACTERS",
        lambda given: checked_parameters(TEXT, given),
        lambda n: {"note": xs(n)},
    ),
    "XML bytes": Limit("formats.xml_tree.MAX_DOCUMENT_BYTES", parse_xml, b"<a/>".ljust, 2**16),
    "XML elements": Limit(
        "formats.xml_tree.MAX_ELEMENTS", parse_xml, lambda n: b"<a>%s</a>" % (b"<b/>" * (n - 1)), 99
    ),
    "XML depth": Limit("formats.safe_xml.MAX_DEPTH", parse_xml, lambda n: b"<a>" * n + b"</a>" * n),
    "alerts": Limit(
        "formats.cap.documents.MAX_ALERTS",
        cap.read_alerts,
        lambda n: f"<all>{DOCUMENT * n}</all>".encode(),
        5,
        after_parsing=True,
    ),
    "feed entries": Limit(
        "formats.cap.feeds.MAX_ENTRIES",
        cap.read_feed,
        lambda n: (
            f"<rss><channel>{numbered('<item><guid>#</guid></item>', n)}</channel></rss>".encode()
        ),
        20,
        after_parsing=True,
    ),
    "item": Limit(
        "formats.cap.items.MAX_TEXT_CHARS",
        lambda text: cap.set_item(cap.Draft(identifier="A"), "event", text),
        xs,
    ),
    "packed alert": Limit(
        "wire.api.alerts.MAX_ALERT_BYTES",
        renditions.unpacked,
        lambda n: zlib.compress(bytes(n)),
        2**16,
    ),
    "packed report": Limit(
        "node.sitreps.documents.MAX_DOCUMENT_BYTES",
        documents.unpacked,
        lambda n: zlib.compress(bytes(n)),
        2**16,
    ),
    "areas bytes": Limit("formats.areas.model.MAX_FILE_BYTES", read_areas, areas(1).ljust, 2**16),
    "areas unpacked": Limit(
        "formats.areas.model.MAX_FILE_BYTES",
        read_areas,
        lambda n: files.zipped({"a.geojson": areas(1).ljust(n)}, 8 if n < 2**24 else 0),
        2**16,
    ),
    "features": Limit("formats.areas.model.MAX_FEATURES", read_areas, areas, 20),
    "fields": Limit(
        "formats.areas.fields.MAX_FIELDS", read_areas, lambda n: areas(1, n), 50, after_parsing=True
    ),
    "property depth": Limit(
        "formats.areas.json_values.MAX_VALUE_DEPTH",
        read_areas,
        lambda n: files.geojson(files.record({"code": "1", "name": "A", "more": nested(n)})),
    ),
    "footprint depth": Limit(
        "formats.json_events.MAX_DEPTH",
        box_of,
        lambda n: b'{"type":"Point","coordinates":[1,2],"a":%s}' % (b"[" * n + b"]" * n),
    ),
    "geometries": Limit("formats.geojson.MAX_OBJECT_DEPTH", box_of, collections),
    "systems": Limit("formats.crs.MAX_SYSTEMS", read_areas, systems, 2, after_parsing=True),
    "contents": Limit(
        "formats.edxl.distribution_reading.MAX_CONTENTS",
        edxl.read_distribution,
        lambda n: enveloped(*[b"<a/>"] * n),
        5,
        after_parsing=True,
    ),
    "places": Limit(
        "formats.edxl.distribution_reading.MAX_PLACES",
        edxl.read_distribution,
        lambda n: version_1(f"<targetArea>{'<circle>42,2 3</circle>' * n}</targetArea>"),
        20,
        after_parsing=True,
    ),
    "printed characters": Limit(
        "formats.reports.lettering.MAX_CHARS", lettered, lambda n: ("word " * n)[:n], 2000
    ),
    "printed lines": Limit(
        "formats.reports.lettering.MAX_LINES", lettered, lambda n: "a\n" * n, 50
    ),
    "scenario items": Limit(
        "formats.edxl.scenario.MAX_ITEMS",
        edxl.read_scenario,
        lambda n: as_json(dict.fromkeys(map(str, range(n)), 1)),
        50,
        after_parsing=True,
    ),
    "map positions": Limit(
        "formats.reports.maps.MAX_POSITIONS", report_pdf, line_on_map, 100, after_parsing=True
    ),
    "rule file": Limit("formats.rules.MAX_RULE_FILE_CHARS", read_rule_file, lambda n: "#" * n),
    "rules in a file": Limit(
        "formats.rules.file.MAX_RULES",
        lambda text: read_rules(read_rule_file(text), {}),
        lambda n: numbered('[[rule]]\nid = "r#"\n', n),
        20,
        after_parsing=True,
    ),
    "condition": Limit(
        "formats.rules.conditions.MAX_DEPTH",
        lambda text: compile_condition(text, {}),
        lambda n: "(" * n + "true" + ")" * n,
    ),
    "facts": Limit(
        "node.triage.fact_tables.MAX_FACTS",
        rulebook,
        lambda n: facts(n - built_in_text().count("[[fact]]\n")),
        after_parsing=True,
    ),
    "answers": Limit(
        "node.triage.fact_tables.MAX_ANSWERS", rulebook, lambda n: facts(1, n), after_parsing=True
    ),
    "weight": Limit(
        "node.triage.fact_tables.MAX_WEIGHT", rulebook, lambda n: facts(1, 2, n), after_parsing=True
    ),
    "triage rules": Limit(
        "node.triage.rulebook.MAX_RULES",
        rulebook,
        lambda n: numbered(RULE, n - built_in_text().count("[[rule]]\n")),
        after_parsing=True,
    ),
    "plan bytes": Limit(
        "node.evacuation.plan.MAX_PLAN_BYTES", read_plan, plan_json(HALL, ["A"]).ljust, 2**16
    ),
    "zones": Limit("node.evacuation.plan.MAX_ZONES", read_plan, zones, 50, after_parsing=True),
    "stations": Limit(
        "node.evacuation.plan.MAX_STATIONS", read_plan, lambda n: zones(n, n), 9, after_parsing=True
    ),
    "manifest bytes": Limit(
        "formats.tables.MAX_TABLE_BYTES",
        manifest,
        lambda n: (people(1) + (b" " * 999 + b"\n") * (n // 1000))[:n].ljust(n),
        2**16,
    ),
    "people": Limit(
        "node.evacuation.manifest.MAX_PEOPLE", manifest, people, 50, after_parsing=True
    ),
    "message": Limit("formats.ship.payloads.MAX_MESSAGE_BYTES", message, as_json(CALL).ljust),
    "message depth": Limit(
        "formats.ship.message.MAX_DEPTH", message, lambda n: as_json(CALL | {"a": nested(n)})
    ),
    "list index": Limit(
        "formats.ship.jolt.MAX_INDEX",
        jolt.Chain,
        lambda n: [{"operation": "shift", "spec": {"a": f"b[{n}]"}}],
    ),
    "entity depth": Limit(
        "node.ship.ngsi.limits.MAX_DEPTH", require_shallow, lambda n: nested(n + 1)
    ),
    "IRI": Limit(
        "node.ship.ngsi.limits.MAX_URI_BYTES", lambda id: uri(id, "ID"), lambda n: "a:" + xs(n - 2)
    ),
    **{
        what: Limit("node.ship.ngsi.limits.MAX_EXPRESSION_CHARACTERS", read, make)
        for what, read, make in [
            ("q", lambda text: query_test(text, CORE.expand), lambda n: f'a=="{xs(n - 5)}"'),
            (
                "type",
                lambda text: type_test(text, CORE.expand),
                lambda n: ("Room," * n)[: n - 1] + "s",
            ),
            ("scopeQ", scope_test, lambda n: f"/{xs(n - 1)}"),
        ]
    },
}
