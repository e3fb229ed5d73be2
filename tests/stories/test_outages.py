"""Outages between real processes."""

from tests.support.checks import contents
from tests.support.waiting import eventually


async def test_a_subscriber_that_was_stopped_gets_everything_once(processes, tmp_path):
    a, b = [await processes.add(unit) for unit in ("Alpha", "Bravo")]
    await b.api.subscribe("Fire", tmp_path / "in")
    await b.stop()
    files = {name: name.encode() for name in ("one", "two", "three")}
    for name, content in files.items():
        await a.api.publish(content, f"Forest fire/{name}", ["Bravo"], filename=name)
    for server in (a, processes.catalogue):
        await server.kill()
        await server.start()

    await b.start()

    await eventually(lambda: contents(tmp_path / "in"), files)
    await b.settled()
    assert (
        sorted(entry.event for entry in await a.api.fetch_log())
        == ["fetched"] * 3 + ["requested"] * 3
    )


async def test_a_queued_publication_survives_a_kill(processes):
    a, b = [await processes.add(unit) for unit in ("Alpha", "Bravo")]
    await processes.catalogue.kill()

    product = await a.api.publish(b"x", "Map", ["Bravo"])
    await a.kill()

    assert product.state == "queued"
    await a.start()
    await processes.catalogue.start()
    await a.settled()
    await b.connected()
    results = await b.api.query("Map")
    assert ([found.id for found in results.products], results.partial) == ([product.id], False)
    assert (await a.api.product(product.id)).state == "published"
