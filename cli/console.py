"""The way into the web console."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import Amount
from talaia.cli.plumbing import command
from talaia.wire.home import Home
from talaia.wire.tokens import HOME_ADMIN


@command()
@click.option("--account", default=HOME_ADMIN, metavar="NAME", help="Sign in as this account.")
@click.option(
    "--minutes",
    type=Amount(min=0, min_open=True, max=24 * 60),
    default=15,
    metavar="N",
    help="How long the link waits to be used; 15 unless given.",
)
@click.option("--catalogue", is_flag=True, help="The catalogue's, in a home that also has a node.")
async def console(run: Invocation, account: str, minutes: float, catalogue: bool) -> None:
    """Print a link that signs one browser in to the web console.

    Examples:
      talaia console
      talaia console --account maria --minutes 60
    """
    async with run.server(Home(run.folder, "catalogue") if catalogue else None) as server:
        link = await server.sign_in_link(account, minutes)
    run.show(
        link,
        link.url,
        f"It signs in as {link.account}, once, within {minutes:g} minutes.",
    )
