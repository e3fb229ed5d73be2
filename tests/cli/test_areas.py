from tests.cli.support import wait_for
from tests.node.areas.land import level

VALLEYS = level(("01", "Vall d'Àneu", 10, 50, 1), ("02", "SDIS 66", 11, 50, 1))
VILLAGES = level(("007", "Escaló", 10.2, 50.2, 0.1), ("008", "Espot", 11.2, 50.2, 0.1))


def test_areas_are_imported_found_added_to_the_vocabulary_and_removed(owner, catalogue, tmp_path):
    valleys, villages, listing = (tmp_path / f"{n}.json" for n in ("valleys", "villages", "list"))
    valleys.write_bytes(VALLEYS)
    villages.write_bytes(VILLAGES)

    imported = owner.json("areas", "import", valleys, "--code-field", "code", "--name-field=name")
    assert [(area["code"], area["name"], area["bbox"]) for area in imported] == [
        ("02", "SDIS 66", [11, 50, 12, 51]),
        ("01", "Vall d'Àneu", [10, 50, 11, 51]),
    ]
    assert "Imported 2 areas" in owner.text("areas", "import", villages, "--level", "village")
    assert owner.text("areas", "find", "ESCALO").split()[4:7] == ["007", "Escaló", "village"]
    assert "code, name" in owner.error("areas", "import", villages, "--code-field", "id")

    command = ("catalogue", "term", "areas")
    planned = catalogue.json(*command, villages, valleys, "--dry-run")
    assert [note["why"] for note in planned["notes"]] == [
        "its name is a unit's ID, so its term is 'SDIS 66 (valleys)'"
    ]
    product = owner.publish("Escaló/Avalanche map", "--private")
    assert "Added 4 terms" in catalogue.text(*command, "--from-node", owner.home)
    wait_for(lambda: [found["id"] for found in owner.json("query", "vall d'aneu")], [product])
    listing.write_text(owner.text("areas", "list", "--json"), encoding="utf-16")
    assert catalogue.json(*command, "--from-list", listing)["known"] == 4

    owner.run("areas", "remove", "valleys")
    assert [one["level"] for one in owner.json("areas", "levels")] == ["village"]
    owner.run("areas", "remove", "village")
