"""Maydays as another issuer might write them, and the sample calls."""

import json
from pathlib import Path
from xml.sax.saxutils import escape

from talaia.node.alerts.renditions import packed
from talaia.wire.protocol.alerts import Alerted

SAMPLES = json.loads(Path(__file__).with_name("cases.json").read_text())
NORDAVIND, CALMEST = SAMPLES["cases"][0]["answers"], SAMPLES["cases"][3]["answers"]
FERRY = {"ShipName": "Mar de Roses", "MMSI": "224000001", "Passengers": 1200, "Crew": 173}


def _sent(minute):
    return f"2026-07-01T10:{minute:02}:00+00:00"


def message(name, minute=0, kind="Alert", cites=(), status="Actual", facts=FERRY, response=None):
    """`cites` holds pairs of name and minute. Without `facts`, it has no info at all."""
    references = " ".join(f"ferry,{each},{_sent(at)}" for each, at in cites)
    parameters = "".join(
        f"<parameter><valueName>{key}</valueName><value>{escape(str(value))}</value></parameter>"
        for key, value in ({"Mayday": "true"} | (facts or {})).items()
    )
    info = f"""<info><category>Rescue</category><event>Maritime accident</event>
        {f"<responseType>{response}</responseType>" if response else ""}
        <urgency>Immediate</urgency><severity>Extreme</severity><certainty>Observed</certainty>
        <headline>Message {name}</headline>{parameters}</info>"""
    return f"""<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
        <identifier>{name}</identifier><sender>ferry</sender><sent>{_sent(minute)}</sent>
        <status>{status}</status><msgType>{kind}</msgType><scope>Public</scope>
        {f"<references>{references}</references>" if cites else ""}
        {"" if facts is None else info}</alert>""".encode()


async def deliver(ship, centre, *documents, roles=()):
    """One at a time, so that they arrive in this order."""
    for document in documents:
        alerted = Alerted("mayday", packed(document), roles)
        await ship.core.database.write(
            lambda tx, alerted=alerted: ship.core.outbox.send(tx, centre.unit, alerted, urgent=True)
        )
        await ship.settled()


def item(case, fact):
    return next(each for each in case.assessment.facts if each.fact == fact)


def kinds(case):
    return [entry.kind for entry in case.timeline]
