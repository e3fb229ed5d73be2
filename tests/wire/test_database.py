import pytest
import sqlalchemy as sa

from talaia.wire.database import open_database
from talaia.wire.errors import BadSettings, DiskFull, Unavailable
from talaia.wire.home import Home
from talaia.wire.local_api import health_routes
from talaia.wire.tables import read_state, state, write_state


@pytest.fixture
def database(tmp_path):
    with open_database(Home(tmp_path, "catalogue")) as opened:
        yield opened


async def test_work_that_fails_leaves_no_rows_and_calls_nothing(database):
    called = []

    def keep(tx, name, fails):
        write_state(tx, name, 1)
        tx.on_commit(lambda: called.append(name))
        if fails:
            raise KeyError(name)

    def partly(tx):
        with pytest.raises(KeyError), tx.savepoint():
            keep(tx, "undone", True)
        keep(tx, "kept", False)

    with pytest.raises(KeyError):
        await database.write(lambda tx: keep(tx, "failed", True))
    await database.write(partly)
    assert [row.name for row in await database.read(lambda tx: tx.find(state))] == ["kept"]
    assert called == ["kept"]


async def test_a_change_may_be_computed_from_the_row(database):
    def count(tx):
        tx.add(counts, name="a", total=1, note="old")
        assert tx.change(counts, name="a", total=counts.c.total + 2, note="new")
        return tuple(tx.get(counts, name="a"))

    columns = sa.Column("total", sa.Integer), sa.Column("note", sa.Text)
    counts = sa.Table("n", sa.MetaData(), sa.Column("name", sa.Text, primary_key=True), *columns)
    await database.write(lambda tx: counts.create(tx.connection))
    assert await database.write(count) == ("a", 3, "new")


async def test_a_full_database_is_a_clear_refusal(database):
    def overfill(tx):
        tx.run(sa.text("PRAGMA max_page_count = 1"))
        write_state(tx, "large", "x" * 2**20)

    with pytest.raises(DiskFull):
        await database.write(overfill)
    assert await database.read(lambda tx: read_state(tx, "large")) is None


async def test_a_server_that_cannot_read_its_tables_is_not_ready(database):
    await health_routes(database).readiness()
    await database.write(lambda tx: state.drop(tx.connection))
    with pytest.raises(Unavailable):
        await health_routes(database).readiness()


def test_a_relative_database_lies_in_the_home_wherever_the_server_starts(tmp_path, monkeypatch):
    home = Home(tmp_path / "home", "catalogue")
    home.create()
    monkeypatch.chdir(tmp_path)
    with open_database(home, "sqlite:///data.db"):
        pass
    assert list(tmp_path.rglob("data.db")) == [home.folder / "data.db"]


@pytest.mark.parametrize(
    "url", ["nonsense", "unknown://", "sqlite://", "sqlite:///:memory:", "sqlite:///no/folder.db"]
)
def test_an_unusable_database_url_is_explained(url, tmp_path):
    with pytest.raises(BadSettings, match="database"), open_database(Home(tmp_path, "node"), url):
        pass


def test_a_damaged_database_is_explained(tmp_path):
    home = Home(tmp_path, "node")
    home.file("db").write_bytes(b"not a database" * 100)
    with pytest.raises(BadSettings, match="restore a backup"), open_database(home):
        pass
