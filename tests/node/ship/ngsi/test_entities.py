"""Entities over HTTP, with ETSI's statuses."""

import asyncio
import copy
import json
import threading
from urllib.parse import quote

import pytest

from talaia.node.ship.ngsi import batch_routes, limits, search
from tests.node.ship.ngsi.support import LD, NULL, Ngsi, fresh, link, point, prop
from tests.support.checks import refused
from tests.support.shared import shared_data
from tests.support.waiting import PATIENCE_S, eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

BAD_DATA, NOT_FOUND = (400, "BadRequestData"), (404, "ResourceNotFound")
SUITE = "https://forge.etsi.org/rep/cim/ngsi-ld-test-suite/-/raw/develop/resources/jsonld-contexts/"
MODELS = (
    "https://raw.githubusercontent.com/smart-data-models/{}/master/context.jsonld",
    "https://smart-data-models.github.io/{}/context.jsonld",
)


async def register_published_contexts(api):
    for file in shared_data("ngsi-ld", "contexts").glob("ngsi-ld-test-suite*"):
        await api.add_ship_context(SUITE + file.name, json.loads(file.read_text()))
    for file in shared_data("ngsi-ld", "smart-data-models").glob("*/context.jsonld"):
        for url in MODELS:
            await api.add_ship_context(url.format(file.parent.name), json.loads(file.read_text()))


async def test_etsis_own_payloads_come_back_as_they_were_sent(ngsi):
    await register_published_contexts(ngsi.api)
    context = link(f"{SUITE}ngsi-ld-test-suite-compound.jsonld")
    files = sorted(shared_data("ngsi-ld", "etsi-test-suite", "entities").iterdir())
    assert len(files) == 15
    for file in files:
        sent = json.loads(file.read_text()) | {"id": f"urn:ngsi-ld:{file.name}"}
        reply = await ngsi.send("POST", "entities/", sent, LD if "@context" in sent else context)
        if "invalid" in file.name:
            assert reply.problem == BAD_DATA
            continue
        assert reply.status == 201, reply.json
        sent.pop("@context", None)
        assert await ngsi.get(reply.headers["Location"], context) == sent
        # The concise form loses nothing.
        concise = await ngsi.get(reply.headers["Location"], context, format="concise")
        await ngsi.ok(204, "PUT", reply.headers["Location"], concise, context)
        assert await ngsi.get(reply.headers["Location"], context) == sent

    assert await ngsi.ids(type="Vehicle") == []
    assert len(await ngsi.ids(context, type="Vehicle")) == 2
    assert len(await ngsi.ids(type="https://ngsi-ld-test-suite/context#Vehicle")) == 2
    for file in shared_data("ngsi-ld", "etsi-test-suite", "subscriptions").iterdir():
        sent = json.loads(file.read_text()) | {"id": f"urn:ngsi-ld:{file.name}"}
        sent["notification"]["endpoint"]["uri"] = f"{ngsi.origin}/nowhere"
        reply = await ngsi.send(
            "POST", "subscriptions/", sent, LD if "@context" in sent else context
        )
        if "invalid" in file.name:
            assert reply.problem == BAD_DATA
            continue
        read = await ngsi.get(reply.headers["Location"], context)
        assert read.pop("status") == ("paused" if "inactive" in file.name else "active")
        assert read == {k: v for k, v in sent.items() if k != "@context" and v is not None}
        await ngsi.ok(204, "DELETE", reply.headers["Location"])


async def test_smart_data_models_are_taken_normalized_and_as_key_values(ngsi):
    await register_published_contexts(ngsi.api)
    files = sorted(shared_data("ngsi-ld", "smart-data-models").glob("*/*/examples/*.jsonld"))
    assert len(files) == 6
    for file in files:
        sent = json.loads(file.read_text())
        path = f"entities/{sent['id']}"
        await ngsi.ok(201, "POST", "entities", sent, LD)
        read = await ngsi.get(path, link(sent.pop("@context")[-1]), options="keyValues")
        assert read == {
            name: value["value"]
            if "normalized" in file.name and name not in ("id", "type")
            else value
            for name, value in sent.items()
            if name not in ("createdAt", "modifiedAt")
        }
        await ngsi.ok(204, "DELETE", path)


