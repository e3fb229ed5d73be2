"""A snapshot makes a start quick, and never makes it wrong."""

import logging

import pytest

from talaia.catalogue.publications import snapshots
from talaia.catalogue.publications.listings import Listing
from talaia.catalogue.publications.snapshot_file import snapshot_path
from talaia.naming import Term
from tests.catalogue.records import product, put
from tests.support.waiting import eventually

NAMES = [f"Plan/Page={number}" for number in range(30)]


@pytest.fixture
def parsed(monkeypatch):
    """The names that the server itself has taken from the database."""
    names, listing_of = [], Listing.of
    monkeypatch.setattr(Listing, "of", lambda row: names.append(row.name) or listing_of(row))
    monkeypatch.setattr(snapshots, "SNAPSHOT_AFTER_CHANGES", 5)
    return names


async def test_a_start_reads_only_what_has_changed_since_the_snapshot(
    federation, owner, french, parsed
):
    await put(owner, [product(owner, name) for name in [*NAMES, "Gerona"]])
    before = await french.query()
    parsed.clear()
    await federation.catalogue.restart()
    assert (parsed, await french.query()) == ([], before)

    await put(owner, [product(owner, NAMES[0], revision=2, rules=["discipline=police"])])
    await owner.withdraw(NAMES[1])
    await put(owner, [product(owner, NAMES[2], version=2)])
    await federation.catalogue.api.add_terms([Term("Girona", aliases=("Gerona",))])
    before = await french.query()
    parsed.clear()
    await federation.catalogue.restart()

    assert parsed == [NAMES[0], NAMES[2]]
    assert await french.query() == before
    assert await french.found("Plan") == [NAMES[2], *NAMES[:2:-1]]
    assert await french.found("Girona") == ["Gerona"]


async def test_a_running_catalogue_renews_its_snapshot_and_a_damaged_one_is_ignored(
    federation, owner, french, parsed
):
    catalogue, path = federation.catalogue, snapshot_path(federation.catalogue.home)
    await put(owner, [product(owner, name) for name in NAMES[:10]])
    await catalogue.restart()
    await eventually(path.exists)
    await put(owner, [product(owner, NAMES[0], revision=2, rules=[])])
    assert await french.found() == NAMES[9:0:-1]

    await catalogue.stop()
    path.write_bytes(path.read_bytes().replace(b"Page=5", b"Page=6"))
    await catalogue.start()

    assert await french.found() == NAMES[9:0:-1]


async def test_a_catalogue_that_cannot_write_a_snapshot_starts_without(
    federation, owner, french, parsed, caplog
):
    await put(owner, [product(owner, name) for name in NAMES])
    snapshot_path(federation.catalogue.home).parent.write_text("in the way")

    with caplog.at_level(logging.WARNING, "talaia"):
        await federation.catalogue.restart()

    assert await french.found() == NAMES[::-1]
    assert "The index could not be saved" in caplog.text


async def test_names_are_indexed_on_publishing_as_they_are_at_a_start(federation, owner, french):
    await federation.catalogue.api.add_terms([Term("Girona"), Term("Roses", broader=("Girona",))])
    await owner.publish(" roses / Windspeed=72 / Access=everyone")
    await put(owner, [product(owner, "Roses /  Windspeed=20")])

    async def found():
        patterns = ("Girona", "Windspeed>50", owner.unit)
        return [len(await french.found(pattern)) for pattern in patterns]

    assert await found() == [2, 1, 2]
    await federation.catalogue.restart()
    assert await found() == [2, 1, 2]
