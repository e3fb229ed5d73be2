"""Alerts, drafts and documents that the CAP tests share."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

from lxml import etree

from talaia.formats import cap
from tests.support.shared import shared_data

MADRID = ZoneInfo("Europe/Madrid")
SENT = datetime(2026, 8, 1, 16, 35, tzinfo=MADRID)
SQUARE = "42.3,2.8 42.3,2.9 42.4,2.9 42.4,2.8 42.3,2.8"
FIRE = {
    "msgType": "Standard",
    "event": "Forest Fire",
    "severity": "Severe",
    "certainty": "Observed",
    "scope": "Public",
    "responseType": "Evacuate",
    "urgency": "Immediate",
    "onsetDate": "01:08:2026;16:30",
    "expirationDate": "02:08:2026;08:00",
    "area": {"circleDesc": "La Jonquera", "circle": "42.4197,2.8744 5"},
    "sender": "Bombers de Catalunya",
}
DOCUMENT = f"""<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
<identifier>A-1</identifier>
<sender>ops@example.org</sender>
<sent>2026-08-01T10:00:00+02:00</sent>
<status>Actual</status>
<msgType>Alert</msgType>
<scope>Public</scope>
<info>
<language>ca-ES</language>
<category>Met</category>
<event>Inundació</event>
<urgency>Expected</urgency>
<severity>Severe</severity>
<certainty>Likely</certainty>
<expires>2026-08-01T20:00:00+02:00</expires>
<area>
<areaDesc>Empordà</areaDesc>
<polygon>{SQUARE}</polygon>
</area>
</info>
</alert>"""


def draft(identifier="GI-42", **items):
    result = cap.Draft(identifier=identifier)
    for item, value in {**FIRE, **items}.items():
        result = cap.set_item(result, item, value, zone=MADRID)
    return result


def alert(identifier="GI-42", languages=cap.LANGUAGES, **items):
    return cap.build_alert(draft(identifier, **items), SENT, languages)


def read_changed(old, new):
    assert old in DOCUMENT
    return cap.read_alert(DOCUMENT.replace(old, new).encode())


@cache
def _schema():
    return etree.XMLSchema(file=str(shared_data("schemas", "cap", "CAP-v1.2.xsd")))


def assert_valid(data):
    _schema().assertValid(etree.fromstring(data))
