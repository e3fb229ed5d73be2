"""The figures under each "Limits" heading are those of the code.

A page may be reworded freely. A new figure in a table fails here until it is listed, and whoever
lists it adds a test from both sides beside this one.
"""

import collections
import re
from pathlib import Path

import pytest

from tests.hard_use.edges import figure

DOCS = Path(__file__).parents[2] / "docs"
_UNITS = {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40, "kB": 10**3, "MB": 10**6}
_UNITS |= {"day": 86_400, "days": 86_400}
_FIGURE = re.compile(rf"(?<![\w.-])(\d+(?:,\d{{3}})*)(?!\w)(?:\s({'|'.join(_UNITS)})\b)?")

# For each page, constants by their module. A plain number follows from another, or is written into
# a struct's annotation, where the tests of the servers find it.
FIGURES = {
    "limits": {
        "wire.limits": "MAX_PATTERNS MAX_SUBSCRIPTIONS MAX_ADDRESSES MAX_BODY_BYTES MAX_PAGE "
        "DEFAULT_PAGE MAX_PRODUCT_BYTES MAX_MESSAGE_BYTES MAX_ANNOUNCED_ROLES REQUESTS_PER_SECOND",
        "acl.rules": "MAX_RULES MAX_RULE_CHARACTERS",
        "acl.cards": "MAX_ID_CHARACTERS MAX_ATTRIBUTES",
        "acl.rolls": "MAX_SEATS",
        "wire.listener": "_MAX_LINE_BYTES",
        "wire.api.chat": "MAX_CHAT_CHARACTERS",
        "wire.scenario_fields": "MAX_VALUE_BYTES MAX_VALUE_DEPTH",
        "catalogue.publications.search": "CURSOR_LIFETIME_S",
        "catalogue.events.log": "MAX_MAILBOX_BYTES URGENT_RESERVE_BYTES KEEP_EVENTS_S",
        "catalogue.events.streams": "MAX_STREAMS_PER_UNIT",
        "catalogue.events.calls": "MAX_CALLS_PER_UNIT",
        "catalogue.translations": "MAX_TRANSLATIONS_PER_UNIT",
        "node.services.parameters": "MAX_TEXT_CHARACTERS",
        "node.services.providing": "MAX_WAITING_RUNS_PER_CALLER",
        "parameters of a service": 100,
    },
    "names": {
        "naming": "MAX_NAME_CHARACTERS MAX_ELEMENTS MAX_ALTERNATIVES",
        "naming.quantities": "MAX_QUANTITY_CHARACTERS MAX_EXPONENT",
    },
    "alerts": {
        "wire.api.alerts": "MAX_ALERT_BYTES MAX_ATTACHED_BYTES",
        "wire.limits": "MAX_MESSAGE_BYTES",
        "node.alerts.items": "MAX_AREAS",
        "node.alerts.drafting": "MAX_RESOURCES",
        "node.alerts.channels": "MAX_CHANNELS MAX_SUBSCRIBERS",
        "node.alerts.polling": "MAX_FEEDS MAX_FEED_BYTES MAX_ENTRIES_PER_POLL",
        "node.alerts.fetching": "MAX_REDIRECTS",
        "node.alerts.public_feed": "MAX_ENTRIES",
        "seconds between polls": 10,
        "what a message holds, roughly": 750_000,
    },
    "areas": {
        "formats.areas.model": "MAX_FILE_BYTES MAX_FEATURES",
        "node.areas.geocoder": "TIMEOUT_S MAX_REPLY_BYTES",
        "positions of a map": 200_000,
    },
    "cap": {
        "formats.xml_tree": "MAX_DOCUMENT_BYTES MAX_ELEMENTS",
        "formats.safe_xml": "MAX_DEPTH",
        "formats.cap.documents": "MAX_ALERTS",
        "formats.cap.reading": "MAX_WARNINGS",
        "formats.cap.items": "MAX_TEXT_CHARS",
        "formats.cap.composition": "MAX_HEADLINE_CHARS",
    },
    "formats": {
        "formats.json_events": "MAX_VALUE_BYTES MAX_DEPTH",
        "formats.kmz": "MAX_UNPACKED_BYTES ALWAYS_UNPACKED_BYTES MAX_EXPANSION",
        "formats.areas.model": "MAX_FILE_BYTES MAX_FEATURES",
        "formats.areas.fields": "MAX_FIELDS",
        "formats.areas.json_values": "MAX_VALUE_DEPTH",
        "formats.xml_tree": "MAX_DOCUMENT_BYTES MAX_ELEMENTS",
        "formats.safe_xml": "MAX_DEPTH",
        "formats.edxl.distribution_reading": "MAX_CONTENTS MAX_PLACES",
        "formats.edxl.scenario": "MAX_ITEMS",
        "formats.crs": "MAX_SYSTEMS",
        "formats.geojson": "MAX_OBJECT_DEPTH",
        "formats.reports.lettering": "MAX_CHARS MAX_LINES",
        "formats.reports.maps": "MAX_POSITIONS",
        "files that an archive's directory holds, roughly": 20_000,
    },
    "sitreps": {
        "node.sitreps.documents": "MAX_DOCUMENT_BYTES MAX_PACKED_BYTES",
        "wire.limits": "MAX_BODY_BYTES MAX_BODY_BYTES",
        "node.sitreps.printing": "MAX_WAITING",
        "catalogue.mapping": "MAX_WAITING MAX_WAITING_PER_UNIT",
        "roles, and areas": 50,
    },
    "rules": {
        "formats.rules.file": "MAX_RULE_FILE_CHARS MAX_RULES",
        "formats.rules.conditions": "MAX_DEPTH",
    },
    "triage": {
        "node.triage.fact_tables": "MAX_FACTS MAX_ANSWERS MAX_WEIGHT",
        "node.triage.rulebook": "MAX_RULES",
        "node.triage.records": "MAX_ENTRIES MAX_SHIP_UPDATES",
    },
    "ship": {
        "node.ship.command.alarms": "MAX_ALARMS",
        "node.ship.command.components": "MAX_COMPONENTS",
        "node.ship.command.navigation": "MAX_TRACK_POINTS",
    },
    "ship-bus": {
        "formats.ship.payloads": "MAX_MESSAGE_BYTES",
        "formats.ship.message": "MAX_DEPTH",
        "wire.limits": "MAX_BODY_BYTES",
        "node.ship.bus.arrivals": "MAX_MESSAGES",
        "node.ship.bus.intake": "BATCH",
    },
    "ngsi-ld": {
        "node.ship.ngsi.limits": "MAX_ENTITIES MAX_ENTITY_BYTES MAX_DEPTH MAX_BATCH MAX_URI_BYTES "
        "MAX_EXPRESSION_CHARACTERS MAX_QUERY_S MAX_CONTEXTS MAX_OUTLETS MAX_QUEUED "
        "MAX_QUEUED_BYTES GIVE_UP_AFTER_S",
        "wire.limits": "MAX_BODY_BYTES",
        "node.ship.ngsi.transforming": "MAX_SPEC_CHARACTERS",
        "formats.ship.jolt": "MAX_INDEX",
    },
    "evacuation": {
        "node.evacuation.manifest": "MAX_PEOPLE",
        "formats.tables": "MAX_TABLE_BYTES",
        "node.evacuation.plan": "MAX_ZONES MAX_STATIONS",
        "wire.api.evacuation": "MAX_LINE_CHARS",
        "node.evacuation.phones": "MAX_ACTS_EACH",
    },
}


