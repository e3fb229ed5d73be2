"""Three labels, a range and access rules over a million names, beside PostgreSQL.

A real catalogue is filled with a tenth of the names and then with all. The figures "in process"
come from its own snapshot, loaded here.
"""

import argparse
import asyncio
import json
import random
import statistics
import time
from itertools import islice

import aiohttp

from benchmarks import postgres_search
from benchmarks.harness import run, status_mb
from benchmarks.names import some_products, some_queries, some_units
from talaia.acl.cards import UnitCard
from talaia.acl.directory import Directory
from talaia.acl.encoding import short_hash
from talaia.acl.keys import peek
from talaia.acl.manifests import Manifest, product_id
from talaia.acl.rules import Reader
from talaia.catalogue.publications.snapshot_file import read_mirror
from talaia.catalogue.tables import changes, publications
from talaia.wire.database import open_database
from tests.support import waiting
from tests.support.postgres import Cluster
from tests.wire.callers import Member

UNITS = 200
QUERIES = 1000
QUERIES_OVER_HTTPS = 20_000
CLIENTS = 8
# Above the numbers that the units' joining has taken in the change log.
FIRST_POSITION = 10_000


def row_of(position, product, member, federation_key):
    id, at = product_id(member.unit, product.name), f"{product.day}T10:00:00+00:00"
    sha256 = random.Random(position).randbytes(32).hex()
    file = (position * 7, sha256, "image/tiff", f"product-{position}.tif")
    manifest = Manifest(federation_key, id, member.unit, product.name, 1, *file, at, product.bbox)
    return {
        "id": id,
        "unit": member.unit,
        "name": product.name,
        "rules": product.rules,
        "revision": 1,
        "version": 1,
        "published_at": at,
        "withdrawn": False,
        # The digest serves only to publish a name again, which this never does.
        "name_digest": short_hash(product.name, length=32),
        "manifest": member.key.sign(manifest),
        "position": position,
    }


async def fill(catalogue, members, numbered):
    """Write straight into the stopped catalogue's database, since publishing is not the subject."""
    key = catalogue.key.public
    with open_database(catalogue.home) as database:
        while part := list(islice(numbered, 20_000)):
            rows = [row_of(at, product, members[product.owner.id], key) for at, product in part]
            await database.write(lambda tx, rows=rows: tx.add_many(publications, rows))
        last = {"number": rows[-1]["position"], "unit": rows[-1]["unit"], "subject": rows[-1]["id"]}
        await database.write(lambda tx: tx.add(changes, at=time.time(), kind="publication", **last))


def timed_ms(work, queries):
    results, times = [], []
    for query in queries:
        started = time.perf_counter()
        results.append(work(query))
        times.append(1000 * (time.perf_counter() - started))
    return results, statistics.median(times)


def in_process(home, members, queries):
    """All the matches of each query, their median time, and that of a first page."""
    mirror = read_mirror(home, Directory(""))
    readers = {unit: Reader.of(peek(member.card, UnitCard)) for unit, member in members.items()}

    def asked(query):
        return [mirror.parse_pattern(query.pattern)], readers[query.reader.id]

    found, all_ms = timed_ms(lambda query: mirror.search(*asked(query)), queries)
    _, page_ms = timed_ms(lambda query: mirror.search_newest(*asked(query), 2**31, 101), queries)
    return found, all_ms, page_ms


async def over_https(catalogue, members, queries, clients):
    """The first replies, how many queries were answered a second, and the median time of one."""
    replies, times, unasked = {}, [], iter(enumerate(queries))
    tls = next(iter(members.values())).tls

    async def client(session):
        for number, query in unasked:
            token = {"Authorization": f"Bearer {members[query.reader.id].token}"}
            body, started = {"CD": query.pattern}, time.perf_counter()
            async with session.post("/catalogue/query", json=body, headers=token) as response:
                reply = await response.read()
            times.append(1000 * (time.perf_counter() - started))
            assert response.status == 200, reply
            if number < QUERIES:
                replies[number] = reply

    connector = aiohttp.TCPConnector(ssl=tls)
    async with aiohttp.ClientSession(catalogue.url, connector=connector) as session:
        started = time.perf_counter()
        await asyncio.gather(*(client(session) for _ in range(clients)))
        rate = len(queries) / (time.perf_counter() - started)
    pages = [json.loads(replies[number])["publications"] for number in sorted(replies)]
    return pages, rate, statistics.median(times)


