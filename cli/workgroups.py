"""The `workgroup` commands for its life: convening, members and chat."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import Group
from talaia.cli.text import labelled, listed, moment
from talaia.cli.workgroup_scenario import SCENARIO_COMMANDS, TAKES_ANY_VALUE, about
from talaia.wire.api.workgroups import Summary, Workgroup

workgroup = Group(
    "workgroup",
    """Keep one scenario and a chat with other units.

    WG is a workgroup's ID, or its first four characters or more.

    Examples:
      talaia workgroup create 'Catalonia/La Jonquera/Forest fire'
      talaia workgroup invite WG 'SDIS 66'
      talaia workgroup set WG Casualties 3
      talaia workgroup show WG
    """,
)


@workgroup.command("list")
async def list_workgroups(run: Invocation) -> None:
    """List this unit's workgroups and invitations.

    Examples:
      talaia workgroup list
    """
    async with run.node() as node:
        groups = await node.workgroups()
    run.show_list(
        groups,
        {
            "ID": lambda group: group.id,
            "State": _state,
            "Convener": lambda group: group.convener,
            "Name": lambda group: group.name,
            "Members": lambda group: listed(group.members),
        },
        empty=f"This unit is in no workgroup. Convene one with {run.hint('workgroup create')}.",
    )


@workgroup.command()
@click.argument("name", metavar="SCENARIO_NAME", default="")
async def create(run: Invocation, name: str) -> None:
    """Convene a workgroup on an empty scenario.

    Examples:
      talaia workgroup create 'Catalonia/La Jonquera/Forest fire'
    """
    async with run.node() as node:
        group = await node.create_workgroup(name)
    _show(run, group, f"Convened. Next: {run.hint('workgroup invite', group.id, 'UNIT')}.")


@workgroup.command()
@click.argument("wg")
@click.argument("units", nargs=-1, required=True, metavar="UNIT...")
async def invite(run: Invocation, wg: str, units: tuple[str, ...]) -> None:
    """Invite units, as the convener.

    Examples:
      talaia workgroup invite WG 'SDIS 66' Gendarmerie
    """
    async with run.node() as node:
        group = await node.invite_to_workgroup(wg, units)
    _show(run, group, "Invited. They see the scenario once they accept.")


@workgroup.command()
@click.argument("wg")
async def accept(run: Invocation, wg: str) -> None:
    """Accept an invitation.

    Examples:
      talaia workgroup accept WG
    """
    async with run.node() as node:
        group = await node.accept_workgroup(wg)
    _show(run, group, f"Joined. {run.hint('workgroup show', group.id)} shows the scenario.")


@workgroup.command()
@click.argument("wg")
async def decline(run: Invocation, wg: str) -> None:
    """Decline an invitation.

    Examples:
      talaia workgroup decline WG
    """
    async with run.node() as node:
        if (await node.workgroup(wg)).standing == "member":
            raise click.ClickException("This unit is a member. Use `talaia workgroup leave`.")
        _show(run, await node.leave_workgroup(wg), "Declined.")


@workgroup.command()
@click.argument("wg")
async def leave(run: Invocation, wg: str) -> None:
    """Leave, and keep a read-only copy of the scenario.

    What was shared with the workgroup is taken back, both ways.

    Examples:
      talaia workgroup leave WG
    """
    async with run.node() as node:
        _show(run, await node.leave_workgroup(wg), "Left. The copy here is now read-only.")


@workgroup.command()
@click.argument("wg")
@click.argument("units", nargs=-1, required=True, metavar="UNIT...")
async def remove(run: Invocation, wg: str, units: tuple[str, ...]) -> None:
    """Remove units or their invitations, as the convener.

    Their changes that have reached this node still count. Later ones do not.

    Examples:
      talaia workgroup remove WG Gendarmerie
    """
    async with run.node() as node:
        _show(run, await node.remove_from_workgroup(wg, units), "Removed.")


@workgroup.command()
@click.argument("wg")
async def close(run: Invocation, wg: str) -> None:
    """Close it, as the convener. Every member keeps a read-only copy.

    Examples:
      talaia workgroup close WG
    """
    async with run.node() as node:
        _show(run, await node.close_workgroup(wg), "Closed.")


for _command in SCENARIO_COMMANDS:
    workgroup.add_command(_command)


@workgroup.command(context_settings=TAKES_ANY_VALUE)
@click.argument("wg")
@click.argument("text")
async def say(run: Invocation, wg: str, text: str) -> None:
    """Write to the members. Those who are away get it later.

    Examples:
      talaia workgroup say WG 'The N-II is closed at La Jonquera'
    """
    async with run.node() as node:
        line = await node.say_in_workgroup(wg, text)
    run.show(line, f"Said. {run.hint('workgroup chat', wg)} shows who has received it.")


@workgroup.command()
@click.argument("wg")
async def chat(run: Invocation, wg: str) -> None:
    """Read what the members have said.

    Examples:
      talaia workgroup chat WG
    """
    async with run.node() as node:
        lines = await node.workgroup_chat(wg)
    run.show_list(
        lines,
        {
            "Time": lambda line: moment(line.at),
            "From": lambda line: line.unit,
            "Text": lambda line: line.text + ("" if line.counts else " (after the end)"),
            "Received by": lambda line: listed(line.received_by),
        },
        empty=f"Nothing has been said yet. Write with {run.hint('workgroup say', wg, 'TEXT')}.",
    )


def _state(group: Summary) -> str:
    return "closed" if group.closed else group.standing


def _show(run: Invocation, group: Workgroup, headline: str) -> None:
    run.show(group, headline, *labelled(about(group)))
