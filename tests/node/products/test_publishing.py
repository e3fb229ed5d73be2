import hashlib
import io

import aiohttp
import pytest

from talaia.naming import Term
from talaia.wire.tokens import home_admin_token
from tests.support.checks import noise, refused
from tests.support.waiting import eventually

POINT = b'{"type": "Point", "coordinates": [2.8, 42.1]}'
KML = b"<kml><Placemark><Point><coordinates>13.1,42.7,0</coordinates></Point></Placemark></kml>"


async def fetched(node, product, **options):
    target = io.BytesIO()
    await node.api.fetch(product, target, **options)
    return target.getvalue()


async def test_the_same_name_however_spelled_is_a_new_version(owner, reader):
    first = await owner.api.publish(b"one", "Scenario/Wind speed=72/Girona", ["Reader"])
    second = await owner.api.publish(b"two", " scenario / Windspeed/72,0/GIRONA/", ["Reader"])
    other = await owner.api.publish(b"two", "Scenario/Windspeed=73/Girona", ["Reader"])

    assert (second.id, second.version, second.sha256) == (
        first.id,
        2,
        hashlib.sha256(b"two").hexdigest(),
    )
    assert other.id != first.id
    assert [version.version for version in await owner.api.versions(first.id)] == [2, 1]
    assert await reader.found() == [other.id, first.id]
    assert await fetched(reader, first.id) == b"two"
    assert await fetched(reader, first.id, version=1) == b"one"
    assert len(owner.stored_files()) == 2
    await refused(reader.api.fetch(first.id, version=3), "not_found")


async def test_sharing_a_new_version_more_widely_does_not_open_the_old_one(owner, reader):
    product = await owner.api.publish(b"with names", "Report", private=True)
    await owner.api.publish(b"redacted", "Report", ["everyone"])

    assert await fetched(reader, product.id) == b"redacted"
    await refused(reader.api.fetch(product.id, version=1), "not_found")
    assert await fetched(owner, product.id, version=1) == b"with names"


async def test_a_new_alias_makes_the_next_publication_a_version(federation, owner):
    first = await owner.api.publish(b"1", "Map/Gerona", private=True)
    await federation.catalogue.api.add_terms([Term("Girona", aliases=("Gerona",))])
    await eventually(lambda: owner.core.lexicon.vocabulary.knows("Gerona"))

    second = await owner.api.publish(b"2", "Map/Girona", private=True)

    assert (second.id, second.version, second.state) == (first.id, 2, "published")


async def test_with_no_readers_and_no_policy_nothing_is_published(owner):
    await owner.api.set_policy("Simulation", ["discipline=fire"])

    assert "--to" in await refused(owner.api.publish(noise(2**22), "Scenario/Flood"), "no_readers")
    assert await owner.api.products() == owner.stored_files() == []


async def test_policies_choose_the_readers_unless_the_publication_names_its_own(owner, reader):
    assert (await owner.api.set_policy("Simulation", ["discipline=fire"])).readers == ["Reader"]
    await owner.api.set_policy("Bbox{2,41,4,43}", ["country=AD"])

    async def rules(content, name, to=()):
        return (await owner.api.publish(content, name, to)).rules

    assert await rules(b"x", "Simulation/Forest fire") == ["discipline=fire"]
    assert set(await rules(POINT, "Simulation/Flood")) == {"discipline=fire", "country=AD"}
    assert await rules(b"x", "Simulation/Landslide", ["country=IT"]) == ["country=IT"]
    assert await rules(b"x", "Simulation/Access=country=GR") == ["country=GR"]
    await refused(owner.api.publish(KML, "Map"), "no_readers")

    await owner.api.set_policy("simulation/", [])
    assert await rules(b"x", "Simulation/Other") == []
    await owner.api.remove_policy("SIMULATION")
    assert [policy.pattern for policy in await owner.api.policies()] == ["Bbox{2,41,4,43}"]
    await refused(owner.api.remove_policy("Simulation"), "not_found")


@pytest.mark.parametrize(("content", "bbox"), [(POINT, "2,42,3,43"), (KML, "13,42,14,43")])
async def test_a_map_gets_its_footprint_and_keeps_its_id_when_that_moves(owner, content, bbox):
    first = await owner.api.publish(b'{"type":"Point","coordinates":[0,0]}', "Map", private=True)
    moved = await owner.api.publish(content, "Map", private=True)

    assert moved.id == first.id
    assert await owner.found(f"Bbox{{{bbox}}}") == [first.id]
    assert await owner.found("Bbox{-1,-1,1,1}") == []


