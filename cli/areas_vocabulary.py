"""Adding areas to the federation's vocabulary, from files or from a node."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from talaia.cli.areas import reading_options
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.cli.text import counted, say, warn
from talaia.wire.errors import BadRequest

if TYPE_CHECKING:
    from talaia.formats.areas.vocabulary import Region
    from talaia.wire.api.areas import Area

# Each request rebuilds the catalogue's index, so they are as large as a body allows.
_BATCH_BYTES = 3 * 2**20


@command("areas")
@click.argument("files", nargs=-1, type=INPUT_FILE, metavar="[FILE]...")
@click.option("--from-node", metavar="DIR", help="The home of a running node: take its areas.")
@click.option(
    "--from-list", type=INPUT_FILE, metavar="FILE", help="What `areas list --json` printed."
)
@click.option("--reserve", multiple=True, metavar="NAME", help="Keep this name free. Repeatable.")
@click.option("--dry-run", is_flag=True, help="Only say what would be added.")
@reading_options
async def add_areas(
    run: Invocation,
    files: tuple[Path, ...],
    from_node: str | None,
    from_list: Path | None,
    reserve: tuple[str, ...],
    dry_run: bool,
    **reading: Any,
) -> None:
    """Add areas as terms, so that a town's name matches its region's.

    Give all the levels at once, one file for each, in any order. Terms cannot be removed, so try
    --dry-run first.

    Examples:
      talaia catalogue term areas towns.geojson provinces.zip --dry-run
      talaia catalogue term areas --from-node /srv/talaia/node
      talaia catalogue term areas --from-list areas.json
    """
    from talaia.formats.areas.vocabulary import plan_terms
    from talaia.naming import Vocabulary

    if [bool(files), bool(from_node), bool(from_list)].count(True) != 1:
        raise click.UsageError("Give either files of areas, --from-node or --from-list.")
    if files:
        regions = _from_files(files, reading)
    else:
        regions = _regions(_listed(from_list) if from_list else await _imported(from_node or ""))
    if not regions:
        raise BadRequest("There are no areas to add. Import some with `talaia areas import`.")
    async with run.catalogue() as catalogue:
        vocabulary = Vocabulary.builtin().extended(await catalogue.terms())
        units = [unit.unit for unit in await catalogue.units()]
        plan = plan_terms(regions, vocabulary, [*units, *reserve])
        for batch in [] if dry_run else _batches(plan.terms):
            await catalogue.add_terms(batch)
    done = "Would add" if dry_run else "Added"
    run.show(plan, f"{done} {counted(len(plan.terms), 'term')}; {plan.known:,} were there already.")
    if plan.notes and not run.json:
        say("")
        run.show_list(
            plan.notes,
            {
                "Area": lambda note: note.name,
                "Outcome": lambda note: note.outcome,
                "Why": lambda note: note.why,
            },
        )


def _from_files(files: Sequence[Path], reading: dict[str, Any]) -> "list[Region]":
    from talaia.client.areas import level_of, open_areas
    from talaia.formats import FormatError
    from talaia.formats.areas import read_areas
    from talaia.formats.areas.model import MAX_FILE_BYTES
    from talaia.formats.areas.vocabulary import regions_of

    levels = {}
    for file in dict.fromkeys(files):
        try:
            with open_areas(file) as source:
                found = read_areas(source.read(MAX_FILE_BYTES + 1), **reading)
        except FormatError as error:
            raise BadRequest(f"Nothing was added. {file}: {error}.") from error
        warn(*(f"{file.name}: {warning}" for warning in found.warnings))
        name = level_of(file, None)
        levels[str(file) if name in levels else name] = found.areas
    return regions_of(levels)


async def _imported(home: str) -> "list[Area]":
    from talaia.client import NodeClient

    async with NodeClient.for_home(home) as node:
        return await node.areas()


def _listed(file: Path) -> "list[Area]":
    import msgspec

    from talaia.formats.text import read_text
    from talaia.wire.api.areas import Area

    try:
        with file.open("rb") as stream:
            return msgspec.json.decode("".join(read_text(stream)), type=list[Area])
    except (ValueError, RecursionError) as error:
        raise BadRequest(f"{file} is not from `talaia areas list --json`: {error}.") from error


def _regions(areas: "Sequence[Area]") -> "list[Region]":
    from talaia.formats.areas.vocabulary import Region

    # One file imported under two names must not give each of its areas a namesake.
    distinct = {(area.code, area.name, area.bbox): area for area in areas}
    return [
        Region(area.ref, area.name, area.level, tuple(higher.ref for higher in area.within))
        for area in distinct.values()
    ]


def _batches(terms: Sequence[Any]) -> list[list[Any]]:
    import msgspec

    batches: list[list[Any]] = []
    room = 0
    for term in terms:
        size = len(msgspec.json.encode(term)) + 1
        if size > room:
            batches.append([])
            room = _BATCH_BYTES
        batches[-1].append(term)
        room -= size
    return batches
