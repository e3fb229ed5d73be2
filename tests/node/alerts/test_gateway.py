"""The /IG API, called as a third party's program calls it."""

import asyncio
import base64
from datetime import datetime, timedelta
from urllib.parse import quote
from zoneinfo import ZoneInfo

import aiohttp
import pytest

from talaia.formats import cap
from tests.formats.cap.samples import SQUARE, assert_valid
from tests.node.alerts.support import IN_FRENCH, PICTURE, arrival, fire, person
from tests.support.shared import shared_data
from tests.support.waiting import PATIENCE_S
from tests.wire.callers import Caller

BAD, MISSING = (400, "bad_request"), (404, "not_found")
MANDATORY = [
    *["msgType", "event", "severity", "certainty", "scope"],
    *["responseType", "urgency", "onsetDate", "area", "sender"],
]


class Message:
    def __init__(self, caller, ids):
        self.caller, self.ids = caller, ids
        self.pair = quote(f"{ids['incidentId']}:{ids['messageId']}", safe=":")

    @classmethod
    async def new(cls, caller, items=(), **body):
        message = cls(caller, await caller.ok("POST", "/IG/new", body))
        for item, value in dict(items).items():
            assert (await message.post("set", item, value)).status == 200
        return message

    async def post(self, command, item="", value="", language="en-GB", caller=None):
        body = self.ids | {"selectedItem": item, "itemValue": value, "language": language}
        return await (caller or self.caller).send("POST", f"/IG/{command}", body)

    async def check(self, language="en-GB", caller=None):
        return await (caller or self.caller).ok("GET", f"/IG/checkMessage/{language}/{self.pair}")

    async def xml(self):
        async with self.caller.open("GET", f"/IG/getCap/en-GB/{self.pair}") as response:
            assert (response.status, response.content_type) == (200, "application/cap+xml")
            data = await response.read()
        assert_valid(data)
        return data

    async def cap(self):
        return cap.read_alert(await self.xml()).alert

    async def add_file(self, **options):
        url = f"http://127.0.0.1:{self.caller.port}/IG/addFile/en-GB/{self.pair}"
        headers = {"Authorization": f"Bearer {self.caller.token}"} | options.pop("headers", {})
        async with aiohttp.request("POST", url, headers=headers, **options) as response:
            return response.status, await response.json()


def form(content, filename="perímetre.png"):
    data = aiohttp.FormData({"note": "ignored"})
    data.add_field("file", content, filename=filename)
    return data


async def caller_as(node, name, role, *duties):
    await node.api.set_account(name, role, duties)
    return Caller.of_api(node, (await node.api.token(name)).token)


@pytest.fixture
def admin(owner):
    return Caller.of_api(owner)


async def test_ts_ig_01_a_dispatched_alert_is_shown_at_the_receiver(owner, reader, admin):
    message = await Message.new(admin, fire(addresses="Reader"))
    unfinished = await Message.new(admin, {"event": "Flood"})

    async with person(owner, "phone", "responder") as phone, asyncio.timeout(PATIENCE_S):
        stream = phone.follow_field()
        refusal = await unfinished.post("dispatch")
        assert refusal.refusal == BAD and "severity" in refusal.json["error"]
        assert (await message.post("dispatch")).json["state"] == "active"
        item = await anext(stream)
        await stream.aclose()

    assert item.essentials["headline"] == (await message.check("ca"))["header"]
    received = await arrival(reader, await message.cap())
    assert received.headline == IN_FRENCH
    theirs = await message.check("fr", Caller.of_api(reader))
    assert theirs["header"] == received.headline
    unknown = Message(admin, message.ids | {"messageId": "other"})
    assert (await unknown.post("dispatch")).refusal == MISSING


