"""On PostgreSQL, a database keeps the promises that it keeps on SQLite."""

import asyncio
import secrets
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from talaia.wire.bulk import insert_all
from talaia.wire.database import open_database
from talaia.wire.errors import BadSettings, TooLarge, Unavailable
from talaia.wire.home import Home
from talaia.wire.tables import passwords, read_state, state, write_state
from tests.support.proxy import Proxy


@pytest.fixture
def url(postgres):
    return postgres.new_database("catalogue")


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path, "catalogue")


@pytest.fixture
def database(home, url):
    with open_database(home, url) as opened:
        yield opened


async def test_writes_of_two_processes_take_turns_and_a_read_sees_one_state(database, home, url):
    def count(tx):
        write_state(tx, "count", read_state(tx, "count", 0) + 1)

    with open_database(home, url) as other:
        await asyncio.gather(*(one.write(count) for one in (database, other) for _ in range(20)))

        def look_twice(tx):
            before = read_state(tx, "count")
            asyncio.run(other.write(count))
            return before, read_state(tx, "count")

        assert await database.read(look_twice) == (40, 40)


def test_servers_that_start_together_migrate_once(postgres, home):
    url = postgres.new_database()

    def start(_):
        with open_database(home, url):
            pass

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(start, range(3)))
    assert len(postgres.run("SELECT * FROM alembic_version", url)) == 1
    with (
        pytest.raises(BadSettings, match="a database of its own"),
        open_database(Home(home.folder, "node"), url),
    ):
        pass


async def test_any_text_comes_back_as_it_went_in(database):
    texts = ["\0", "a\0b", "\uffff", "\uffff0", "\uffff1\0", "\\u0000", "%s ' é 🔥"]

    def store(tx):
        for text in texts:
            write_state(tx, text, text)
            insert_all(tx, passwords, [{"account": text, "hash": text}], replace=True)

    def load(tx):
        return [(read_state(tx, text), *tx.get(passwords, account=text)) for text in texts]

    await database.write(store)
    assert await database.read(load) == [(text,) * 3 for text in texts]
    with pytest.raises(TooLarge):
        await database.write(lambda tx: write_state(tx, secrets.token_hex(4000), 1))


async def test_one_failure_in_a_shared_commit_spares_the_others(database):
    def add(name):
        return database.write_grouped(lambda tx: tx.add(passwords, account=name, hash=""))

    outcomes = await asyncio.gather(*map(add, "aab"), return_exceptions=True)
    assert (outcomes[0], type(outcomes[1]), outcomes[2]) == ("a", sa.exc.IntegrityError, "b")
    assert await database.read(lambda tx: tx.count(passwords)) == 2


async def test_a_failed_transaction_is_never_taken_for_committed(database):
    def swallow(tx):
        write_state(tx, "lost", 1)
        with pytest.raises(sa.exc.DBAPIError):
            tx.run(sa.text("SELECT 1 / 0"))

    with pytest.raises(RuntimeError, match="savepoint"):
        await database.write(swallow)
    assert await database.read(lambda tx: tx.count(state)) == 0


async def test_a_broken_link_is_an_outage_and_a_commit_in_doubt_is_settled(postgres, home, url):
    called = []
    with (
        Proxy(postgres.port) as proxy,
        open_database(home, postgres.url(url.rpartition("/")[2], proxy.port)) as database,
    ):

        def keep(tx, name, then):
            write_state(tx, name, 1)
            tx.on_commit(lambda: called.append(name))
            then()

        proxy.cut()
        await database.write(lambda tx: keep(tx, "after an idle cut", lambda: None))
        for name, then in (("undone", proxy.cut), ("unconfirmed", lambda: proxy.cut_after(1))):
            with pytest.raises(Unavailable):
                await database.write(lambda tx, name=name, then=then: keep(tx, name, then))
        proxy.partition()
        with pytest.raises(Unavailable):
            await database.read(lambda tx: tx.count(state))
        proxy.heal()
        stored = await database.write(lambda tx: {row.name for row in tx.find(state)})
    assert set(called) == stored == {"after an idle cut", "unconfirmed"}


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://talaia:SECRET@127.0.0.1:PORT/postgres",
        "postgres://talaia@127.0.0.1:PORT/postgres?password=SECRET",
        "postgresql://talaia:SECRET@127.0.0.1:PORT/postgres?sslpassword=SECRET&nonsense=1",
        "postgresql://talaia:x@SECRET@127.0.0.1:PORT/postgres",
        "postgresql://talaia:x/SECRET@127.0.0.1:PORT/postgres",
        "postgresql://talaia:SECRET/postgres",
        "postgresql:/talaia:SECRET@127.0.0.1:PORT/postgres",
        "mysql://talaia:SECRET@127.0.0.1:PORT/postgres",
    ],
)
def test_no_error_shows_the_password(postgres, home, form):
    url = form.replace("PORT", str(postgres.port))
    with pytest.raises(BadSettings) as caught, open_database(home, url):
        pass
    assert "SECRET" not in "".join(traceback.format_exception(caught.value))


def test_a_database_in_another_encoding_is_refused(postgres, home):
    postgres.run("CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    with pytest.raises(BadSettings, match="UTF8"), open_database(home, postgres.url("latin")):
        pass
