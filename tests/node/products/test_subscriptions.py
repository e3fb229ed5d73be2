import functools

import pytest

from talaia.node.products.filenames import candidate_names, safe_name
from tests.support.checks import contents, noise, refused
from tests.support.waiting import eventually


async def test_a_subscription_takes_what_is_there_and_what_comes_until_it_ends(
    owner, reader, folder
):
    async def publish(name, filename):
        return await owner.api.publish(filename.encode(), name, ["Reader"], filename=filename)

    await publish("Flood/Earlier", "earlier")
    await publish("Floodgate", "near miss")
    await reader.api.subscribe("Flood", folder)
    await publish("Flash flood/Later", "later")
    await eventually(lambda: contents(folder), {"earlier": b"earlier", "later": b"later"})

    await reader.api.unsubscribe("FLOOD/")
    await reader.api.subscribe("Marker")
    await publish("Flood/Too late", "too late")
    marker = await publish("Marker", "marker")
    await eventually(lambda: owner.distribution(marker.id), {"Reader": "fetched"})

    assert (len(await reader.held()), set(contents(folder))) == (3, {"earlier", "later"})
    await refused(reader.api.unsubscribe("Flood"), "not_subscribed")


async def test_giving_a_subscription_a_folder_fills_it_with_what_is_held(owner, reader, folder):
    await reader.api.subscribe("/")
    await owner.api.publish(b"x", "Map", ["Reader"], filename="map.png")
    await eventually(reader.held)
    await owner.stop()

    await reader.api.subscribe("/", folder)

    await eventually(lambda: contents(folder), {"map.png": b"x"})
    assert len(await reader.api.subscriptions()) == 1


async def test_a_new_version_replaces_only_its_own_untouched_file(owner, reader, folder):
    await reader.api.subscribe("/", folder)
    (folder / "map.txt").write_bytes(b"the user's")
    publish = functools.partial(owner.api.publish, name="Map", to=["Reader"], filename="map.txt")

    product = await publish(b"one")
    own = f"map ({product.id}).txt"
    await eventually(lambda: contents(folder).get(own), b"one")
    await publish(b"two")
    await eventually(lambda: contents(folder).get(own), b"two")
    (folder / own).write_bytes(b"annotated")
    await publish(b"three")

    expected = {"map.txt": b"the user's", own: b"annotated", f"map ({product.id} v3).txt": b"three"}
    await eventually(lambda: contents(folder), expected)
    await eventually(lambda: len(reader.stored_files()), 1)


async def test_two_products_with_one_file_name_are_both_kept(owner, reader, folder):
    await reader.api.subscribe("/", folder)
    for name, filename in (("A", "map.txt"), ("B", "map.txt"), ("C", "MAP.txt")):
        await owner.api.publish(b"the same", name, ["Reader"], filename=filename)

    await eventually(lambda: len({name.lower() for name in contents(folder)}), 3)


async def test_a_file_that_the_user_has_taken_away_does_not_come_back(owner, reader, folder):
    await reader.api.subscribe("/", folder)
    product = await owner.api.publish(b"x", "First", ["Reader"], filename="first")

    async def placed():
        return [file for copy in await reader.api.received() for file in copy.files]

    # A node that stops between writing a file and noting so rightly writes it again.
    await eventually(placed)
    (folder / "first").unlink()

    await reader.restart()
    await reader.api.fetch(product.id)
    await owner.api.publish(b"y", "Second", ["Reader"], filename="second")

    await eventually(lambda: contents(folder), {"second": b"y"})


async def test_a_link_in_the_folder_is_never_followed(owner, reader, folder, tmp_path):
    await reader.api.subscribe("/", folder)
    (folder / "map").symlink_to(tmp_path / "elsewhere")

    product = await owner.api.publish(b"x", "Map", ["Reader"], filename="../../map")

    await eventually((folder / f"map ({product.id})").exists)
    assert not (tmp_path / "elsewhere").exists()


async def test_a_folder_that_cannot_be_written_holds_up_no_other(owner, reader, folder, tmp_path):
    await reader.api.subscribe("Map", tmp_path / "broken")
    await reader.api.subscribe("/", folder)
    (tmp_path / "broken").rmdir()
    (tmp_path / "broken").write_bytes(b"now a file")

    await owner.api.publish(b"x", "Map", ["Reader"], filename="map")

    await eventually(lambda: contents(folder), {"map": b"x"})

    async def reasons():
        return [item.reason for item in await reader.waiting() if "folder" in item.reason]

    await eventually(reasons)
    (tmp_path / "broken").unlink()
    await eventually(lambda: contents(tmp_path / "broken"), {"map": b"x"})
    await reader.settled()


async def test_the_home_cannot_be_a_subscription_s_folder(reader):
    for folder in (reader.home.folder, reader.home.store_folder / "ab", reader.home.settings_file):
        await refused(reader.api.subscribe("/", folder), "bad_request")
    assert await reader.api.subscriptions() == []


async def test_a_large_product_waits_for_a_person(federation, owner, folder):
    ship = await federation.add("Ship", settings={"ask_above": "100 kB"})
    await ship.api.subscribe("/", folder)
    await owner.api.publish(noise(100_000), "At the limit", ["Ship"], filename="small")
    large = await owner.api.publish(noise(100_001), "Large", ["Ship"], filename="large")
    unwanted = await owner.api.publish(noise(200_000), "Unwanted", ["Ship"])

    async def states():
        return {item.id: item.state for item in await ship.waiting()}

    await eventually(states, {large.id: "asks", unwanted.id: "asks"})
    await ship.restart()
    await eventually(states, {large.id: "asks", unwanted.id: "asks"})
    assert await owner.distribution(large.id) == {"Ship": "notified"}
    await eventually(lambda: set(contents(folder)), {"small"})

    await ship.api.fetch(large.id)
    await ship.api.cancel_fetch(unwanted.id)
    await ship.settled()
    await eventually(lambda: set(contents(folder)), {"small", "large"})


@pytest.mark.parametrize(
    ("given", "safe"),
    [
        ("périmètre 12h.geojson", "périmètre 12h.geojson"),
        ("../../etc/passwd", "passwd"),
        ("C:\\Users\\x\\map.kml", "map.kml"),
        (".bashrc", "bashrc"),
        ("--force", "force"),
        ("..", "fallback"),
        ("", "fallback"),
        ("NUL.txt", "_NUL.txt"),
        ("null.txt", "null.txt"),
        ("a\0b\n:*.txt. ", "a_b___.txt"),
        ("photo\u202egpj.exe", "photo_gpj.exe"),
        ("é" * 300 + ".tif", "é" * 98 + ".tif"),
    ],
)
def test_file_names_are_made_safe(given, safe):
    assert safe_name(given, "fallback") == safe
    assert all(len(name.encode()) <= 255 for name in candidate_names(given, "a" * 20, 2**53))