async def test_ts_ig_02_every_item_takes_a_right_value_and_refuses_a_wrong_one(admin):
    madrid = ZoneInfo("Europe/Madrid")
    onset = datetime(datetime.now(madrid).year + 1, 7, 1, 16, 30, tzinfo=madrid)
    german = {"language": "de-DE", "headline": "Waldbrand", "content": "Verlassen Sie den Ort."}
    items = {
        "msgType": ("Standard", "Rumour"),
        "event": ("Forest Fire", ""),
        "severity": ("Extreme", 5),
        "certainty": ("Likely", "Perhaps"),
        "scope": ("Private", "Secret"),
        "responseType": ("Shelter", "Panic"),
        "urgency": ("None", "Soon"),
        "onsetDate": (f"{onset:%d:%m:%Y;%H:%M}", "31:02:2030;10:00"),
        "expirationDate": (f"{onset + timedelta(days=1):%d:%m:%Y;%H:%M}", "tomorrow"),
        "area": ({"circleDesc": "La Jonquera", "circle": "42.42,2.87 5"}, {"circle": "95,2 5"}),
        "sender": ("Bombers de Catalunya", " "),
        "addresses": ('"First responder"', '"unclosed'),
        "web": ("https://example.org/fire", "example"),
        "uri": ("https://example.org/map.png", "map.png"),
        "channels": ("field, units", "pigeon"),
        "instruction": ("Close the windows.", ["a list"]),
        "language": (german, {"language": "de-DE"}),
    }
    message = await Message.new(admin)
    assert (await message.check())["complete"] == MANDATORY

    for item, (right, wrong) in items.items():
        before = await message.check()
        refusal = await message.post("set", item, wrong)
        assert refusal.refusal == BAD and item in refusal.json["error"]
        assert await message.check() == before
        answer = (await message.post("set", item, right)).json
        assert item not in answer["complete"]
        assert answer["freeText"] is (item in ("instruction", "language"))

    assert (answer["complete"], answer["problems"]) == ([], [])
    assert "Close the windows." in answer["content"]
    assert (await message.check("de-DE"))["header"] == "Waldbrand"
    assert (await message.check("tlh"))["header"] == answer["header"]
    info = (await message.cap()).info[0]
    assert (info.onset, info.urgency, info.severity) == (onset.isoformat(), "Unknown", "Extreme")
    assert (info.web, info.resource[0].uri) == (items["web"][0], items["uri"][0])
    assert (await message.post("set", "colour", "red")).refusal == BAD


async def test_any_ids_but_null_begin_a_message(owner, admin):
    printed = Message(admin, {"incidentId": "INC201529100941", "messageId": "1234567890"})
    odd = Message(admin, {"incidentId": "a:b/c d", "messageId": "é:1"})
    assert (await printed.post("set", "event", "")).refusal == BAD
    for ids in ({"incidentId": "null"}, {"messageId": None}, {"incidentId": 'a"b'}):
        assert (
            await Message(admin, printed.ids | ids).post("set", "event", "Flood")
        ).refusal == BAD
    assert (await admin.send("POST", "/IG/new", {"incidentId": "null"})).refusal == BAD
    assert await owner.api.alerts() == []

    for message in (printed, odd):
        await message.post("set", "event", "Flood")
        await message.post("set", "severity", "Minor")
        assert {"event", "severity"}.isdisjoint((await message.check())["complete"])
    assert len(await owner.api.alerts()) == 2


async def test_ts_ig_06_field_users_see_what_is_for_their_role(owner, admin):
    message = await Message.new(admin, fire(scope="Private", addresses='"Incident commander"'))
    commander = await caller_as(owner, "Ana", "responder", "incident commander")
    crew = await caller_as(owner, "Pau", "responder")
    check = f"/IG/checkMessage/en-GB/{message.pair}"
    assert (await commander.send("GET", check)).refusal == MISSING
    await message.post("dispatch")

    assert len(await commander.ok("GET", "/api/v1/field")) == 1
    assert "La Jonquera" in (await commander.ok("GET", check))["header"]
    assert await crew.ok("GET", "/api/v1/field") == await crew.ok("GET", "/api/v1/alerts") == []
    incident = message.ids["incidentId"]
    for path in (check, f"/IG/getCap/en/{message.pair}", f"/IG/filter/all/en/{incident}"):
        assert (await crew.send("GET", path)).refusal == MISSING


async def import_areas(owner, *files):
    for file in files:
        data = shared_data("areas", f"{file}.geojson").read_bytes()
        await Caller.of_api(owner).ok("POST", f"/api/v1/areas?level={file}", data)


