"""Durable publications by 32 clients, beside bare durable inserts into the same database.

A publication goes over HTTPS, and is answered once it is on disk, can be found and has been matched
against the subscriptions. A bare insert is one row of the same content in a table with one index,
committed by one of 32 clients that each have a connection of the same Python driver.
"""

import asyncio
import contextlib
import itertools
import random
import secrets
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import psycopg

from benchmarks.many_units import Connection, enrol, run_on_each_database

CLIENTS = 32
SECONDS = 4
BULK = 1000
LEAST_SHARE = 1 / 3
HAZARDS = ["Forest fire", "Flood", "Landslide", "Storm"]
RULES = [["everyone"], ["country=ES"], ["country=ES", "country=FR/discipline=fire"]]


def some_publications():
    rng = random.Random(1)
    for number in itertools.count():
        place = f"Province {int(rng.paretovariate(1)) % 100}"
        details = f"Windspeed={rng.randrange(120)}/Date=2025-07-{rng.randint(1, 28):02}"
        name = f"{place}/{rng.choice(HAZARDS)}/{details}/Report={number}"
        yield {"CD": name, "AccessRights": rng.choice(RULES)}


def bare_inserts(catalogue, publications):
    """Their number in a second."""
    url = catalogue.database_url

    def connect():
        if url:
            return psycopg.connect(url, autocommit=True)
        connection = sqlite3.connect(catalogue.home.file("db"), 60, isolation_level=None)
        connection.execute("PRAGMA synchronous=FULL")
        return connection

    def insert_until(end):
        insert = "INSERT INTO bare VALUES (?, ?, ?)".replace("?", "%s" if url else "?")
        with contextlib.closing(connect()) as connection:
            for entry in itertools.cycle(publications):
                if time.perf_counter() > end:
                    return
                row = (secrets.token_hex(10), entry["CD"], str(entry["AccessRights"]))
                connection.execute(insert, row)

    catalogue.sql("CREATE TABLE bare (id TEXT PRIMARY KEY, name TEXT, rules TEXT)")
    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as threads:
        list(threads.map(insert_until, [started + SECONDS] * CLIENTS))
    elapsed = time.perf_counter() - started
    [(rows,)] = catalogue.sql("SELECT count(*) FROM bare")
    return rows / elapsed


async def publish_for_a_while(connections, publish):
    """How many were acknowledged, and their number in a second."""

    async def keep_on(connection):
        done = 0
        while time.perf_counter() < started + SECONDS:
            done += await publish(connection)
        return done

    started = time.perf_counter()
    done = sum(await asyncio.gather(*map(keep_on, connections)))
    return done, done / (time.perf_counter() - started)


async def benchmark(federation, database):
    catalogue, publications = federation.catalogue, some_publications()
    tokens = await enrol(catalogue, [f"Brigade {number}" for number in range(CLIENTS)])
    connections = [await Connection.open(catalogue, token) for token in tokens]
    for connection in connections:
        await connection.call("POST", "/catalogue/sub", {"CD": "Earthquake/Province 1"})

    async def one(connection):
        await connection.call("POST", "/catalogue/pub", next(publications))
        return 1

    async def many(connection):
        body = {"publications": list(itertools.islice(publications, BULK))}
        return len((await connection.call("POST", "/catalogue/pub/bulk", body))["publications"])

    server = psutil.Process(catalogue.process.pid)
    before_s = sum(server.cpu_times()[:2])
    singly, single_rate = await publish_for_a_while(connections, one)
    cost_ms = 1000 * (sum(server.cpu_times()[:2]) - before_s) / singly
    in_bulk, bulk_rate = await publish_for_a_while(connections[:2], many)
    assert (await catalogue.api.status()).publications == singly + in_bulk
    await catalogue.kill()
    assert catalogue.sql("SELECT count(*) FROM publications") == [(singly + in_bulk,)]

    bare_rate = bare_inserts(catalogue, list(itertools.islice(publications, 1000)))
    print(
        f"{database}: {bare_rate:,.0f} bare inserts a second; {single_rate:,.0f} publications "
        f"({single_rate / bare_rate:.2f} of that, at {cost_ms:.2f} ms of the server's CPU each); "
        f"{bulk_rate:,.0f} in bulk ({bulk_rate / bare_rate:.2f})"
    )
    return single_rate >= LEAST_SHARE * bare_rate


if __name__ == "__main__":
    run_on_each_database(benchmark)
