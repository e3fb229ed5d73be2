"""Nothing that was acknowledged is lost or told twice, whatever stops or comes late."""

import asyncio
import contextlib
import itertools
import threading

import aiohttp
import pytest

from talaia.catalogue import freshness, trimming
from talaia.catalogue.publications.announcer import Announcer
from talaia.catalogue.publications.writing import Batch
from talaia.catalogue.settings import create_catalogue
from talaia.wire.home import Home
from tests.support.federation import Federation
from tests.support.postgres import Cluster
from tests.support.waiting import PATIENCE_S, eventually
from tests.wire.callers import Caller, Member


async def status_of(server, path="/readyz"):
    return (await Caller.of_peers(server).send("GET", path)).status


@pytest.fixture
async def remote(federation, postgres, tmp_path):
    """A replica with a home of its own, whose link to the database is `remote.proxy`."""
    first, replica = federation.catalogue, await federation.add_replica(start=False)
    replica.home = Home(tmp_path / "remote", "catalogue")
    replica.proxy = federation.proxy(postgres.port)
    url = postgres.url(first.database_url.rpartition("/")[2], replica.proxy.port)
    create_catalogue(
        replica.home, *replica.addresses, database=url, key_file=first.home.file("key")
    )
    await replica.start()
    yield replica
    await replica.stop()


async def test_a_transaction_that_commits_late_is_not_skipped(
    replicas, owner, reader, postgres, monkeypatch
):
    first, second, third = replicas
    await reader.subscribe("Plan")
    numbered, go_on, store = threading.Event(), threading.Event(), Batch.store

    def dawdle(batch, events):
        store(batch, events)
        if not numbered.is_set():
            numbered.set()
            go_on.wait(PATIENCE_S)

    monkeypatch.setattr(Batch, "store", dawdle)
    late = asyncio.ensure_future(owner.publish("Plan/Late", "everyone"))
    await eventually(numbered.is_set)
    prompt = asyncio.ensure_future(owner.at(second).publish("Plan/Prompt", "everyone"))
    waiting = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = "
    await eventually(
        lambda: prompt.done() or postgres.run(f"{waiting} current_database()", first.database_url)
    )
    await reader.at(third).found()
    go_on.set()
    await asyncio.gather(late, prompt)

    assert sorted(await reader.at(third).found()) == ["Plan/Late", "Plan/Prompt"]
    async with reader.at(third).events() as stream:
        assert sorted(await stream.told()) == ["Plan/Late", "Plan/Prompt"]


async def test_another_replica_announces_what_the_one_that_took_it_never_did(
    federation, owner, reader, monkeypatch
):
    await reader.subscribe("Plan")
    with monkeypatch.context() as patched:
        patched.setattr(Announcer, "announce", lambda *_, **__: asyncio.sleep(0))
        await owner.publish("Plan", "everyone")
        await federation.catalogue.stop()
    assert federation.catalogue.sql("SELECT 1 FROM events WHERE kind = 'publication'") == []

    others = [await federation.add_replica(start=False) for _ in range(2)]
    await asyncio.gather(*(replica.start() for replica in others))

    async with reader.at(others[0]).events() as stream:
        assert (await stream.first("publication"))["publication"]["CD"] == "Plan"
        await owner.at(others[1]).publish("Plan/Next", "everyone")
        assert await stream.told() == ["Plan/Next"]