async def test_each_way_of_changing_an_entity(ngsi):
    kind = fresh()
    id = await ngsi.create(kind, speed=prop(5, unitCode="KNT"), crew=prop({"deck": 4, "engine": 2}))
    path = f"entities/{id}"
    again = await ngsi.send("POST", "entities", {"id": id, "type": kind})
    assert again.problem == (409, "AlreadyExists")

    await ngsi.ok(204, "PATCH", f"{path}/attrs/speed", {"value": 6})
    assert (await ngsi.get(path))["speed"] == prop(6, unitCode="KNT")
    await ngsi.update(id, speed=prop(7), flag=prop("GR"))
    assert (await ngsi.get(path))["speed"] == prop(7)

    both = {"flag": prop("MT"), "port": prop("Chios")}
    outcome = await ngsi.ok(207, "POST", f"{path}/attrs", both, options="noOverwrite")
    assert (outcome["updated"], outcome["notUpdated"][0]["attributeName"]) == (["port"], "flag")
    assert (await ngsi.values(id))["flag"] == "GR"
    await ngsi.ok(204, "POST", f"{path}/attrs/", both)

    await ngsi.ok(204, "PATCH", path, {"crew": prop({"engine": NULL, "hotel": 9}), "port": NULL})
    await ngsi.ok(204, "PUT", f"{path}/attrs/speed", {"type": "Relationship", "object": "urn:a:b"})
    own = {"id": id, "type": kind}
    crew = {"deck": 4, "hotel": 9}
    assert await ngsi.values(id) == own | {"speed": "urn:a:b", "crew": crew, "flag": "MT"}
    assert (await ngsi.send("PATCH", f"{path}/attrs/speed", {"value": 1})).problem == BAD_DATA

    await ngsi.ok(204, "DELETE", f"{path}/attrs/crew")
    for method in ("DELETE", "PATCH", "PUT"):
        assert (await ngsi.send(method, f"{path}/attrs/crew", prop(1))).problem == NOT_FOUND
    await ngsi.ok(204, "PUT", path, {"type": "Other" + kind, "a": 1})
    assert await ngsi.ids(type=kind) == [] and await ngsi.ids(type="Other" + kind) == [id]
    assert (await ngsi.send("DELETE", path, type=kind)).problem == NOT_FOUND
    await ngsi.ok(204, "DELETE", path)
    for method, rest in [("GET", ""), ("DELETE", ""), ("PATCH", "/attrs"), ("POST", "/attrs")]:
        assert (await ngsi.send(method, path + rest, {"a": 1})).problem == NOT_FOUND


async def test_instances_are_told_apart_by_their_dataset(ngsi):
    id = await ngsi.create(fresh(), speed=[prop(5), prop(6, datasetId="urn:gps:1")])
    speed = f"entities/{id}/attrs/speed"
    await ngsi.ok(204, "PATCH", speed, {"value": 7, "datasetId": "urn:gps:1"})

    assert (await ngsi.values(id))["speed"] == {"dataset": {"@none": 5, "urn:gps:1": 7}}
    assert (await ngsi.values(id, datasetId="urn:gps:1"))["speed"] == 7
    await ngsi.ok(204, "DELETE", speed)
    assert (await ngsi.values(id))["speed"] == 7
    await ngsi.ok(204, "DELETE", speed, deleteAll="true")
    assert "speed" not in await ngsi.values(id)


async def test_a_refused_change_leaves_nothing_behind(ngsi):
    id = await ngsi.create(fresh(), a=1, location=point(2, 41))
    before = await ngsi.get(f"entities/{id}", options="sysAttrs")
    reply = await ngsi.send("PATCH", f"entities/{id}", {"a": 2, "location": {"value": "here"}})

    assert reply.problem == BAD_DATA
    await ngsi.update(id, a=1)
    assert await ngsi.get(f"entities/{id}", options="sysAttrs") == before
    await ngsi.update(id, a=True)
    assert (await ngsi.values(id))["a"] is True


async def test_a_merge_of_key_values_keeps_each_type(ngsi):
    old, new = "2025-01-01T00:00:00Z", "2025-06-01T10:00:00Z"
    id = await ngsi.create(
        fresh(),
        owner={"object": "urn:c:1"},
        label={"languageMap": {"en": "Ship"}},
        speed=[prop(1, observedAt=old), prop(2, datasetId="urn:d:1")],
    )
    path, asked = f"entities/{id}", {"options": "keyValues", "lang": "fr"}
    sent = {"owner": "urn:c:2", "label": "Navire", "home": {"type": "Port", "value": 1}}
    sent["speed"] = {"dataset": {"@none": 3, "urn:d:1": 4}}
    await ngsi.ok(204, "PATCH", path, sent, observedAt="2025-06-01T12:00:00+02:00", **asked)

    stored = await ngsi.get(path)
    assert stored["owner"] == {"type": "Relationship", "object": "urn:c:2"}
    assert stored["label"]["languageMap"] == {"en": "Ship", "fr": "Navire"}
    assert stored["home"] == prop(sent["home"])
    assert stored["speed"] == [prop(3, observedAt=new), prop(4, datasetId="urn:d:1")]
    await ngsi.ok(400, "PATCH", path, {"owner": "no URI"}, **asked)
    await ngsi.update(id, depth=prop(1, observedAt="2025-06-01T07:00:00-03:00"))
    assert (await ngsi.get(path))["depth"]["observedAt"] == new


