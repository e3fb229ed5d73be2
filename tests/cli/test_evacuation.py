"""The evacuation commands, as a purser and a bridge officer type them."""

import asyncio
import csv
import json

from pypdf import PdfReader

from tests.cli.support import error_of, talaia
from tests.node.ship.command.support import add_ferry


def test_the_example_is_planned_and_checked_with_no_home(tmp_path):
    offline = {"cwd": tmp_path, "env": {"TALAIA_HOME": str(tmp_path / "none")}}
    files = ("ferry.json", "people.csv")
    talaia("evacuation", "example", **offline)
    done = talaia("evacuation", "plan", *files, "--blocked", "8-CORRIDOR-AFT", "--json", **offline)
    people = {each["id"]: each for each in json.loads(done.stdout)["people"]}
    assert len(people) == 270 and all(each["instruction"] for each in people.values())
    assert (people["P001"]["assignment"], people["P001"]["path"]) == ("wait_help", [])
    assert people["P002"]["assignment"] == "follow_path"
    assert people["P002"]["rules"] == {"profile": "1.1", "route": "2.1", "instruction": "4.1.6.3.3"}
    assert "Did you mean '7-shop'" in error_of(
        "evacuation", "plan", *files, "--blocked=7-shp", **offline
    )
    assert "Mend people.csv: line 1" in error_of("evacuation", "plan", *files[::-1], **offline)
    assert "Everyone gets an instruction" in talaia("evacuation", "check", *files, **offline).stdout
    rules = tmp_path / "policy.toml"
    rules.write_text(rules.read_text().replace('when = "route_blocked"', 'when = "false"'))
    done = talaia("evacuation", "check", files[0], "--policy", rules, status=1, **offline)
    assert "With 7-stair-M blocked" in done.stdout
    assert "differs" in error_of("evacuation", "example", status=1, **offline)
    assert not (tmp_path / "none").exists()


async def test_a_muster_is_run_from_the_command_line(federation, tmp_path):
    ferry = await add_ferry(federation)

    async def run(words):
        arguments = ("evacuation", *words.split(), "--home", ferry.home.folder)
        return (await asyncio.to_thread(talaia, *arguments, cwd=tmp_path)).stdout

    await run("example")
    assert "270 people" in await run("load --plan ferry.json --manifest people.csv")
    await run("links P001 P019 --pdf cards.pdf --csv links.csv")
    with (tmp_path / "links.csv").open(encoding="utf-8-sig") as file:
        _, greek = csv.DictReader(file)
    card = PdfReader(tmp_path / "cards.pdf").pages[0].extract_text()
    assert greek["link"] in card and greek["name"] in card
    await ferry.api.declare_status(2, "fire")
    assert "re-routed" in await run("block 8-stair-M")
    assert "(hazard, rule I.5) is assigned" in await run("send hazard 7-galley")
    assert "is done" in await run("task 1 done")
    assert "Needs" in await run("people --missing")
    assert "(rule 4.1.5.1.1)" in await run("person P001")
    assert "escort" in await run("tasks")
    assert "Blocked:    8-stair-M" in await run("board")
