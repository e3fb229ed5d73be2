"""Seeded runs that hold the mirror to the plain matcher and the one access check."""

import random
from types import SimpleNamespace

import pytest

from talaia.acl.directory import Directory
from talaia.acl.rules import Reader, decide
from talaia.catalogue.publications import mirror as mirror_module
from talaia.catalogue.publications.mirror import Mirror
from talaia.catalogue.publications.snapshot_file import read_mirror, write_snapshot
from talaia.naming import Name
from talaia.wire.home import Home
from tests.naming.test_indexes import CHANGES, some_name, some_pattern

RULES = [
    *("everyone", "country=FR", "country=FR/discipline=fire", "Bombers", "unit=Police/role=pilot"),
    *("workgroup=G1", "workgroup=G1/country=ES", "workgroup=G2"),
]


def reader(unit, groups, **attributes):
    card = SimpleNamespace(unit=unit, attributes={k: [v] for k, v in attributes.items()})
    return Reader.of(card, groups)


READERS = [
    reader("Police", {"G1": {"Police", "SDIS"}}, country="ES"),
    reader("Bombers", {"G2": {"Bombers", "SDIS"}}, country="ES", discipline="fire"),
    reader("SDIS", {"G1": {"Police", "SDIS"}}, country="FR", discipline="fire"),
]


@pytest.mark.parametrize("seed", range(3))
def test_pages_equal_a_plain_scan_through_changes_snapshots_and_new_terms(
    seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(mirror_module, "_FIRST_WINDOW", 16)
    monkeypatch.setattr("talaia.catalogue.publications.listings.NEWEST_IN_MEMORY", 20)
    home, rng = Home(tmp_path, "catalogue"), random.Random(seed)
    home.write_seed(bytes(32))
    mirror, rows, position, terms, shown = Mirror(Directory("")), {}, 0, [], 0
    for change in [[], *CHANGES]:
        terms = [*terms, *change]
        list(mirror.reread(terms))
        for stamp in range(150):
            id = f"product {rng.randrange(120)}"
            old = rows.get(id)
            if old is None or old.withdrawn or rng.random() < 0.3:
                position += rng.choice([1, 1, 40])
                at = position
            else:
                at = old.position
            name, owner = some_name(rng)
            rows[id] = SimpleNamespace(
                id=id,
                unit=owner,
                name=name,
                position=at,
                stamp=stamp,
                revision=1,
                version=1,
                published_at="",
                manifest=None,
                rules=rng.sample(RULES, rng.randrange(3)),
                withdrawn=rng.random() < 0.15,
            )
            mirror.set_publication(rows[id])
            if stamp % 3:
                continue
            patterns = [mirror.parse_pattern(some_pattern(rng), lenient=True) for _ in range(2)]
            asker, below = rng.choice(READERS), rng.randint(position // 2, position + 5)
            expected = sorted(
                row.position
                for row in rows.values()
                if not row.withdrawn and row.position < below and decide(row.unit, row.rules, asker)
                for name in [Name.parse(row.name, mirror.vocabulary, owner=row.unit, lenient=True)]
                if any(pattern.matches(name) for pattern in patterns)
            )
            count = rng.choice([1, 5, 1000])
            assert mirror.search_newest(patterns, asker, below, count) == expected[::-1][:count]
            shown += len(expected)
        write_snapshot(home, mirror)
        mirror = read_mirror(home, Directory(""))
        held = {mirror.listings[at].heading().name for at in mirror.indexes.live}
        assert held == {row.name for row in rows.values() if not row.withdrawn}
    assert shown > 500