def limits_section(page):
    text = (DOCS / f"{page}.md").read_text()
    if page == "limits":
        return "\n".join(line for line in text.splitlines() if line.startswith("|"))
    parts = text.partition("\n## Limits\n")[2].partition("\n## ")[0].split("\n\n")
    return re.sub("`[^`]*`", "", "\n".join(part for part in parts if "benchmarks." not in part))


def figures_in(text):
    found = _FIGURE.findall(text)
    return collections.Counter(int(n.replace(",", "")) * _UNITS.get(unit, 1) for n, unit in found)


@pytest.mark.parametrize("page", FIGURES)
def test_a_page_states_the_figures_of_the_code(page):
    section, actual = limits_section(page), collections.Counter()
    for module, names in FIGURES[page].items():
        is_plain = isinstance(names, int)
        actual.update([names] if is_plain else (figure(f"{module}.{n}") for n in names.split()))
    assert not actual - figures_in(section), "The page lacks figures of the code."
    # Prose also has figures that are not limits of ours.
    rows = "\n".join(line for line in section.splitlines() if line.startswith("|"))
    assert not figures_in(rows) - actual, "The table has figures that this list has not."


def test_the_index_links_to_every_page_that_has_limits_of_its_own():
    linked = re.findall(r"\]\(([\w-]+)\.md#limits\)", (DOCS / "limits.md").read_text())
    pages = {page.stem for page in DOCS.glob("*.md") if "\n## Limits\n" in page.read_text()}
    assert pages == set(linked)
