"""The `simulate` command. The playing itself is in `ship_command_player`."""

import contextlib

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import Amount
from talaia.cli.plumbing import command
from talaia.cli.text import counted, note, say


@command()
@click.option(
    "--seconds",
    type=Amount(0, 86_400),
    default=20,
    metavar="S",
    help="How long the passage takes to play. Else, 20.",
)
@click.option(
    "--bracelets",
    type=click.IntRange(0, 100_000),
    default=270,
    metavar="N",
    help="How many report. Else, 270.",
)
@click.option("--seed", type=int, default=0, metavar="N", help="Another gives other readings.")
@click.option("--silent", multiple=True, metavar="ID", help="A component that falls silent.")
@click.option("--stuck", multiple=True, metavar="ID", help="A component that stays in mode 0.")
@click.option("--exit", "then_exit", is_flag=True, help="End once the ferry is aground.")
@click.option("--force", is_flag=True, help="Play even where there are real messages or brokers.")
async def simulate(
    run: Invocation,
    seconds: float,
    bracelets: int,
    seed: int,
    silent: tuple[str, ...],
    stuck: tuple[str, ...],
    then_exit: bool,
    force: bool,
) -> None:
    """Play a ferry's passage and grounding into this node, for training and trials.

    It prepares a mayday and sends none. Its components then go on answering until Ctrl-C.

    Examples:
      talaia ship simulate
      talaia ship simulate --seconds 0 --bracelets 5000 --stuck SST --exit
    """
    import asyncio

    from talaia.cli.ship_command_player import Player
    from talaia.formats.ship.simulator import COMPONENTS

    if unknown := set(silent + stuck) - set(COMPONENTS):
        raise click.UsageError(f"{min(unknown)!r} is not one of {', '.join(COMPONENTS)}.")
    tell = note if run.json else say
    async with run.node() as node:
        player = Player(node, await node.bridge(), bracelets, seed, silent, stuck)
        if not force:
            await player.require_no_real_ship()
        # Ctrl-C is the usual end.
        with contextlib.suppress(asyncio.CancelledError):
            tell("The ferry leaves Roses.")
            await player.sail(seconds)
            await player.run_aground()
            tell(
                f"It is aground off Cap de Creus. See {run.hint('ship status')}.",
                f"Practise the call with {run.hint('ship mayday send')}. It goes as a drill.",
            )
            if not then_exit:
                tell("Its components go on answering. Press Ctrl-C to stop.")
                await player.lie_aground()
    run.show({"messages": player.posted}, f"Played {counted(player.posted, 'message')}.")
