"""Making a node and running it."""

from contextlib import AbstractAsyncContextManager

import click

from talaia.cli.foreground import environment_option, serve_in_foreground, verbose_option
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import Amount
from talaia.cli.plumbing import command
from talaia.cli.text import attribute_list, labelled, listed
from talaia.wire.home import Home


@command()
@click.argument("invitation")
@click.option(
    "--listen", metavar="H:P|none", help="Where other units connect. Otherwise a loopback port."
)
@click.option(
    "--api", metavar="H:P", help="Where your own tools connect. Otherwise a loopback port."
)
@click.option(
    "--advertise", multiple=True, metavar="URL", help="How others reach it behind NAT. Repeatable."
)
@click.option(
    "--database", metavar="URL", help="A PostgreSQL database. Otherwise SQLite, in the home."
)
@click.option("--display-name", metavar="TEXT", help="A name that others see beside the ID.")
@click.option("--language", metavar="CODE", help="Show standard terms in it, like fr.")
@click.option("--rate-cap", metavar="RATE", help="The most that transfers use, like '512 kbit/s'.")
@click.option(
    "--ask-above", metavar="SIZE", help="Subscriptions ask before taking more, like '50 MB'."
)
async def join(
    run: Invocation,
    invitation: str,
    listen: str | None,
    api: str | None,
    advertise: tuple[str, ...],
    **others: str | None,
) -> None:
    """Make this home a node, with an invitation from a catalogue.

    In a home that is already the invited unit's, it replaces the key and keeps the data.

    Examples:
      talaia join INVITATION
      talaia join INVITATION --listen 0.0.0.0:7420
      talaia join INVITATION --listen none --rate-cap '512 kbit/s'
    """
    from talaia.node import joining

    home = Home(run.folder, "node")
    given = {setting: value for setting, value in others.items() if value is not None}
    card, settings = await joining.join(
        home, invitation, listen=listen, api=api, advertise=advertise, **given
    )
    addresses, endpoint = settings.contact().addresses, settings.peer_endpoint()
    local_only = endpoint is not None and endpoint.is_loopback and not settings.advertise
    reach = listed(addresses, "no inbound address")
    facts = {
        "Attributes": attribute_list(card.attributes),
        "Catalogue": settings.catalogue[0],
        "Reached at": f"{reach} (from this machine only)" if local_only else reach,
        "Settings": home.settings_file,
    }
    run.show(
        {
            "unit": card.unit,
            "attributes": card.attributes,
            "home": str(home.folder.absolute()),
            "catalogue": settings.catalogue[0],
            "listen": settings.listen,
            "api": settings.api,
            "addresses": addresses,
        },
        f"Joined as {card.unit}{', with a new key' if card.former_keys else ''}.",
        *labelled(facts),
        f"Next, start the node with {run.hint('serve')}.",
    )


@command()
@environment_option
@verbose_option
def serve(run: Invocation, from_env: bool, verbose: bool) -> None:
    """Run the node until Ctrl-C or SIGTERM. It logs to stderr.

    With --from-env, a first start joins with the invitation in TALAIA_INVITATION.

    Examples:
      talaia serve
      talaia serve --home /srv/talaia --verbose
    """
    home = Home(run.folder, "node")

    def node() -> AbstractAsyncContextManager[object]:
        from talaia.console.site import pages
        from talaia.node.server import running_node

        return running_node(home, pages)

    serve_in_foreground(node, home, from_env=from_env, verbose=verbose)


@command()
@click.option(
    "--wait", type=Amount(min=0, max=86_400), default=0, metavar="SECONDS", help="Keep trying."
)
def ready(run: Invocation, wait: float) -> None:
    """Exit with 0 if this home's server answers and can read its database.

    It is the health check for containers and service managers. A node without its catalogue is
    ready too.

    Examples:
      talaia ready
      talaia ready --wait 60
    """
    from talaia.cli.readiness import await_readiness

    run.show({"ready": True, "api": await_readiness(run, wait)}, "Ready.")
