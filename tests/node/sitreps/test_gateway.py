"""`/IG/sitrep`, called as another system would, with the gateway's test plan."""

import base64
import json
import re
from datetime import UTC, datetime, timedelta

import aiohttp
from lxml import etree

from talaia.formats import edxl
from tests.formats.edxl.samples import CASUALTIES
from tests.node.sitreps.support import SITREP, field, held
from tests.support.checks import refused
from tests.support.waiting import eventually

EXPIRES = f"{datetime.now(UTC) + timedelta(days=2):%Y-%m-%dT%H:%M}"
BODY = {
    "senderID": "sala@bombers.example",
    "dateTimeExpires": EXPIRES,
    "distributionStatus": "Actual",
    "confidentiality": "Classified",
    "Language": "es-ES",
    "recipientRole": "Incident commander",
    "address": "Polizia Municipale",
    "area": {"circleDesc": "Front", "circle": "42.42,2.87 5"},
    "sitrep": base64.encodebytes(SITREP).decode(),
}


async def call(client, method, path, body=None):
    url = f"{client.url}/IG/sitrep/{path}"
    async with client._session.request(method, url, json=body) as response:
        return response.status, await response.text()


async def stored(client, incident="F-17", **changes):
    status, message = await call(client, "POST", f"set/{incident}", BODY | changes)
    assert status == 200, message
    return message


async def dispatched(client, incident="F-17", **changes):
    message = await stored(client, incident, **changes)
    assert await call(client, "POST", f"dispatch/{incident}:{message}") == (
        200,
        "dispatched message",
    )
    return message


async def filtered(client, name):
    status, text = await call(client, "GET", f"filter/{name}/en-GB/F-17")
    assert status == 200 and json.loads(text)["incidentId"] == "F-17"
    return [(entry["messageId"], entry["status"]) for entry in json.loads(text)["message"]]


async def newest_envelope(client):
    return edxl.read_distribution(await client.sitrep_document((await held(client))[0]))


async def test_ts_ig_06_a_field_user_with_partial_access_sees_what_is_for_their_role(owner, user):
    commander = await user(owner, "Núria", "incident commander")
    other = await user(owner, "Pere", "First responder")
    message = await stored(owner.api)
    [report] = await held(owner.api)
    assert await held(commander) == [] and await field(commander) == {}

    assert (await call(commander, "POST", f"dispatch/F-17:{message}"))[0] == 403
    assert (await call(owner.api, "POST", f"dispatch/F-17:{message}"))[0] == 200

    assert list(await field(commander)) == [report]
    assert await filtered(commander, "all") == [(message, "sent")]
    assert await field(other) == {}
    assert (await call(other, "GET", "filter/all/en-GB/F-17"))[0] == 404
    for request in (other.sitrep, other.sitrep_document, other.sitrep_pdf):
        await refused(request(report), "not_found")
    assert (await call(commander, "POST", "set/F-17", BODY))[0] == 403
    assert (await call(commander, "DELETE", f"rmv/F-17:{message}:Owner"))[0] == 403


async def test_ts_ig_07_and_08_areas_of_every_type_go_into_the_envelope(owner, towns):
    drawn = {"polyDesc": "Sector B", "polygon": "42.1,2.1 42.1,2.2 42.2,2.2 42.1,2.1"}
    await dispatched(owner.api, area=BODY["area"] | drawn | {"geocodes": "01001, town:02001"})

    [group] = (await newest_envelope(owner.api)).target_areas
    jonquera, _, codes, circle, polygon = group.places
    assert (2.8, 42.4) in jonquera.positions and codes.values == ("01001", "02001")
    assert circle == edxl.Circle((2.87, 42.42), 5) and polygon.positions[1] == (2.2, 42.1)
    assert (await owner.api.sitreps())[0].area == ["la Jonquera", "Sant Pau", "Front", "Sector B"]
    status, text = await call(owner.api, "POST", "set/F-17", BODY | {"area": {"geocodes": "99"}})
    assert status == 400 and "'99'" in text


async def test_codes_pass_unchecked_through_a_node_that_has_no_areas(owner):
    await dispatched(owner.api, area={"geocodes": "17086,17087"})
    [group] = (await newest_envelope(owner.api)).target_areas
    assert group.places == (edxl.Geocode("geocode", ("17086", "17087")),)
    assert any("unchecked" in warning for warning in (await owner.api.sitreps())[0].warnings)


async def test_ts_ig_10_options_describe_set_to_a_caller_with_a_token(owner, reader):
    status, text = await call(owner.api, "GET", "options")
    described = json.loads(text)["set"]
    assert status == 200 and list(described) == list(BODY)
    assert all(
        list(item) == ["type", "itemValue", "default", "required"] for item in described.values()
    )
    assert described["address"]["itemValue"] == ["Reader", "Free Text"]
    assert described["area"]["itemValue"]["polyDesc"]["required"] == "if polygon is set"
    for key in ("distributionStatus", "confidentiality", "Language", "recipientRole"):
        for value in described[key]["itemValue"]:
            await dispatched(owner.api, **{key: value})
    for key, item in described.items():
        without = {name: value for name, value in BODY.items() if name != key}
        status, _ = await call(owner.api, "POST", "set/F-17", without)
        assert status == (400 if item["required"] else 200), key

    assert (await call(owner.api, "POST", "options"))[0] == 405
    async with aiohttp.request("GET", f"{owner.api.url}/IG/sitrep/options") as response:
        assert response.status == 401


