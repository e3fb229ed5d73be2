"""Subscriptions, which fetch by themselves."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import command
from talaia.cli.text import warn


@command()
@click.argument("pattern")
@click.option("--into", metavar="DIR", help="Also put each file in this folder.")
async def subscribe(run: Invocation, pattern: str, into: str | None) -> None:
    """Fetch whatever matches a pattern, now and from now on.

    Subscribing to the same pattern again replaces its folder.

    Examples:
      talaia subscribe 'Fire/Wind speed{50-100}/Catalonia' --into incoming
      talaia subscribe /
    """
    if into == "":
        click.get_current_context().fail("--into is empty. Name a folder.")
    async with run.node() as node:
        subscription = await node.subscribe(pattern, into)
    run.show(
        subscription,
        f"Subscribed to {subscription.pattern}.",
        f"Files arrive in {subscription.into}"
        if subscription.into
        else f"{run.hint('received')} lists what arrives.",
    )
    if subscription.state == "queued":
        warn("Queued: the catalogue does not know of it yet. The node keeps trying.")


@command()
@click.argument("pattern")
async def unsubscribe(run: Invocation, pattern: str) -> None:
    """End a subscription. What it has fetched stays.

    Examples:
      talaia unsubscribe 'Fire/Wind speed{50-100}/Catalonia'
    """
    async with run.node() as node:
        await node.unsubscribe(pattern)
    run.show({"pattern": pattern}, f"Unsubscribed from {pattern}.")


@command()
async def subscriptions(run: Invocation) -> None:
    """List the subscriptions.

    Examples:
      talaia subscriptions
    """
    async with run.node() as node:
        active = await node.subscriptions()
    run.show_list(
        active,
        {
            "Pattern": lambda subscription: subscription.pattern,
            "State": lambda subscription: subscription.state,
            "Into": lambda subscription: subscription.into,
        },
        empty=f"There are no subscriptions. Add one with {run.hint('subscribe PATTERN')}.",
    )