async def test_a_client_that_takes_only_json_gets_it_with_an_inline_context(ngsi):
    query = {"type": "Query", "q": "none", "@context": {"none": "urn:x:none"}}
    for accept, given in [("application/json",) * 2, ("*/*", "application/ld+json")]:
        reply = await ngsi.send("POST", "entityOperations/query", query, LD | {"Accept": accept})
        assert reply.headers["Content-Type"] == given


async def test_stored_contexts_are_listed_by_kind_and_described(ngsi):
    path = (await ngsi.send("POST", "jsonldContexts", {"@context": {}})).headers["Location"]
    about = await ngsi.get(path, details="true")
    assert about["URL"] == ngsi.origin + path and about["createdAt"].endswith("Z")
    assert about["URL"] in await ngsi.get("jsonldContexts", kind="Hosted")
    assert about["URL"] not in await ngsi.get("jsonldContexts", kind="Cached")


async def test_long_searches_leave_readers_for_the_rest_of_the_ship(ngsi, monkeypatch):
    begun, may_end = [], threading.Event()

    def endless(*_):
        begun.append(1)
        may_end.wait(PATIENCE_S)
        return search.Page([], False, None)

    monkeypatch.setattr(search, "page", endless)
    searches = asyncio.gather(*(ngsi.ids(type="T") for _ in range(6)))
    await eventually(lambda: len(begun) >= limits.QUERIES_AT_ONCE)
    await ngsi.ok(404, "GET", "entities/urn:not:there")
    running = len(begun)
    may_end.set()
    assert (running, await searches) == (limits.QUERIES_AT_ONCE, [[]] * 6)


async def test_batches_report_each_entity(ngsi, monkeypatch):
    monkeypatch.setattr(batch_routes, "ENTITIES_AT_ONCE", 2)
    kind = fresh()
    one, two, bad = ({"id": f"urn:{kind}:{n}", "type": kind, "a": n} for n in range(3))
    bad["hum%"] = 1

    def batch(status, operation, body, **query):
        return ngsi.ok(status, "POST", f"entityOperations/{operation}", body, **query)

    assert await batch(201, "create", [one]) == [one["id"]]
    outcome = await batch(207, "create", [one, bad, two])
    assert outcome["success"] == [two["id"]]
    assert [e["error"]["status"] for e in outcome["errors"]] == [409, 400]
    await batch(204, "upsert", [one | {"b": 1}, two | {"b": 1}])
    await batch(204, "upsert", [one], options="update")
    await batch(204, "upsert", [two])
    assert await ngsi.ids(type=kind, q="b") == [one["id"]]
    await batch(204, "update", [one | {"a": 9, "c": 1}], options="noOverwrite")
    await batch(204, "merge", [{"id": one["id"], "b": NULL}])
    assert await ngsi.values(one["id"]) == one | {"c": 1}
    query = {"type": "Query", "entities": [{"type": kind}], "q": "a==1", "pick": ["id"]}
    assert await batch(200, "query", query) == [{"id": two["id"]}]
    assert (await batch(207, "delete", [one["id"], bad["id"]]))["success"] == [one["id"]]
    await batch(400, "upsert", [])
    await batch(413, "upsert", [two] * 1001)


async def test_pages_and_counts_with_and_without_a_filter(ngsi):
    kind = fresh()
    entities = [{"id": f"urn:{kind}:{n:03}", "type": kind, "n": n} for n in range(620)]
    await ngsi.ok(201, "POST", "entityOperations/create", entities)

    assert len(await ngsi.ids(type=kind)) == 20
    for more, expected in [({}, entities), ({"q": "n>=100"}, entities[100:])]:
        query = {"type": kind, "limit": 250, "count": "true", "options": "keyValues"}
        reply = await ngsi.send("GET", "entities/", **query, **more)
        found = reply.json
        for _ in range(2):
            assert reply.headers["NGSILD-Results-Count"] == str(len(expected))
            [following] = [one for one in reply.headers.getall("Link") if 'rel="next"' in one]
            reply = await ngsi.send("GET", following[1:].partition(">")[0])
            found += reply.json
        assert found == expected
        assert 'rel="next"' not in "".join(reply.headers.getall("Link"))
    reply = await ngsi.send("GET", "entities", type=kind, limit=0, count="true", idPattern="7$")
    assert (reply.json, reply.headers["NGSILD-Results-Count"]) == ([], "62")
    assert (await ngsi.get(f"types/{kind}"))["entityCount"] == 620
    assert kind in (await ngsi.get("types"))["typeList"]
    assert kind in (await ngsi.get("attributes/n"))["typeNames"]


