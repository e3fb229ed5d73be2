"""Getting a ship's node ready for an evacuation: its plan, its people, its rules and the cards."""

import sys
from pathlib import Path
from urllib.parse import urlsplit

import click

from talaia.cli.evacuation_offline import encoding_option, show_warnings
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.cli.text import counted, warn
from talaia.wire.api.evacuation import Loaded, PersonalLink
from talaia.wire.home import write_private

_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_NOUNS = {"plan": "zones", "policy": "rules", "manifest": "people"}


@command()
@click.option("--plan", type=INPUT_FILE, metavar="FILE", help="The ship's plan, in JSON.")
@click.option("--manifest", type=INPUT_FILE, metavar="FILE", help="Who is aboard: CSV or xlsx.")
@click.option("--policy", type=INPUT_FILE, metavar="FILE", help="The ship's own rules.")
@encoding_option
async def load(
    run: Invocation,
    plan: Path | None,
    manifest: Path | None,
    policy: Path | None,
    encoding: str | None,
) -> None:
    """Give the node its plan, its manifest or its rules. Each replaces the one before.

    Examples:
      talaia evacuation load --plan ferry.json --manifest people.csv
      talaia evacuation load --policy policy.toml
    """
    if not (plan or manifest or policy):
        raise click.UsageError("Give --plan, --manifest or --policy.", click.get_current_context())
    loaded: dict[str, Loaded] = {}
    async with run.node() as node:
        if plan:
            loaded["plan"] = await node.load_ship_plan(plan)
        if policy:
            loaded["policy"] = await node.load_evacuation_policy(policy)
        if manifest:
            loaded["manifest"] = await node.load_manifest(manifest, encoding)
    show_warnings([warning for each in loaded.values() for warning in each.warnings])
    run.show(loaded, *(f"The {k} has {v.count:,} {_NOUNS[k]}." for k, v in loaded.items()))


@command()
@click.option("--reset", is_flag=True, help="First go back to the rules that come with Talaia.")
async def policy(run: Invocation, reset: bool) -> None:
    """Print the rules in force, to read or to send to a file and edit.

    Examples:
      talaia evacuation policy
      talaia evacuation policy --reset
    """
    async with run.node() as node:
        if reset:
            await node.load_evacuation_policy(None)
        rules = await node.evacuation_policy()
    if run.json or sys.stdout.isatty():
        run.show(rules, *rules.text.splitlines())
    else:
        sys.stdout.buffer.write(rules.text.encode())


@command()
@click.argument("people", nargs=-1, metavar="[ID]...")
@click.option("--pdf", type=_OUTPUT, metavar="FILE", help="Write cards with QR codes, to print.")
@click.option("--csv", type=_OUTPUT, metavar="FILE", help="Write a table for the ticket printer.")
@click.option("--renew", is_flag=True, help="Replace the links of those named, for a lost card.")
async def links(
    run: Invocation, people: tuple[str, ...], pdf: Path | None, csv: Path | None, renew: bool
) -> None:
    """List the personal links to the phone pages. Whoever holds a link can act as that person.

    Examples:
      talaia evacuation links --pdf cards.pdf
      talaia evacuation links P017 --renew
    """
    if renew and not people:
        raise click.UsageError("Name the people whose links to renew.", click.get_current_context())
    async with run.node() as node:
        found = await node.phone_links(people)
        if renew:
            found = [await node.renew_phone_link(link.id) for link in found]
    if found and urlsplit(found[0].url).hostname in ("127.0.0.1", "localhost", "::1"):
        warn("No phone can reach this address. Set `phone_url` in [ship.evacuation].")
    if not (pdf or csv):
        columns = {"ID": lambda x: x.id, "Link": lambda x: x.url, "Name": lambda x: x.name}
        run.show_list(found, columns, empty="Nobody is aboard. See `talaia evacuation load`.")
        return
    for path, make in ((csv, _table), (pdf, _cards)):
        if path is not None:
            write_private(path, make(found))
    run.show(found, *(f"Wrote {counted(len(found), 'link')} to {p}." for p in (csv, pdf) if p))


def _table(found: list[PersonalLink]) -> bytes:
    from talaia.formats.tables import write_csv

    rows = [(link.id, link.name, link.language, link.url) for link in found]
    return write_csv([("id", "name", "language", "link"), *rows])


def _cards(found: list[PersonalLink]) -> bytes:
    from talaia.node.evacuation.cards import cards_pdf

    return cards_pdf(found)


COMMANDS = [load, policy, links]
