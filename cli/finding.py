"""Finding products and units, and trying out patterns."""

import click

from talaia.cli.failures import FAILED
from talaia.cli.invocation import Invocation, extended
from talaia.cli.plumbing import Group, command
from talaia.cli.text import attribute_list, listed, moment, size, warn
from talaia.wire.api.federation import Unit
from talaia.wire.api.products import Results


@command()
@click.argument("pattern", default="/")
async def query(run: Invocation, pattern: str) -> None:
    """Find the products that you may read, newest first.

    Every element of the pattern must hold, in any order. Without one, everything is listed. Put
    the pattern in quotes, to keep its signs from the shell.

    Examples:
      talaia query
      talaia query 'Fire/Catalonia/Wind speed>50'
      talaia query 'Flood/Bbox{2,41,4,43}' --json
    """
    async with run.node() as node:
        results = await node.query(pattern)
    later = f"{run.hint('subscribe PATTERN')} fetches what is published later."
    show_results(run, results, f"Nothing that you may read matches {pattern}. {later}")


def show_results(run: Invocation, results: Results, empty: str) -> None:
    if run.json:
        run.show([extended(product, partial=results.partial) for product in results.products])
    else:
        run.show_list(
            results.products,
            {
                "ID": lambda product: product.id,
                "Unit": lambda product: product.unit,
                "Version": lambda product: product.version,
                "Size": lambda product: size(product.size),
                "Published": lambda product: moment(product.published_at),
                "Name": lambda product: product.local_name or product.name,
            },
            empty=empty,
        )
    if results.partial:
        silent = f" No answer from: {listed(results.unanswered)}." if results.unanswered else ""
        warn(f"The catalogue is out of reach, so these results may be partial.{silent}")


@command()
async def units(run: Invocation) -> None:
    """List the units, with the attributes that rules name.

    Examples:
      talaia units
    """
    async with run.server() as server:
        show_units(run, await server.units())


def show_units(run: Invocation, known: list[Unit]) -> None:
    run.show_list(
        known,
        {
            "Unit": lambda unit: unit.unit,
            "State": _state,
            "Last heard": lambda unit: moment(unit.last_contact),
            "Attributes": lambda unit: attribute_list(unit.attributes),
            "Roles": lambda unit: listed(unit.roles),
            "Known as": lambda unit: unit.display_name,
            "Address": lambda unit: listed(unit.addresses, "no inbound address"),
        },
        empty=f"No unit has joined yet. Invite one with {run.hint('catalogue invite UNIT')}.",
    )


def _state(unit: Unit) -> str:
    if unit.suspended:
        return "suspended"
    return {True: "connected", False: "away", None: "member"}[unit.connected]


name = Group(
    "name",
    """Try out names and patterns, with no server.

    Examples:
      talaia name match Fire 'Catalonia/Forest fire'
    """,
)


@name.command()
@click.argument("pattern")
@click.argument("text", metavar="NAME")
def match(run: Invocation, pattern: str, text: str) -> int:
    """Tell whether a pattern matches a name.

    It exits with 0 for a match and 1 for none. It knows the built-in vocabulary, and not what a
    catalogue has added.

    Examples:
      talaia name match 'Fire/Wind speed{50-100}' 'Forest fire/Windspeed=72'
    """
    from talaia.naming import Name, Pattern

    matches = Pattern.parse(pattern).matches(Name.parse(text))
    run.show({"matches": matches}, "It matches." if matches else "It does not match.")
    return 0 if matches else FAILED
