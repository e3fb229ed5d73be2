import asyncio
import random

import pytest

from talaia.catalogue.publications import search
from tests.catalogue.records import product, put


def names(page):
    return [entry["CD"] for entry in page["publications"]]


async def test_pages_hold_a_hundred_and_run_newest_first(owner, french):
    published = [f"Item {number}" for number in range(200)]
    await put(owner, [product(owner, name) for name in published])

    first = await french.query()
    await french.subscribe("Unrelated")
    second = await french.query(cursor=first["next"])

    assert len(names(first)) == 100 and "next" not in second
    assert names(first) + names(second) == published[::-1]


@pytest.mark.parametrize("seed", range(4))
async def test_paging_has_no_gaps_or_repeats_while_things_change(federation, owner, french, seed):
    chance = random.Random(seed)
    versions = {f"Item {number}": 1 for number in range(60)}
    await put(owner, [product(owner, name) for name in versions])
    there_throughout, seen, cursor = set(versions), [], None

    async def change():
        records = []
        for name in (f"Item {chance.randrange(80)}" for _ in range(6)):
            versions[name] = versions.get(name, 0) + 1
            hiding = chance.choice([{}, {}, {}, {"withdrawn": True}, {"rules": []}])
            records.append(product(owner, name, versions[name], **hiding))
            if hiding:
                there_throughout.discard(name)
        await put(owner, records)

    for turn in range(80):
        asking = french.query(limit=chance.randint(1, 7), cursor=cursor)
        page, _ = await asyncio.gather(asking, change())
        seen += names(page)
        if (cursor := page.get("next")) is None:
            break
        if turn == 3:
            await federation.catalogue.restart()

    assert cursor is None and len(seen) == len(set(seen))
    assert len(there_throughout) > 10 and there_throughout <= set(seen)


async def test_a_later_page_shows_the_present_version_and_rights(owner, french):
    for name in ("Renewed", "Closed", "Withdrawn", "First"):
        await owner.publish(name, "everyone")
    cursor = (await french.query(limit=1))["next"]
    await owner.publish("Renewed", "everyone")
    await owner.publish("Closed")
    await owner.withdraw("Withdrawn")

    rest = (await french.query(cursor=cursor))["publications"]
    assert [(entry["CD"], entry["version"]) for entry in rest] == [("Renewed", 2)]


async def test_a_cursor_lends_no_rights_and_cannot_be_forged(owner, police, monkeypatch):
    await put(owner, [product(owner, name, rules=[]) for name in "AB"])
    cursor = (await owner.query(limit=1))["next"]
    assert await police.query(cursor=cursor) == {"publications": []}

    async def refusal(cursor):
        return (await owner.send("POST", "/catalogue/query", {"CD": "/", "cursor": cursor})).refusal

    for damaged in ("", "1", cursor[:-4], cursor[::-1]):
        assert await refusal(damaged) == (400, "bad_cursor")
    monkeypatch.setattr(search, "CURSOR_LIFETIME_S", -1)
    assert await refusal(cursor) == (400, "bad_cursor")
