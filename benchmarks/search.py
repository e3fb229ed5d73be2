"""Three labels, a range and access rules over a million names, beside PostgreSQL.

A real catalogue is filled with a tenth of the names, then with all, and then moved to PostgreSQL.
The figures "in process" come from its own snapshot, loaded here.
"""

import argparse
import asyncio
import contextlib
import functools
import json
import math
import os
import random
import shutil
import statistics
import time
from itertools import islice
from typing import NamedTuple

from benchmarks import postgres_search
from benchmarks.harness import run, status_mb
from benchmarks.many_units import Connection
from benchmarks.names import some_products, some_queries, some_units
from talaia.acl.cards import UnitCard
from talaia.acl.directory import Directory
from talaia.acl.encoding import short_hash
from talaia.acl.keys import peek
from talaia.acl.manifests import Manifest, product_id
from talaia.acl.rules import Reader
from talaia.catalogue.moving import move_catalogue
from talaia.catalogue.publications.snapshot_file import read_mirror
from talaia.catalogue.tables import changes, publications
from talaia.wire.database import open_database
from talaia.wire.home import Home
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
    assert mirror.publication_count, "Too few names for the catalogue to have made a snapshot."
    readers = {unit: Reader.of(peek(member.card, UnitCard)) for unit, member in members.items()}

    def asked(query):
        return [mirror.parse_pattern(query.pattern)], readers[query.reader.id]

    found, all_ms = timed_ms(lambda query: mirror.search(*asked(query)), queries)
    _, page_ms = timed_ms(lambda query: mirror.search_newest(*asked(query), 2**31, 101), queries)
    return found, all_ms, page_ms


async def over_https(catalogue, members, queries, clients):
    """The first pages, how many queries were answered a second, and the median time of one."""
    replies, times, unasked = {}, [], iter(enumerate(queries))

    async def client(connection):
        with contextlib.closing(connection):
            for number, query in unasked:
                connection.token, started = members[query.reader.id].token, time.perf_counter()
                reply = await connection.ask("POST", "/catalogue/query", {"CD": query.pattern})
                times.append(1000 * (time.perf_counter() - started))
                if number < QUERIES:
                    replies[number] = reply

    connections = [await Connection.open(catalogue) for _ in range(clients)]
    started = time.perf_counter()
    await asyncio.gather(*map(client, connections))
    rate = len(queries) / (time.perf_counter() - started)
    pages = [json.loads(replies[number])["publications"] for number in sorted(replies)]
    return [[found["CD"] for found in page] for page in pages], rate, statistics.median(times)


class Figures(NamedTuple):
    pages: list
    restart_s: float
    alone_ms: float
    rate: float
    resident_mb: float


async def serving(catalogue, home, members, queries):
    catalogue.home, started = home, time.perf_counter()
    await catalogue.start()
    assert await next(iter(members.values())).found("Simulation")
    restart_s = time.perf_counter() - started
    _, _, alone_ms = await over_https(catalogue, members, queries[:QUERIES], 1)
    pages, rate, _ = await over_https(catalogue, members, queries, CLIENTS)
    figures = Figures(pages, restart_s, alone_ms, rate, status_mb(catalogue.process.pid, "VmHWM"))
    await catalogue.stop()
    print(
        f"{home.folder.name}: serving after {restart_s:.1f} s, {alone_ms:.2f} ms a query alone, "
        f"{rate:,.0f} a second from {CLIENTS} clients, {figures.resident_mb:.0f} MB resident"
    )
    return figures


async def prepare(federation, members, units, names, cluster):
    """Homes with a tenth of the names, with all, and with all as a replica on PostgreSQL."""
    catalogue, numbered = (
        federation.catalogue,
        enumerate(some_products(units, names), FIRST_POSITION),
    )
    # A first start parses every name.
    waiting.PATIENCE_S, homes = 3600, []
    await catalogue.stop()
    for folder, added in (("tenth", names // 10), ("all", names - names // 10)):
        await fill(catalogue, members, islice(numbered, added))
        started = time.perf_counter()
        await catalogue.start()
        held, took = (await catalogue.api.status()).publications, time.perf_counter() - started
        print(f"A first start with {held:,} names took {took:.0f} s")
        await catalogue.stop()
        copy = shutil.copytree(catalogue.home.folder, federation.folder / folder)
        homes.append(Home(copy, "catalogue"))
    replica = Home(catalogue.home.folder.rename(federation.folder / "replica"), "catalogue")
    started = time.perf_counter()
    moved = move_catalogue(replica, url := cluster.new_database())
    print(f"Moving {moved.rows['publications']:,} took {time.perf_counter() - started:.0f} s")
    cluster.run("VACUUM ANALYZE", url)
    return *homes, replica


async def benchmark(federation, names):
    catalogue, units, members = federation.catalogue, some_units(UNITS), {}
    for unit, country, discipline in units:
        members[unit] = await Member.join(federation, unit, country=country, discipline=discipline)
    many = list(some_queries(units, QUERIES_OVER_HTTPS))
    queries = many[:QUERIES]
    with Cluster(**postgres_search.SETTINGS) as cluster:
        homes = await prepare(federation, members, units, names, cluster)
        peer = postgres_search.Peer(cluster.new_database())
        numbered = enumerate(some_products(units, names), FIRST_POSITION)
        # As long as what the catalogue shows of a product.
        peer.load((at, product, product.name.ljust(410)) for at, product in numbered)
        cluster.run("CHECKPOINT")
        os.sync()

        print("Measuring")
        tenth, whole, replica = [await serving(catalogue, home, members, many) for home in homes]
        (_, *small_ms), (found, *large_ms) = (in_process(h, members, queries) for h in homes[:2])
        their_ms, their_rate = math.inf, 0
        # Whichever suits it better.
        for prepared in (True, False):
            theirs, ms = timed_ms(functools.partial(peer.all_matches, prepare=prepared), queries)
            pages, rate = await peer.pages(queries, CLIENTS, prepare=prepared)
            their_ms, their_rate = min(their_ms, ms), max(their_rate, rate)
            assert list(map(sorted, theirs)) == list(map(list, found))
            assert [list(map(str.rstrip, page)) for page in pages] == whole.pages == replica.pages

    all_ms, page_ms = large_ms
    growth = [all_ms / small_ms[0], page_ms / small_ms[1], whole.alone_ms / tenth.alone_ms]
    print(
        f"In process: all matches (a median of {statistics.median(map(len, found)):.0f}) in "
        f"{all_ms:.3f} ms, a first page in {page_ms:.3f} ms\n"
        f"PostgreSQL: the same matches in {their_ms:.1f} ms, {their_rate:,.0f} pages a second\n"
        f"In process {their_ms / all_ms:.0f} times faster\n"
        f"Over HTTPS {whole.rate / their_rate:.1f} times its throughput, "
        f"and {replica.rate / their_rate:.1f} as a replica\n"
        f"With ten times the names, all matches take {growth[0]:.1f} times as long, a first page "
        f"{growth[1]:.1f} and a query over HTTPS {growth[2]:.1f}"
    )
    return (
        their_ms / all_ms >= 30
        and max(growth) <= 4
        and all(
            served.rate >= max(1000, 5 * their_rate)
            and served.resident_mb < 1000
            and served.restart_s < 10
            for served in (whole, replica)
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=1_000_000, help="a tenth must pass 50,000")
    arguments = parser.parse_args()
    run(lambda federation: benchmark(federation, arguments.names))