async def test_ts_ig_07_predefined_areas_on_several_levels(owner, admin):
    await import_areas(
        owner, "departement-66-pyrenees-orientales", "communes-66-pyrenees-orientales"
    )
    message = await Message.new(admin, fire())

    answer = await message.post("set", "area", {"geocodes": "66, 66136"})

    assert "Pyrénées-Orientales, Perpignan" in answer.json["header"]
    department, town = (await message.cap()).info[0].area
    assert [area.geocode[0].value for area in (department, town)] == ["66", "66136"]
    west, south, east, north = cap.bounding_box([town])
    assert 2.8 < west < east < 3.0 and 42.6 < south < north < 42.8
    assert (await message.post("set", "area", {"geocodes": "66, 99999"})).refusal == BAD

    shown = await owner.api.alert(message.ids["messageId"])
    again = await owner.api.draft_alert(shown.work.items)
    assert (again.geometry, again.description) == (shown.geometry, shown.description)


async def test_ts_ig_08_circles_polygons_predefined_areas_and_addresses(owner, admin):
    await import_areas(owner, "communes-66-pyrenees-orientales")
    message = await Message.new(admin, fire())
    area = {"geocodes": "66136", "address": "Céret", "radius": 2}
    area |= {"circleDesc": "Pass", "circle": "42.46,2.86 3", "polyDesc": "Wood", "polygon": SQUARE}

    await message.post("set", "area", area)

    town, address, circle, polygon = (await message.cap()).info[0].area
    assert (town.area_desc, address.area_desc) == ("Perpignan", "Céret")
    assert address.circle[0].startswith("42.4") and address.circle[0].endswith(" 2")
    assert (circle.circle, polygon.polygon) == (["42.46,2.86 3"], [SQUARE])
    for wrong in ({"address": "Atlantis"}, {"address": "Céret", "radius": -1}, {}, "Céret", []):
        assert (await message.post("set", "area", wrong)).refusal == BAD


async def test_geojson_is_longitude_first_and_a_crossed_ring_is_refused(admin):
    message = await Message.new(admin, fire())

    def drawn(*ring):
        return {"polygon": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}}

    await message.post("set", "area", drawn([2.8, 42.3], [2.9, 42.3], [2.9, 42.4], [2.8, 42.4]))
    crossed = drawn([2.8, 42.3], [2.9, 42.4], [2.9, 42.3], [2.8, 42.4])
    refusal = await message.post("set", "area", crossed)

    assert refusal.refusal == BAD and "cross" in refusal.json["error"]
    assert (await message.cap()).info[0].area[0].polygon == [SQUARE]


async def test_ts_ig_09_a_private_message_names_its_groups(admin):
    message = await Message.new(admin, fire(scope="Private"))
    assert (await message.check())["complete"] == ["addresses"]
    assert (await message.post("dispatch")).refusal == BAD
    assert (await message.post("set", "addresses", "role=medic")).refusal == (400, "bad_rule")

    await message.post("set", "addresses", '"Sector commander" medics')
    await message.post("dispatch")

    alert = await message.cap()
    assert (alert.scope, cap.split_list(alert.addresses)) == (
        "Private",
        ["Sector commander", "medics"],
    )


async def test_ts_ig_10_only_a_token_of_this_node_is_let_in(owner, reader, admin):
    for stranger in (
        Caller(owner.api_port),
        Caller(owner.api_port, None, Caller.of_api(reader).token),
    ):
        assert (await stranger.send("POST", "/IG/new", {})).refusal == (401, "unauthorized")
    responder = await caller_as(owner, "Pau", "responder")
    assert (await responder.send("POST", "/IG/new", {})).refusal == (403, "forbidden")
    assert await owner.api.alerts() == []

    assert set(await admin.ok("POST", "/IG/new")) == {"incidentId", "messageId"}


async def test_ts_ig_11_a_picture_goes_with_the_message(owner, reader, admin):
    message = await Message.new(admin, fire(addresses="Reader"))
    cut_short = {"headers": {"Content-Type": "multipart/form-data; boundary=x"}, "data": b"--x\r\n"}
    for wrong in ({"data": PICTURE}, {"data": form(b"")}, cut_short):
        assert (await message.add_file(**wrong))[0] == 400
    assert (await message.add_file(data=form(PICTURE))) == (200, {"ack": "added file"})
    await message.post("dispatch")
    assert (await message.add_file(data=form(PICTURE, "late.png")))[0] == 400

    alert = await message.cap()
    assert base64.b64decode(alert.info[0].resource[0].deref_uri) == PICTURE
    received = await reader.api.alert((await arrival(reader, alert)).id)
    (file,) = received.files
    assert (file.name, file.media_type) == ("perímetre.png", "image/png")
    assert await reader.api.alert_file(received.id, file.number) == PICTURE


