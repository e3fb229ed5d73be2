"""Sending, following, updating and ending the ship's mayday."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import F
from talaia.cli.plumbing import Group
from talaia.cli.text import labelled, listed, moment, say, warn
from talaia.wire.api import ship_command as api

if TYPE_CHECKING:
    from talaia.client import NodeClient

# The mayday is safe in the outbox by then. The wait is only to show the first receipts.
_WAIT_S, _LOOK_EVERY_S = 3, 0.1

mayday = Group(
    "mayday",
    """Call the rescue centres. It does not replace the ship's radio.

    Examples:
      talaia ship mayday send
      talaia ship mayday show
      talaia ship mayday update --injured 5
    """,
)


def _details(function: F) -> F:
    count = click.IntRange(0, 10**6)
    options: list[Callable[[F], F]] = [
        click.option("--incident", "incident_type", metavar="TEXT", help="The nature of distress."),
        click.option("--assistance", "assistance_required", metavar="TEXT", help="What is needed."),
        click.option("--passengers", type=count, metavar="N", help="Else, as the manifest has it."),
        click.option("--crew", type=count, metavar="N", help="Else, as the manifest has it."),
        click.option("--injured", type=count, metavar="N", help="How many people are injured."),
        click.option("--damage", "damage_extent", metavar="TEXT", help="The extent of the damage."),
        click.option("--weather", metavar="TEXT", help="Beside the weather service's figures."),
        click.option("--position", metavar="TEXT", help="Like '42 19.02N 003 20.04E'. Else, AIS."),
        click.option("--to", multiple=True, metavar="RULE", help="Others to call too. Repeatable."),
    ]
    for option in reversed(options):
        function = option(function)
    return function


@mayday.command()
@_details
@click.option("--drill/--real", default=None, help="Else, a drill during a drill or a simulation.")
async def send(run: Invocation, **details: Any) -> None:
    """Send the mayday at once, and open a workgroup with those who get it.

    It needs no option: it takes what a component has prepared, the position, the people aboard and
    the weather, as far as they are known. It needs no link either, and sending twice sends one.

    Examples:
      talaia ship mayday send
      talaia ship mayday send --incident 'Fire on deck 3' --injured 2
    """
    async with run.node() as node:
        await _follow(run, node, await node.send_mayday(api.MaydayOrder(**_fields(details))))


@mayday.command()
async def show(run: Invocation) -> None:
    """Show who has received and acknowledged the mayday, or what one would say.

    Examples:
      talaia ship mayday show
    """
    async with run.node() as node:
        _show(run, await node.mayday())


@mayday.command()
@_details
async def update(run: Invocation, **details: Any) -> None:
    """Send an update, with these changes and the latest position and weather.

    Examples:
      talaia ship mayday update --injured 5 --assistance Helicopter
    """
    async with run.node() as node:
        await _follow(run, node, await node.update_mayday(api.MaydayUpdate(**_fields(details))))


@mayday.command()
@click.argument("reason", default="")
@click.option("--over", is_flag=True, help="The distress has passed. Else, it was a false alarm.")
async def cancel(run: Invocation, reason: str, over: bool) -> None:
    """End the mayday, for everyone who had it. Its workgroup stays open.

    Examples:
      talaia ship mayday cancel 'Sent by mistake'
      talaia ship mayday cancel --over 'Refloated, and under tow'
    """
    async with run.node() as node:
        await _follow(run, node, await node.cancel_mayday(reason, over=over))


@mayday.command()
async def discard(run: Invocation) -> None:
    """Drop what a component has prepared. Nothing is sent.

    Examples:
      talaia ship mayday discard
    """
    async with run.node() as node:
        run.show(await node.discard_prepared_mayday(), "Nothing is prepared now.")


def summary(run: Invocation, state: api.MaydayState) -> str:
    sent = state.mayday
    if state.state == "prepared":
        return f"PREPARED, and not sent. Read it with {run.hint('ship mayday show')}."
    if sent is None:
        return f"none. One would go to {listed(state.reach, 'nobody')}."
    what = ("DRILL, " if sent.drill else "") + f"sent at {moment(sent.sent)} by {sent.by}"
    if sent.state != "active":
        return f"{what}, {sent.state} at {moment(sent.updated)}"
    waits = "; an update is prepared" if state.prepared else ""
    return f"IN FORCE, {what}, acknowledged by {listed(sent.acknowledged_by, 'nobody yet')}{waits}"


def _fields(details: dict[str, Any]) -> dict[str, Any]:
    if (position := details.pop("position")) is not None:
        from talaia.formats.errors import FormatError
        from talaia.formats.ship.chart import read_position

        try:
            details["latitude"], details["longitude"] = read_position(position)
        except FormatError as error:
            raise click.UsageError(f"Nothing was sent: {error}.") from error
    return details | {"to": list(details["to"])}


async def _follow(run: Invocation, node: "NodeClient", state: api.MaydayState) -> None:
    import asyncio

    warnings = state.warnings
    for _ in range(0 if run.json else int(_WAIT_S / _LOOK_EVERY_S)):
        if not state.mayday or all(each.state != "queued" for each in state.mayday.deliveries):
            break
        await asyncio.sleep(_LOOK_EVERY_S)
        state = await node.mayday()
    state.warnings = warnings
    _show(run, state)


def _show(run: Invocation, state: api.MaydayState) -> None:
    run.show(state)
    sent = state.mayday if state.state != "prepared" else None
    if not run.json:
        if sent:
            _show_sent(run, state, sent)
        if state.prepared or not sent:
            command = run.hint("ship mayday update" if sent else "ship mayday send")
            lead = "A component has prepared this." if state.prepared else "No mayday is in force."
            whom = listed(state.reach, "nobody") + (", as a DRILL" * (state.drill and not sent))
            say(*[""] * bool(sent), f"{lead} {command} would tell {whom}:")
            say("", *state.next_text.splitlines())
    warn(*state.warnings)


def _show_sent(run: Invocation, state: api.MaydayState, sent: api.SentMayday) -> None:
    joined = f"{sent.workgroup}, joined by {listed(sent.joined, 'nobody yet')}"
    facts = {"Mayday": summary(run, state), **({"Workgroup": joined} if sent.workgroup else {})}
    say(*labelled(facts), "", *sent.text.splitlines(), "")
    run.show_list(
        sent.deliveries,
        {
            "To": lambda each: each.recipient,
            "State": lambda each: each.state,
            "Time": lambda each: moment(each.at),
            "By": lambda each: listed(each.acknowledged_by or each.opened_by),
            "Why": lambda each: each.detail,
        },
        empty="It has reached no other unit.",
    )
    if any(each.state == "queued" for each in sent.deliveries):
        say("", "The node keeps trying until each has it. Use the radio too.")
