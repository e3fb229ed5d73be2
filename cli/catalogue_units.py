"""A catalogue's members: inviting, listing, suspending and amending them."""

import click

from talaia.cli.finding import show_units
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import Amount, attributes_from
from talaia.cli.plumbing import command
from talaia.cli.text import attribute_list, listed, moment, note, warn

_ATTRIBUTE_HELP = "An attribute that rules can name. Repeatable."
_optional_attributes = click.option(
    "--attr",
    multiple=True,
    metavar="K=V",
    help=f"{_ATTRIBUTE_HELP} Without any, a member keeps those it has.",
)


@command()
@click.argument("unit")
@_optional_attributes
@click.option(
    "--days",
    type=Amount(min=0, min_open=True),
    default=14,
    metavar="N",
    help="How long it can be used; 14 unless given.",
)
async def invite(run: Invocation, unit: str, attr: tuple[str, ...], days: float) -> None:
    """Print a one-time invitation for a unit.

    UNIT becomes its permanent ID. Inviting a member again lets it replace a lost or stolen key.

    Examples:
      talaia catalogue invite 'SDIS 66' --attr country=FR --attr discipline=fire
      talaia catalogue invite 'SDIS 66' --days 1
    """
    attributes = attributes_from(attr) or None
    async with run.catalogue() as catalogue:
        issued = await catalogue.invite(unit, attributes, days)
    run.show(issued, issued.invitation)
    if issued.replaces_key:
        warn(f"{issued.unit} has already joined. Using this invitation replaces its key.")
    if not run.json:
        note(
            f"Send this privately to {issued.unit}, to use with `talaia join INVITATION`.",
            f"It works once, until {moment(issued.expires_at)}.",
        )


@command()
async def units(run: Invocation) -> None:
    """List the units that have joined, and whether they are connected.

    Examples:
      talaia catalogue units
    """
    async with run.catalogue() as catalogue:
        show_units(run, await catalogue.units())


@command()
@click.argument("unit")
async def suspend(run: Invocation, unit: str) -> None:
    """Shut a unit out, and hide its publications.

    Examples:
      talaia catalogue suspend 'SDIS 66'
    """
    async with run.catalogue() as catalogue:
        changed = await catalogue.suspend(unit)
    undo = run.hint("catalogue resume", changed.unit)
    run.show(changed, f"Suspended {changed.unit}.", f"{undo} lets it back in.")


@command()
@click.argument("unit")
@_optional_attributes
async def resume(run: Invocation, unit: str, attr: tuple[str, ...]) -> None:
    """Let a suspended unit back in, with the same key.

    Examples:
      talaia catalogue resume 'SDIS 66'
    """
    attributes = attributes_from(attr) or None
    async with run.catalogue() as catalogue:
        changed = await catalogue.resume(unit, attributes)
    run.show(changed, f"Resumed {changed.unit}. Attributes: {attribute_list(changed.attributes)}")


@command()
@click.argument("unit")
@click.argument("more", nargs=-1, metavar="--attr K=V...")
@click.option("--attr", multiple=True, required=True, metavar="K=V...", help=_ATTRIBUTE_HELP)
async def amend(run: Invocation, unit: str, attr: tuple[str, ...], more: tuple[str, ...]) -> None:
    """Replace all of a unit's attributes.

    Examples:
      talaia catalogue amend 'SDIS 66' --attr country=FR discipline=fire
    """
    attributes = attributes_from([*attr, *more])
    async with run.catalogue() as catalogue:
        changed = await catalogue.amend(unit, attributes)
    run.show(changed, f"{changed.unit} now has: {attribute_list(changed.attributes)}")


@command()
@click.argument("unit")
async def uninvite(run: Invocation, unit: str) -> None:
    """Cancel a unit's unused invitation.

    Examples:
      talaia catalogue uninvite 'SDIS 66'
    """
    async with run.catalogue() as catalogue:
        await catalogue.cancel_invitations(unit)
    run.show({"unit": unit}, f"The invitation for {unit} no longer works.")


@command()
async def workgroups(run: Invocation) -> None:
    """List the workgroups, with who last changed something.

    Examples:
      talaia catalogue workgroups
    """
    async with run.catalogue() as catalogue:
        groups = await catalogue.workgroups()
    run.show_list(
        groups,
        {
            "ID": lambda group: group.id,
            "State": lambda group: "closed" if group.closed else "open",
            "Changed": lambda group: listed(
                f"{moment(u.at)} by {u.unit}" for u in group.updates[:1]
            ),
            "Name": lambda group: group.scenario,
            "Members": lambda group: listed(group.members),
        },
        empty="No unit has convened a workgroup.",
    )


COMMANDS = (invite, uninvite, units, workgroups, suspend, resume, amend)