async def test_a_replica_that_is_cut_off_refuses_and_rebuilds_if_the_log_has_gone(
    federation, remote, owner, reader, monkeypatch, caplog
):
    first = federation.catalogue
    monkeypatch.setattr(freshness, "LONGEST_CUT_OFF_S", 0)
    await owner.publish("Old", "everyone")
    node = await federation.add("Ferry", settings={"catalogue": [remote.url, first.url]})
    async with reader.at(remote).events() as stream:
        remote.proxy.partition()
        await stream.ended()

    assert [await status_of(remote, path) for path in ("/healthz", "/readyz")] == [200, 503]
    for path, body in (("/catalogue/query", {"CD": "/"}), ("/catalogue/pub", {"CD": "x"})):
        assert (await reader.at(remote).send("POST", path, body)).refusal == (503, "unavailable")
    findings = {finding.check: finding for finding in await remote.api.doctor()}
    assert findings["database"].state == "failed"
    await eventually(node.found, [(await owner.query())["publications"][0]["id"]])

    await owner.withdraw("Old")
    await owner.publish("New", "everyone")
    await first.api.suspend("Ferry")
    monkeypatch.setattr(trimming, "KEEP_CHANGES_S", 0)
    await first.restart()
    await eventually(lambda: len(first.sql("SELECT number FROM changes")), 1)
    remote.proxy.heal()

    await eventually(lambda: status_of(remote), 200)
    assert await reader.at(remote).found() == ["New"]
    assert [unit.unit for unit in await remote.api.units() if unit.suspended] == ["Ferry"]
    assert "left this replica behind" in caplog.text
    password = federation.catalogue.database_url.split(":")[2].partition("@")[0]
    assert password not in caplog.text + repr(findings) + repr(await first.api.status())


async def test_a_database_that_has_gone_back_in_time_is_read_again(federation, owner, reader):
    """As when a standby that lacked the last commits is promoted."""
    catalogue = federation.catalogue
    await reader.subscribe("Later")
    await owner.publish("Kept", "everyone")
    [(last,)] = catalogue.sql("SELECT max(number) FROM changes")
    await owner.publish("Lost", "everyone")
    catalogue.sql(
        "DELETE FROM publications WHERE name = 'Lost'",
        f"DELETE FROM changes WHERE number > {last}",
        f"UPDATE state SET value = '{last}' WHERE name = 'followed'",
    )
    assert await reader.found() == ["Kept"]
    await owner.publish("Later", "everyone")
    async with reader.events() as stream:
        assert await stream.told() == ["Later"]


async def test_killing_a_replica_and_crashing_postgresql_under_load_loses_nothing(tmp_path):
    with Cluster(durable=True) as cluster:
        async with Federation(tmp_path, processes=True, database=cluster) as federation:
            doomed, survivor = federation.catalogue, await federation.add_replica()
            owner, reader = [await Member.join(federation, unit) for unit in ("Owner", "Reader")]
            await reader.subscribe("Plan")
            numbers, acknowledged, statuses = itertools.count(), [], set()

            async def publish_until(stop, member):
                while not stop.is_set():
                    body = {"CD": f"Plan/Sheet={next(numbers)}", "AccessRights": ["everyone"]}
                    status = None
                    with contextlib.suppress(aiohttp.ClientError):
                        status = (await member.send("POST", "/catalogue/pub", body)).status
                        statuses.add(status)
                    if status == 200:
                        acknowledged.append(body["CD"])
                    else:
                        await asyncio.sleep(0.2)

            async def some_more():
                enough = len(acknowledged) + 25
                await eventually(lambda: len(acknowledged) > enough, every_s=0.01)

            stop = asyncio.Event()
            members = [owner.at(replica) for replica in (doomed, survivor) for _ in range(3)]
            load = asyncio.gather(*(publish_until(stop, member) for member in members))
            await some_more()
            await doomed.kill()
            await some_more()
            await asyncio.to_thread(cluster.stop, "immediate")
            await eventually(lambda: 503 in statuses)
            await asyncio.to_thread(cluster.start)
            await some_more()
            stop.set()
            await load

            assert statuses == {200, 503}
            stored = sorted(name for (name,) in survivor.sql("SELECT name FROM publications"))
            assert set(acknowledged) <= set(stored)
            page = await reader.at(survivor).query(limit=1000)
            assert sorted(entry["CD"] for entry in page["publications"]) == stored
            async with reader.at(survivor).events() as stream:
                assert sorted(await stream.told()) == stored
            assert cluster.password not in survivor.log.read_text()
