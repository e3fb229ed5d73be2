"""A scenario and other people's reports, written for these tests."""

import random
import re
from datetime import datetime, timedelta, timezone

from talaia.formats.edxl import (
    Distribution,
    Rival,
    Scenario,
    sitrep_content,
    sitrep_from_scenario,
    write_distribution,
)

NOW = datetime(2026, 7, 14, 16, 30, tzinfo=timezone(timedelta(hours=2)))
HOSTILE = [
    *("<b>", "</de:senderID>", "&amp;", "&", "]]>", "<!--payload-->", '"', "'", "%", "%zz", "\\"),
    *("#", "[", "{0}", "://", "Llívia", "l·l", "Αθήνα", "火", "🔥", "\u202e", "NaN", "a", "0"),
]
UNWRITABLE = ["\x00", "\x1b", "\ufffe", "\r\n", "\t", "  ", " ", "\u2028", "\x85", "\xa0"]


def hostile(rng, pieces=HOSTILE, most=6):
    return "".join(rng.choices(pieces, k=rng.randint(1, most)))


def feature(kind, name, shape, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": {"kind": kind, "name": name, **properties},
        "geometry": {"type": shape, "coordinates": coordinates},
    }


FIRE = Scenario(
    name="Incendi forestal a la Jonquera",
    fields={
        "description": "The fire crossed the border at 15:10 and is running south towards Capmany.",
        "TIPUS DE PERILL": "Feu de forêt",
        "status": "Actual",
        "Urgencia": "Inmediata",
        "Area": "Alt Empordà",
        "Casualties": 4,
        "Blessés": 3,
        "evacuated": 420,
        "Conditions": {"wind speed": 72, "Temperature": 34.5, "Winddirection": 340},
        "humidity": 18,
        "Instructions": "Keep the AP-7 closed. Confine Agullana.",
        "Σύνδεσμος": "Ελένη Παπαδοπούλου",
        "Water points": ["Darnius", "Capmany"],
    },
    features={
        "p1": feature(
            "perimeter",
            "Front at 16:00",
            "Polygon",
            [
                [
                    [2.85, 42.46],
                    [2.84, 42.42],
                    [2.87, 42.38],
                    [2.92, 42.39],
                    [2.89, 42.45],
                    [2.85, 42.46],
                ]
            ],
        ),
        "b1": feature("road block", "AP-7, exit 2", "Point", [2.9, 42.36], since="15:40"),
        "b2": feature("Road_Block", "N-II", "LineString", [[2.88, 42.41], [2.91, 42.37]]),
        "r1": feature("resource", "SDIS 66, 12 engines", "Point", [2.82, 42.47]),
    },
    links={"7f3a9c": "Fire spread simulation, 6 hours"},
    conflicts={"Casualties": [Rival("SDIS 66", 6)]},
    members=["Bombers de Catalunya", "SDIS 66"],
)


def report_of(scenario):
    return sitrep_from_scenario(
        scenario, message_id="m-1", prepared_by="Bombers de Catalunya", prepared_at=NOW
    )


def enveloped(*documents, **attributes):
    defaults = {"status": "Actual", "contents": tuple(map(sitrep_content, documents))}
    return write_distribution(
        Distribution(
            distribution_id="d-1",
            sender_id="bombers",
            sent=NOW,
            expires=NOW,
            **defaults | attributes,
        )
    )


def foreign(body):
    """In the earlier spelling, with its values wrapped in lists."""
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<SitRep xmlns="urn:oasis:names:tc:emergency:EDXL:SitRep:1.0" xmlns:gml="http://www.opengis.net/gml/3.2"
  xmlns:ct="urn:oasis:names:tc:emergency:edxl:ct:1.0"
  xmlns:n="urn:oasis:names:tc:emergency:edxl:ciq:1.0:xnl">
  <MessageID>GR-17</MessageID>
  <PreparedBy><ct:PersonDetails><n:PersonName><n:NameElement>Ελένη</n:NameElement>
    <n:NameElement>Παππά</n:NameElement></n:PersonName></ct:PersonDetails>
    <ct:TimeValue>2026-07-14T16:30:00+02:00</ct:TimeValue></PreparedBy>
  <ReportNumber>3</ReportNumber>
  <ReportTitle>Πλημμύρα στη Μάνδρα</ReportTitle>
  <IncidentID>F-1</IncidentID>
  <Severity><SeverityDefault><ct:ValueListURI>urn:x</ct:ValueListURI><ct:Value>Severe</ct:Value>
    </SeverityDefault></Severity>
  <ReportingLocation><ct:EDXLGeoLocation><gml:Point gml:id="a"><gml:pos>38.07 23.5</gml:pos>
    </gml:Point></ct:EDXLGeoLocation></ReportingLocation>
  <Report>{body}</Report>
</SitRep>""".encode()


CASUALTIES = foreign("""
    <SummaryCount><CasualtyAndIllnessCountCategory><CountCategory>
      <ct:ValueListURI>urn:x</ct:ValueListURI><ct:Value>Fatalities</ct:Value></CountCategory>
      <Estimate>true</Estimate></CasualtyAndIllnessCountCategory>
      <ResponderSummaryCount>0</ResponderSummaryCount>
      <NonResponderSummaryCount>2</NonResponderSummaryCount></SummaryCount>
    <SummaryCount><CasualtyAndIllnessCountCategory>Missing</CasualtyAndIllnessCountCategory>
      <NonResponderSummaryCountToDate>5</NonResponderSummaryCountToDate>
      <ShelterCountEstimate>80</ShelterCountEstimate></SummaryCount>""")
MANAGEMENT = foreign("""
    <SituationSummary><IncidentCause>Cloudburst</IncidentCause><PrimaryHazards>Flood</PrimaryHazards>
      <PropertyDamage><Kind>Homes</Kind><NumberDamaged>120</NumberDamaged></PropertyDamage>
      <PropertyDamage><Kind>Shops</Kind><NumberDamaged unit="premises">30</NumberDamaged>
      </PropertyDamage>
      <WeatherEffects><ct:METARReadings><ct:TempC>12.5</ct:TempC><ct:WindSpeedkt>20</ct:WindSpeedkt>
      </ct:METARReadings></WeatherEffects></SituationSummary>""")


def lower_camel(document):
    return re.sub(rb"(</?(?:ct:|n:)?)([A-Z])(?=[a-z])", lambda at: at[1] + at[2].lower(), document)


def damaged(data, seed):
    """The file with a few bytes, words or lines changed, cut out or repeated."""
    rng = random.Random(seed)
    words = [b"", b"-1", b"1e999", b"NaN", b"null", b"[]", b"{}", b"9" * 30, b"0", b"true", b"x y"]
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        values = list(
            re.finditer(rb'(?<=>)[^<>]+(?=</)|-?\d+\.?\d*|"[^"]*"(?!:)|\[[^\[\]]*\]', data)
        )
        elements = list(re.finditer(rb"<([\w:]+)[^<>]*>[^<>]*</\1>", data))
        move = rng.randrange(6)
        if move < 3 and values:
            start, end = rng.choice(values).span()
            data[start:end] = rng.choice([*words, rng.choice(values)[0]])
        elif move == 3 and elements:
            start, end = rng.choice(elements).span()
            data[start:end] = data[start:end] * rng.choice((0, 2))
        elif move == 4:
            del data[at : at + rng.choice((1, 20, len(data)))]
        else:
            data[at : at + 1] = bytes([rng.choice((0, 1, 127, 128, 255, rng.randrange(256)))])
    return bytes(data)
