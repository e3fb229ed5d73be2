import json

import msgspec
from nacl.signing import SigningKey

from talaia.acl.encoding import to_text
from talaia.acl.manifests import MAX_COUNTER, Manifest
from talaia.catalogue.publications import registry
from talaia.wire.limits import MAX_PAGE
from talaia.wire.protocol.publications import Page
from tests.catalogue.records import product, put, subscription


def with_file(federation, member, record, key=None, **changes):
    """Signed without the Manifest class, so that it can hold what ours would refuse to."""
    manifest = {field: record[field] for field in ("id", "name", "version", "published_at")}
    manifest |= {"federation": federation.catalogue.key.public, "unit": member.unit, "size": 1}
    manifest |= {"sha256": "0" * 64, "media_type": "text/plain", "filename": "plan.txt"}
    body = json.dumps(manifest | changes).encode()
    signed = SigningKey((key or member.key).seed).sign(Manifest.LABEL + b"\0" + body)
    return record | {"manifest": f"{to_text(body)}.{to_text(signed.signature)}"}


async def test_bad_records_are_refused_singly_and_stall_nothing(federation, owner, police):
    theirs = product(police, "Theirs")
    await put(police, [theirs])
    bad = [
        theirs | {"revision": 2, "withdrawn": True},
        product(owner, "A", rules=["country="]),
        product(owner, "B/Access=everyone"),
        product(owner, "C{"),
        product(owner, "D", published_at="\0yesterday"),
        with_file(federation, owner, product(owner, "E"), police.key),
        with_file(federation, owner, product(owner, "F"), version=2),
        with_file(federation, owner, product(owner, "G"), bbox=[2, 43, 3, 42]),
    ]
    good = with_file(federation, owner, product(owner, "Good"), bbox=[2, 42, 3, 43])

    held = await put(owner, [*bad, good], [subscription("Windspeed{")])

    assert set(held["refused"]) == {record["id"] for record in (*bad, subscription("Windspeed{"))}
    await federation.catalogue.restart()
    assert await police.found() == ["Good", "Theirs"]
    assert await police.found("Bbox{0,40,5,45}") == ["Good"]


async def test_a_late_record_never_undoes_a_newer_one(owner, french):
    await put(owner, [product(owner, "Plan", revision=2, withdrawn=True)])
    held = await put(owner, [product(owner, "Plan")])
    assert held["products"][0]["withdrawn"] and await french.found() == []


async def test_a_version_never_changes_its_file(federation, owner):
    await put(owner, [with_file(federation, owner, product(owner, "Plan"))])
    other = with_file(federation, owner, product(owner, "Plan", revision=2), sha256="1" * 64)
    await put(owner, [other])
    assert (await owner.query())["publications"][0]["sha256"] == "0" * 64


async def test_publishing_by_name_continues_the_record_that_has_its_id(owner):
    await put(owner, [product(owner, "Plan", 7) | {"name": "Another name"}])
    assert (await owner.publish("Plan"))["version"] == 8


async def test_the_largest_counters_spoil_no_page_or_stream(owner, french):
    for start in (0, 600):
        numbers = range(start, start + 600)
        await put(owner, [product(owner, f"Item {number}", MAX_COUNTER) for number in numbers])
    await owner.publish("Item 0", "everyone")

    assert msgspec.convert(await french.query("Item 0"), Page).publications
    async with owner.events() as stream:
        assert stream.hello["revisions"] == 1200 * MAX_COUNTER


async def test_a_unit_reads_back_all_its_records_and_only_its_own(owner, french):
    sent = [product(owner, f"Item {number}") for number in range(MAX_PAGE)]
    too_many = {"products": sent, "subscriptions": [subscription("Plan")]}
    assert (await owner.send("PUT", "/catalogue/records", too_many)).refusal == (413, "too_large")
    await put(owner, sent)
    await french.publish("Theirs", "everyone")

    cursor, read = "", []
    for _ in range(3):
        page = await owner.ok("GET", f"/catalogue/records?cursor={cursor}")
        cursor, read = page["next"], read + [record["id"] for record in page["products"]]
    assert (cursor, read) == (None, sorted(record["id"] for record in sent))


async def test_subscriptions_are_limited_for_each_unit(owner, french, monkeypatch):
    monkeypatch.setattr(registry, "MAX_SUBSCRIPTIONS", 3)
    await owner.subscribe(["A", "B", "C"])
    await owner.subscribe("a")
    await french.subscribe("D")
    assert (await owner.send("POST", "/catalogue/sub", {"CD": "D"})).refusal == (429, "too_many")
    assert (await put(owner, [], [subscription("D")]))["refused"]
    await owner.ok("DELETE", "/catalogue/sub", {"CD": "A"})
    await owner.subscribe("D")
