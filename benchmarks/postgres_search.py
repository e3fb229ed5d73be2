"""The peer of `benchmarks.search`: the same publications in PostgreSQL, with GIN and B-trees."""

import asyncio
import functools
import time

import psycopg

from talaia.naming import Name, Vocabulary, fold
from talaia.naming.vocabulary import LABEL

SETTINGS = {"shared_buffers": "3GB", "work_mem": "64MB", "random_page_cost": 1.1, "jit": "off"}
_INDEXES = ["USING gin (labels)", "USING gin (admits)", "(windspeed)", "(date)"]


@functools.cache
def _number(_text):
    """Whole numbers make a smaller and faster GIN index than text does."""
    return _number.cache_info().currsize


@functools.cache
def _labels_of(element):
    return [_number(key) for field, key in Name.parse(element).tokens if field == LABEL]


class Peer:
    def __init__(self, url):
        self._url = url
        self._connection = psycopg.connect(url, autocommit=True)
        self._connection.execute(
            "CREATE TABLE products (position integer PRIMARY KEY, labels integer[], "
            "admits integer[], windspeed double precision, date date, listing text)"
        )

    def load(self, entries):
        """`entries` are positions, products and the text to show for each."""
        with self._connection.cursor().copy("COPY products FROM STDIN") as copy:
            for position, product, listing in entries:
                plain = [element for element in product.name.split("/") if "=" not in element]
                labels = sorted({label for element in plain for label in _labels_of(element)})
                admits = [_number(("rule", rule)) for rule in (product.owner.id, *product.rules)]
                copy.write_row((position, labels, admits, product.windspeed, product.day, listing))
        for index in _INDEXES:
            self._connection.execute(f"CREATE INDEX ON products {index}")
        self._connection.execute("VACUUM ANALYZE products")

    def all_matches(self, query, *, prepare):
        sql = f"SELECT array_agg(position) {_conditions(query)}"
        cursor = self._connection.execute(sql, _values(query), prepare=prepare, binary=True)
        return cursor.fetchone()[0] or []

    async def pages(self, queries, clients, *, prepare):
        """The listings of each query's first page, and how many queries were answered a second."""
        pages, waiting = {}, iter(enumerate(queries))

        async def client(connection):
            async with connection:
                for number, query in waiting:
                    sql = f"SELECT listing {_conditions(query)} ORDER BY position DESC LIMIT 100"
                    cursor = await connection.execute(sql, _values(query), prepare=prepare)
                    pages[number] = await cursor.fetchall()

        connect = functools.partial(psycopg.AsyncConnection.connect, self._url, autocommit=True)
        connections = [await connect() for _ in range(clients)]
        started = time.perf_counter()
        await asyncio.gather(*map(client, connections))
        rate = len(queries) / (time.perf_counter() - started)
        return [[listing for (listing,) in pages[number]] for number in sorted(pages)], rate


def _conditions(query):
    return (
        "FROM products WHERE labels @> %s::integer[] AND admits && %s::integer[] "
        f"AND {query.field.lower()} BETWEEN %s AND %s"
    )


def _values(query):
    labels = [_number(Vocabulary.builtin().key_of(fold(label))) for label in query.labels]
    admits = [_number(("rule", rule)) for rule in query.reader.rules_that_admit()]
    return labels, admits, query.low, query.high