async def test_ts_ig_13_a_dispatched_report_is_shown_in_the_field_at_another_unit(
    federation, owner, user
):
    police = await federation.add("Polizia Municipale", settings={"language": "it"})
    commander = await user(police, "Giulia", "Incident commander")
    message = await dispatched(owner.api)
    assert re.fullmatch(r"INC\d{14}", message)

    [essentials] = (await eventually(lambda: field(commander))).values()
    assert (essentials["unit"], essentials["area"]) == ("Owner", ["Front"])
    assert ["Feriti", "3"] in essentials["casualties"]
    assert len(json.dumps(essentials)) < 2000

    for wrong in ("F-17:INC20000101000000", f"F-18:{message}", "F-17"):
        assert (await call(owner.api, "POST", f"dispatch/{wrong}"))[0] == 404


async def test_ts_ig_14_the_message_is_a_standard_envelope_around_the_given_bytes(owner, schema):
    await dispatched(owner.api, sitrep=base64.b64encode(CASUALTIES).decode())

    [report] = await held(owner.api)
    schema.assertValid(etree.fromstring(await owner.api.sitrep_document(report)))
    envelope = await newest_envelope(owner.api)
    assert [content.data for content in envelope.contents] == [CASUALTIES]
    assert (envelope.sender_id, envelope.language) == ("sala@bombers.example", "es-ES")
    assert (envelope.status, envelope.confidentiality) == ("Actual", "Classified")
    assert envelope.expires.isoformat().startswith(EXPIRES)
    assert envelope.recipient_roles[0].values == ("Incident commander",)
    assert envelope.addresses[0].values == ("Polizia Municipale",)
    assert envelope.incident_ids == ("F-17",)


async def test_set_refuses_each_wrong_value_by_its_cause_and_stores_nothing(owner):
    crossed = "42,2 43,3 42,3 43,2 42,2"
    for key, value, cause in [
        ("senderID", " ", "sender"),
        ("dateTimeExpires", "tomorrow", "not a date"),
        ("dateTimeExpires", "2019-08-28T11:08", "has passed"),
        ("distributionStatus", "Real", "Exercise"),
        ("confidentiality", "Secret", "Unclassified"),
        ("Language", "en GB", "language"),
        ("recipientRole", "Mayor", "recipientRole"),
        ("recipientRole", [], "recipientRole"),
        ("address", "", "address"),
        ("address", "country!=FR", "access rule"),
        ("area", {}, "area"),
        ("area", {"radius": 5}, "radius"),
        ("area", {"circle": "42,2 5"}, "circleDesc"),
        ("area", {"circle": "142,2 5", "circleDesc": "A"}, "off the Earth"),
        ("area", {"polygon": crossed}, "polyDesc"),
        ("area", {"polygon": crossed, "polyDesc": "A"}, "crosses itself"),
        ("sitrep", "<sitRep/>", "base64"),
        ("sitrep", "", "empty"),
        ("sitrep", base64.b64encode(b"<alert/>").decode(), "not a situation report"),
        ("sitrep", base64.b64encode(SITREP[:-20]).decode(), "line"),
    ]:
        status, text = await call(owner.api, "POST", "set/F-17", BODY | {key: value})
        assert status == 400 and cause in json.loads(text)["error"], (key, text)
    assert await held(owner.api) == []


async def test_the_filters_follow_dispatch_and_removal(owner):
    api = owner.api
    draft, dropped = await stored(api), await stored(api)
    sent, withdrawn = await dispatched(api), await dispatched(api)
    elsewhere = await dispatched(api, "urn:fire:18")

    assert (await call(api, "DELETE", f"rmv/F-17:{dropped}:Reader"))[0] == 404
    for reference in (f"F-17:{dropped}", f"F-17:{withdrawn}", f"urn:fire:18:{elsewhere}"):
        assert (await call(api, "DELETE", f"rmv/{reference}:owner"))[0] == 200
        assert (await call(api, "DELETE", f"rmv/{reference}:Owner"))[0] == 404
        assert (await call(api, "POST", f"dispatch/{reference}"))[0] == 404

    standing = [(draft, "stored"), (sent, "sent")]
    assert await filtered(api, "all") == await filtered(api, "notCancelled") == standing
    assert await filtered(api, "stored") == standing[:1]
    assert await filtered(api, "sent") == standing[1:]
    assert await filtered(api, "cancelled") == [(withdrawn, "cancelled")]
    [entry] = json.loads((await call(api, "GET", "filter/sent/F-17"))[1])["message"]
    assert list(entry) == ["messageId", "date", "time", "status", "LUID"]
    assert (await call(api, "GET", "filter/recent/en-GB/F-17"))[0] == 400
    assert (await call(api, "GET", "filter/all/en-GB/F-99"))[0] == 404