async def test_ts_ig_14_what_is_stored_is_cap(admin):
    message = await Message.new(admin, fire(event="Bees <&> wasps", severity="Nasty"))
    await message.post("dispatch")

    reading = cap.read_alert(await message.xml())

    assert reading.warnings == []
    assert [info.language[:2] for info in reading.alert.info] == [
        "ca",
        "en",
        "es",
        "fr",
        "it",
        "el",
    ]
    assert (reading.alert.info[0].event, reading.alert.incidents) == (
        "Bees <&> wasps",
        message.ids["incidentId"],
    )
    assert (await admin.send("GET", "/IG/getCap/en-GB/no:such")).refusal == MISSING
    assert (await admin.send("GET", "/IG/checkMessage/en-GB/no-colon")).refusal == BAD


async def test_ts_ig_15_nothing_goes_out_before_the_confirmation(owner):
    operator = await caller_as(owner, "Pau", "operator")
    approver = await caller_as(owner, "Ana", "approver")
    message = await Message.new(operator, fire())

    for _ in range(2):
        assert (await message.post("dispatch")).json["state"] == "pending"
    assert await owner.api.field_items() == []

    await message.check(caller=approver)
    await message.post("set", "responseType", "Shelter")
    assert (await message.post("dispatch", caller=approver)).refusal == BAD
    await message.post("dispatch")
    assert (await message.post("dispatch", caller=approver)).refusal == BAD
    assert await owner.api.field_items() == []

    await message.check(caller=approver)
    assert (await message.post("dispatch", caller=approver)).json["state"] == "active"
    assert len(await owner.api.field_items()) == 1


async def test_the_resets(admin):
    german = {"language": "de-DE", "headline": "Waldbrand", "content": "Gehen Sie."}
    message = await Message.new(admin, fire(language=german))
    await message.add_file(data=form(PICTURE))

    for item, value in (("removeLanguage", "de-DE"), ("removeResource", "file")):
        assert value in (await message.post("reset", item, value)).json["ack"]
        assert (await message.post("reset", item, value)).refusal == BAD
    before = await message.cap()
    assert len(before.info) == 6 and before.info[0].resource == []
    assert (await message.post("reset", "everything")).refusal == BAD

    answer = (await message.post("reset", "reset")).json
    assert answer["complete"] == [item for item in MANDATORY if item not in ("msgType", "area")]
    assert before.identifier.encode() in await message.xml()


async def test_combined_cancellation_and_the_filters(admin):
    first = await Message.new(admin, fire())
    incident = first.ids["incidentId"]
    second, kept, stored = [await Message.new(admin, fire(), incidentId=incident) for _ in range(3)]
    for message in (first, second, kept):
        await message.post("dispatch")
    one, two, three, four = (each.ids["messageId"] for each in (first, second, kept, stored))
    assert (await first.post("reset", "cancelmessageID", [one, "other"])).refusal == MISSING
    assert (await first.post("reset", "cancelmessageID", [one, four])).refusal == BAD

    answer = (await first.post("reset", "cancelmessageID", f"{one}, {two}")).json

    assert answer["ack"] == f"cancelled {one}, {two}"
    cancel = answer["messageId"]
    alert = await Message(admin, first.ids | {"messageId": cancel}).cap()
    assert alert.msg_type == "Cancel"
    assert set(cap.parse_references(alert.references)) == {
        cap.reference_to(await each.cap()) for each in (first, second)
    }
    assert (await first.post("reset", "cancelmessageID", one)).refusal == BAD
    for name, expected in {
        "all": {one, two, three, four, cancel},
        "sent": {one, two, three, cancel},
        "stored": {four},
        "cancelled": {one, two},
        "notCancelled": {three, four, cancel},
    }.items():
        found = await admin.ok("GET", f"/IG/filter/{name}/fr/{incident}")
        assert found["incidentId"] == incident
        assert {each["messageId"] for each in found["message"]} == expected
        for each in found["message"]:
            assert each["status"] == ("stored" if each["messageId"] == four else "sent")
            assert "feu de forêt" in each["headline"].lower()
            assert datetime.fromisoformat(f"{each['date']}T{each['time']}").tzinfo
        assert (await admin.send("GET", f"/IG/filter/{name}/fr/other")).refusal == MISSING
    assert (await admin.send("GET", f"/IG/filter/some/fr/{incident}")).refusal == BAD