async def test_forms_of_a_reply(ngsi):
    kind = fresh()
    name = {"type": "LanguageProperty", "languageMap": {"el": "Χίος", "en": "Chios"}}
    id = await ngsi.create(kind, name=name, location=point(26.1, 38.4), berths=3)
    near = {"georel": "near;maxDistance==900", "geometry": "Point", "coordinates": "[26.11,38.4]"}

    collection = await ngsi.get("entities", {"Accept": "application/geo+json"}, type=kind, **near)
    assert [f["geometry"] for f in collection["features"]] == [point(26.1, 38.4)]
    assert "@context" in await ngsi.get(f"entities/{id}", {"Accept": "application/ld+json"})
    assert await ngsi.values(id, lang="fr,en-GB;q=0.5", pick="name") == {"name": "Chios"}
    assert (await ngsi.values(id, attrs="berths")).keys() == {"id", "type", "berths"}
    assert (await ngsi.values(id, omit="name,location")).keys() == {"id", "type", "berths"}
    assert (await ngsi.send("GET", f"entities/{id}", attrs="absent")).problem == NOT_FOUND


async def test_an_id_may_be_a_url(ngsi):
    sent = {"id": "https://example.org/a/β?c#d%20", "type": fresh(), "a": prop("\0")}
    reply = await ngsi.send("POST", "entities", sent)

    assert reply.headers["Location"].endswith(quote(sent["id"], safe=":"))
    assert await ngsi.get(reply.headers["Location"]) == sent


async def test_contexts_are_inline_registered_or_hosted_and_never_fetched(ngsi):
    url, kind = f"{ngsi.origin}/fleet.jsonld", fresh()
    terms = {"f": "https://example.org/fleet#", "Buque": f"f:{kind}", "eslora": {"@id": "f:length"}}
    ship = {"id": "urn:ship:1", "type": "Buque", "eslora": prop(192)}
    unknown = await ngsi.send("POST", "entities", ship, link(url))
    assert unknown.problem == (504, "LdContextNotAvailable")

    await ngsi.ok(201, "POST", "entities", ship | {"@context": terms}, LD)
    assert (await ngsi.values(ship["id"]))["https://example.org/fleet#length"] == 192
    added = await ngsi.api.add_ship_context(url, {"@context": ["inner.jsonld"]})
    assert added.missing == [f"{ngsi.origin}/inner.jsonld"]
    await ngsi.api.add_ship_context(added.missing[0], {"@context": terms})
    assert await ngsi.get("entities", link(url), type="Buque", q="eslora>100") == [ship]
    await refused(ngsi.api.add_ship_context(added.missing[0], {"@context": url}), "bad_request")

    hosted = (await ngsi.send("POST", "jsonldContexts", {"@context": terms})).headers["Location"]
    assert await ngsi.get("entities/urn:ship:1", link(ngsi.origin + hosted)) == ship
    assert await ngsi.get(hosted) == {"@context": terms}
    await ngsi.api.remove_ship_context(url)
    assert (await ngsi.send("GET", "entities/urn:ship:1", None, link(url))).status == 504