async def beside_postgresql(units, names, queries):
    """Its results, and its best figures with prepared statements or without."""
    with Cluster(**postgres_search.SETTINGS) as cluster:
        peer = postgres_search.Peer(cluster.new_database())
        numbered = enumerate(some_products(units, names), FIRST_POSITION)
        # As long as what the catalogue shows of a product.
        peer.load((at, product, product.name.ljust(410)) for at, product in numbered)
        times, rates = [], []
        for prepare in (True, False):
            found, ms = timed_ms(lambda q, p=prepare: peer.all_matches(q, prepare=p), queries)
            pages, rate = await peer.pages(queries, CLIENTS, prepare=prepare)
            times.append(ms)
            rates.append(rate)
    return found, min(times), pages, max(rates)


async def benchmark(federation, names):
    catalogue, units, members = federation.catalogue, some_units(UNITS), {}
    for unit, country, discipline in units:
        members[unit] = await Member.join(federation, unit, country=country, discipline=discipline)
    many = list(some_queries(units, QUERIES_OVER_HTTPS))
    queries, numbered = many[:QUERIES], enumerate(some_products(units, names), FIRST_POSITION)
    # A first start parses every name.
    waiting.PATIENCE_S, figures = 1800, []
    for added in (names // 10, names - names // 10):
        await catalogue.stop()
        await fill(catalogue, members, islice(numbered, added))
        starts = []
        for _ in range(2):
            await catalogue.stop()
            started = time.perf_counter()
            await catalogue.start()
            assert await members[units[0].id].found("Simulation")
            starts.append(time.perf_counter() - started)
        found, all_ms, page_ms = in_process(catalogue.home, members, queries)
        _, _, alone_ms = await over_https(catalogue, members, queries, 1)
        pages, rate, _ = await over_https(catalogue, members, many, CLIENTS)
        resident_mb = status_mb(catalogue.process.pid, "VmHWM")
        figures.append((all_ms, page_ms, alone_ms))
        print(
            f"{(await catalogue.api.status()).publications:,} names, "
            f"a median of {statistics.median(map(len, found)):.0f} matches\n"
            f"  in process: all matches {all_ms:.3f} ms, a first page {page_ms:.3f} ms\n"
            f"  over HTTPS: {alone_ms:.2f} ms alone, {rate:,.0f} a second from {CLIENTS} clients\n"
            f"  first start {starts[0]:.0f} s, restart {starts[1]:.1f} s, at most "
            f"{resident_mb:.0f} MB resident"
        )
    await catalogue.stop()

    their_found, their_ms, their_pages, their_rate = await beside_postgresql(units, names, queries)
    assert [list(positions) for positions in found] == list(map(sorted, their_found))
    assert [[p["CD"] for p in page] for page in pages] == [
        [listing.rstrip() for listing in page] for page in their_pages
    ]
    growth = [large / small for small, large in zip(*figures, strict=True)]
    print(
        f"PostgreSQL, with the same results: all matches {their_ms:.1f} ms, "
        f"{their_rate:,.0f} pages a second\n"
        f"In process {their_ms / all_ms:.0f} times faster; over HTTPS {rate / their_rate:.1f} "
        "times its throughput\n"
        "With ten times the names: all matches {:.1f}, a first page {:.1f}, over HTTPS {:.1f} "
        "times as long".format(*growth)
    )
    return (
        their_ms / all_ms >= 30
        and rate >= max(1000, 5 * their_rate)
        and max(growth) <= 4
        and resident_mb < 1000
        and starts[1] < 10
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=1_000_000, help="at least 600,000")
    run(lambda federation: benchmark(federation, parser.parse_args().names))