async def test_a_broken_map_is_published_with_a_warning(owner):
    product = await owner.api.publish(POINT.replace(b"42.1", b"420"), "Map", private=True)

    assert (product.state, product.bbox) == ("published", None)
    assert "footprint" in product.warnings[0]


async def test_bad_input_changes_nothing(owner):
    for name, to, code in [
        ("Scenario/Windspeed=strong", ["everyone"], "bad_name"),
        ("Scenario/Unit=Reader", ["everyone"], "bad_name"),
        ("/", ["everyone"], "bad_name"),
        ("x" * 4097, ["everyone"], "bad_name"),
        ("Scenario\ud800", ["everyone"], "bad_request"),
        ("Scenario", ["country="], "bad_rule"),
        ("Scenario", [""], "bad_rule"),
    ]:
        await refused(owner.api.publish(b"x", name, to), code)
    await refused(owner.api.publish(b"x", "Scenario", ["everyone"], private=True), "bad_request")

    assert await owner.api.products() == []
    assert [path for path in owner.home.store_folder.rglob("*") if path.is_file()] == []


async def test_the_longest_name_and_an_empty_file_cross(owner, reader):
    name = "/".join(f"Ω{number:03}" + "ω" * 59 for number in range(64)) + "x"
    assert len(name) == 4096
    product = await owner.api.publish(b"", name, ["Reader"])

    assert await reader.found(name) == [product.id]
    assert await fetched(reader, product.id) == b""


async def test_an_empty_list_an_empty_workgroup_or_a_misspelling_never_means_everyone(
    owner, reader
):
    product = await owner.api.publish(b"x", "Plan", ["everyone"])
    for rules in ([], ["workgroup=ABCD1"], ["contry=FR"], ["country=FR/disciplin=fire"]):
        shared = await owner.api.share(product.id, rules)

        assert (shared.readers, len(shared.warnings)) == ([], len(rules))
        assert await reader.found() == []
        await refused(reader.api.fetch(product.id), "not_found")


async def test_content_is_served_by_range_and_never_as_a_page(owner, reader):
    content = noise(300_000)
    product = await owner.api.publish(content, "Page", ["Reader"], filename='é"\r\n.html')
    url = f"{reader.api.url}/api/v1/products/{product.id}/content"
    token = {"Authorization": f"Bearer {home_admin_token(reader.key.seed)}"}

    async with aiohttp.ClientSession(headers=token) as session:
        for headers, status, expected in [
            ({}, 200, content),
            ({"Range": "bytes=10-19"}, 206, content[10:20]),
            ({"Range": "bytes=100000-"}, 206, content[100_000:]),
            ({"Range": "bytes=-5"}, 206, content[-5:]),
            ({"Range": "bytes=299999-999999"}, 206, content[-1:]),
            ({"Range": "bytes=0-1,5-6"}, 200, content),
            ({"Range": "bytes=10-19", "If-Range": '"an older version"'}, 200, content),
        ]:
            async with session.get(url, headers=headers) as response:
                assert (response.status, await response.read()) == (status, expected)
                assert response.headers["Content-Disposition"].startswith("attachment")
                assert "sandbox" in response.headers["Content-Security-Policy"]
        async with session.get(url, headers={"Range": "bytes=300000-"}) as response:
            assert (response.status, (await response.json())["code"]) == (416, "bad_range")


async def test_an_upload_that_is_cut_short_publishes_nothing(federation, owner):
    proxy = federation.proxy(owner.api_port)
    drafts = owner.home.store_folder / "partial"

    async def cut_midway():
        yield noise(2**21)
        await eventually(lambda: any(path.stat().st_size for path in drafts.iterdir()))
        proxy.cut()
        await eventually(lambda: list(drafts.iterdir()), [])

    token = {"Authorization": f"Bearer {home_admin_token(owner.key.seed)}"}
    url = f"http://127.0.0.1:{proxy.port}/api/v1/products?name=Half&to=everyone"
    async with aiohttp.ClientSession(headers=token) as session:
        with pytest.raises(aiohttp.ClientError):
            await session.post(url, data=cut_midway())

    await eventually(lambda: list(drafts.iterdir()), [])
    assert await owner.api.products() == owner.stored_files() == []
