"""Planning and checking an evacuation from files alone."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from talaia.cli.failures import FAILED
from talaia.cli.invocation import Invocation, extended
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.cli.text import counted, listed, note, say, warn
from talaia.wire.api.evacuation import Proof
from talaia.wire.errors import BadRequest, Conflict

if TYPE_CHECKING:
    from talaia.node.evacuation.muster import Muster
    from talaia.node.evacuation.policy import Policy

T = TypeVar("T")
_MOST_WARNINGS = 50
_MOST_CUT_OFF = 20

encoding_option = click.option(
    "--encoding", metavar="NAME", help="The manifest's code page, such as cp1253, if not Unicode."
)
_policy_option = click.option(
    "--policy", type=INPUT_FILE, metavar="FILE", help="Rules to use in place of Talaia's."
)


@command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def example(run: Invocation, folder: Path) -> None:
    """Write out an invented ferry: its plan, its passengers and crew, and the rules.

    Examples:
      talaia evacuation example ferry
    """
    from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
    from talaia.node.evacuation.policy import packaged_policy

    paths = {"plan": PLAN_NAME, "manifest": MANIFEST_NAME, "policy": "policy.toml"}
    contents = {folder / name: example_file(name) for name in (PLAN_NAME, MANIFEST_NAME)}
    contents[folder / paths["policy"]] = packaged_policy().text.encode()
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise Conflict(f"{path} exists and differs. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    written = {what: str(folder / name) for what, name in paths.items()}
    next_step = run.hint("evacuation plan", written["plan"], written["manifest"])
    run.show(written, f"Wrote {listed(written.values())}.", f"Try {next_step}.")


@command()
@click.argument("ship", type=INPUT_FILE)
@click.argument("manifest", type=INPUT_FILE)
@click.option("--blocked", multiple=True, metavar="ZONE", help="A zone to avoid. Repeatable.")
@click.option("--emergency", metavar="TYPE", help="What the messages say it is, such as fire.")
@click.option("--drill", is_flag=True, help="Word the messages for a drill.")
@_policy_option
@encoding_option
def plan(
    run: Invocation,
    ship: Path,
    manifest: Path,
    blocked: tuple[str, ...],
    emergency: str | None,
    drill: bool,
    policy: Path | None,
    encoding: str | None,
) -> None:
    """Work out everyone's route and message from a ship's plan (JSON) and a manifest (CSV, xlsx).

    Those who must wait for help have a path too, if there is one: the way the crew will take them.

    Examples:
      talaia evacuation plan ferry.json people.csv
      talaia evacuation plan ferry.json people.csv --blocked 7-stair-M --json
    """
    from talaia.node.evacuation import proof, views
    from talaia.node.evacuation.manifest import read_manifest
    from talaia.node.evacuation.orders import zone_called
    from talaia.node.evacuation.plan import read_plan
    from talaia.node.evacuation.rehearsal import rehearse

    layout = _read(ship, read_plan)
    zones = list(dict.fromkeys(zone_called(layout, text) for text in blocked))
    aboard = _read(manifest, lambda content: read_manifest(content, layout, encoding))
    muster = rehearse(layout, _policy(policy), aboard.people, zones, emergency, drill)
    people = [_planned(muster, id) for id in muster.people]
    warnings = proof.weak_points(layout) + aboard.warnings
    if unseated := sum(p["task"] == "no_room" for p in people):
        warnings.insert(
            0, f"No station within reach has room for {counted(unseated, 'passenger')}."
        )
    stations = views.board(muster).stations
    show_warnings(warnings)
    if run.json:
        result = {"people": people, "blocked": zones, "stations": stations, "warnings": warnings}
        run.show(result | {"tasks": [extended(task, opened=None) for task in views.tasks(muster)]})
        return
    run.show_list(
        people,
        {
            "ID": lambda p: p["id"],
            "Name": lambda p: p["name"],
            "Assignment": lambda p: p["assignment"],
            "Task": lambda p: p["task"] and f"{p['task']} ({p['helper'] or 'no crew yet'})",
            "Rules": lambda p: " ".join(p["rules"].values()),
            "Path": lambda p: " > ".join(p["path"]) or "none",
        },
    )
    waiting = sum(p["assignment"] == "wait_help" for p in people)
    note(
        f"{len(people):,} aboard: {len(people) - waiting:,} follow a path, {waiting:,} wait.",
        listed(
            f"{s.name}: {s.expected:,}" + f" of {s.capacity or 0:,}" * (s.capacity is not None)
            for s in stations
        ),
    )


@command()
@click.argument("ship", type=INPUT_FILE, required=False)
@click.argument("manifest", type=INPUT_FILE, required=False)
@_policy_option
@encoding_option
def check(
    run: Invocation,
    ship: Path | None,
    manifest: Path | None,
    policy: Path | None,
    encoding: str | None,
) -> int:
    """Prove that no zone, profile, language or single blockage leaves anyone uninstructed.

    With a MANIFEST, it also says whether the stations have room. With no files, it checks what
    this ship's node has loaded. It exits with 1 if there is a gap.

    Examples:
      talaia evacuation check ferry.json
      talaia evacuation check ferry.json people.csv --policy policy.toml
    """
    if ship is None:
        if policy is not None:
            raise click.UsageError("Name the SHIP's plan too.", click.get_current_context())
        import asyncio

        found = asyncio.run(_check_node(run))
    else:
        from talaia.node.evacuation.manifest import Manifest, read_manifest
        from talaia.node.evacuation.plan import read_plan
        from talaia.node.evacuation.proof import prove

        layout, aboard = _read(ship, read_plan), Manifest()
        if manifest is not None:
            aboard = _read(manifest, lambda content: read_manifest(content, layout, encoding))
        found = prove(layout, _policy(policy), len(aboard.people))
        found.warnings += aboard.warnings
    show_warnings(found.warnings)
    if run.json:
        run.show(found)
    else:
        _show_proof(found)
    return 0 if found.ok else FAILED


def show_warnings(warnings: list[str]) -> None:
    warn(*warnings[:_MOST_WARNINGS])
    if more := warnings[_MOST_WARNINGS:]:
        warn(f"There are {len(more):,} more. --json lists them all.")


async def _check_node(run: Invocation) -> Proof:
    async with run.node() as node:
        return await node.check_evacuation()


def _show_proof(found: Proof) -> None:
    scope = (
        f"{counted(found.zones, 'zone')}, {found.profiles} health profiles, "
        f"{len(found.languages)} languages and {counted(found.blockages, 'single blockage')}"
    )
    verdict = "Everyone gets an instruction." if found.ok else f"{counted(len(found.gaps), 'gap')}:"
    say(f"Checked {scope}. {verdict}", *(f"  {gap}" for gap in found.gaps))
    if found.cut_off:
        say("These blockages cut other zones off. People there wait, and become crew tasks:")
        worst = sorted(found.cut_off.items(), key=lambda each: -len(each[1]))
        say(*(f"  {zone}: {listed(lost)}" for zone, lost in worst[:_MOST_CUT_OFF]))
        if more := worst[_MOST_CUT_OFF:]:
            say(f"  and {len(more):,} more, which --json lists.")


def _planned(muster: "Muster", id: str) -> dict[str, Any]:
    from talaia.node.evacuation.views import care

    person, state = muster.people[id], muster.states[id]
    known = {"id": id, "name": person.name, "type": person.type, "language": person.language}
    told = [
        {"object": sent.draft.object, "rule": sent.draft.rule, "text": sent.draft.text}
        for sent in muster.current(id).values()
    ]
    return known | extended(care(muster, id), zone=state.zone, station=state.station, messages=told)


def _policy(file: Path | None) -> "Policy":
    from talaia.node.evacuation.policy import Policy, packaged_policy

    return packaged_policy() if file is None else _read(file, Policy)


def _read(file: Path, reader: Callable[[bytes], T]) -> T:
    from talaia.formats.errors import FormatError
    from talaia.formats.tables import MAX_TABLE_BYTES

    with file.open("rb") as stream:
        # No reader takes more, and each says so itself.
        content = stream.read(MAX_TABLE_BYTES + 1)
    try:
        return reader(content)
    except FormatError as error:
        raise BadRequest(f"Mend {file}: {error}") from error


COMMANDS = [example, plan, check]