async def test_every_error_is_problem_details(ngsi, monkeypatch):
    good = {"id": "urn:a:1", "type": "T"}
    viewer, invalid, lacking = (
        await ngsi.as_role("viewer"),
        "InvalidRequest",
        "OperationNotSupported",
    )
    cases = [
        (Ngsi(ngsi.node, "").send("GET", "entities", type="T"), 401, invalid),
        (viewer.send("POST", "entities", good), 403, invalid),
        (viewer.send("GET", "subscriptions"), 403, invalid),
        (ngsi.send("GET", "/ngsi-ld/v2/x"), *NOT_FOUND),
        (ngsi.send("PUT", "entities"), 405, invalid),
        (ngsi.send("DELETE", "entities", type="T"), 422, lacking),
        (ngsi.send("POST", "entities", good, {"Link": '<urn:c:1>; rel="json-ld"'}), *BAD_DATA),
        (ngsi.send("POST", "entities", good, {"Link": link("a:c")["Link"][1:]}), *BAD_DATA),
        (ngsi.send("GET", "entities", type="T", datasetId="gps"), *BAD_DATA),
        (ngsi.send("GET", "entities", type="T", geometryProperty="area"), *BAD_DATA),
        (ngsi.send("GET", "entities", None, {"Accept": "text/xml"}, type="T"), 406, invalid),
        (ngsi.send("POST", "entities", b" " * (4 * 2**20 + 1)), 413, invalid),
        (ngsi.send("POST", "entities", good | {"a": "x" * 2**20}), 413, invalid),
        (ngsi.send("POST", "entities", good, {"Content-Type": "text/plain"}), 415, invalid),
        (ngsi.send("POST", "entities", b"{"), 400, invalid),
        (ngsi.send("POST", "entities", b"[" * 40 + b"]" * 40), *BAD_DATA),
        (ngsi.send("POST", "entities", good, LD), *BAD_DATA),
        (ngsi.send("POST", "entities", good | {"@context": {}}), *BAD_DATA),
        (ngsi.send("POST", "entities", good | {"expiresAt": "2099-01-01T00:00:00Z"}), 422, lacking),
        (ngsi.send("GET", "entities/nothing"), *BAD_DATA),
        (ngsi.send("GET", "entities"), *BAD_DATA),
        (ngsi.send("GET", "entities", type="T", limit=1001), 403, "TooManyResults"),
        (ngsi.send("GET", "entities", type="T", limit=-1), *BAD_DATA),
        (ngsi.send("GET", "entities", type="T", georel="within"), *BAD_DATA),
        (ngsi.send("GET", "entities", type="T", options="values"), *BAD_DATA),
        (ngsi.send("GET", "entities", type="T", colour="red"), 400, invalid),
        (ngsi.send("GET", "entities", type="T", orderBy="a"), 422, lacking),
        (ngsi.send("GET", "entities", q="(" * 99 + "a" + ")" * 99), 403, "TooComplexQuery"),
        (ngsi.send("GET", "entities", id="a:b," * 1000 + "a:c"), 403, "TooComplexQuery"),
        (ngsi.send("GET", "temporal/entities/urn:a:1"), 422, lacking),
        (ngsi.send("POST", "csourceRegistrations/", {}), 422, lacking),
        (ngsi.send("GET", "types", None, {"NGSILD-Tenant": "a"}), 501, "NoMultiTenantSupport"),
    ]
    assert [(await sent).problem for sent, *_ in cases] == [case[1:] for case in cases]
    monkeypatch.setattr(limits, "MAX_ENTITIES", 0)
    assert (await ngsi.send("POST", "entities", good)).problem == (429, invalid)


def damaged(value):
    """The value with each of its parts in turn replaced by something else."""
    yield from (None, True, 10**30, "", "\0 \n", NULL, [], [[]], {}, {"type": []})
    for key in (
        value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    ):
        for inner in damaged(value[key]):
            changed = copy.copy(value)
            changed[key] = inner
            yield changed


async def test_a_damaged_entity_is_refused_or_can_be_read_in_every_form(ngsi):
    kind = fresh()
    entity = {
        "scope": ["/a"],
        "p": [prop(1, observedAt="2025-01-01T00:00:00Z", datasetId="urn:d:1", sub=prop(2))],
        "location": {"type": "GeoProperty", "value": point(1, 2)},
        "r": {"type": "Relationship", "object": "urn:a:b", "objectType": "T"},
        "l": {"languageMap": {"en": "x"}},
        "v": {"vocab": ["x"]},
        "o": {"objectList": [{"object": "urn:a:b"}]},
        "@context": [{"p": {"@id": "urn:x:p"}, "@vocab": "urn:v:"}],
    }
    variants = [one for one in damaged(entity) if isinstance(one, dict)]
    batch = [one | {"id": f"urn:{kind}:{n}", "type": kind} for n, one in enumerate(variants)]
    outcome = await ngsi.ok(207, "POST", "entityOperations/create", batch, LD)
    kept = len(outcome["success"])

    assert 10 < kept < len(batch) / 2
    assert {error["error"]["status"] for error in outcome["errors"]} == {400, 504}
    onto_one = [one | {"id": outcome["success"][-1]} for one in batch]
    for operation in ("merge", "update"):
        await ngsi.ok(207, "POST", f"entityOperations/{operation}", onto_one, LD)
    for form in ("normalized", "concise", "keyValues"):
        assert len(await ngsi.get("entities", type=kind, format=form, lang="fr", limit=999)) == kept
