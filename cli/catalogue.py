"""Making a catalogue, running it and looking after it."""

from contextlib import AbstractAsyncContextManager
from pathlib import Path

import click

from talaia.cli import catalogue_terms, catalogue_units
from talaia.cli.accounts import account_option, hours_option, metrics_option, show_local_token
from talaia.cli.foreground import environment_option, serve_in_foreground, verbose_option
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import Group
from talaia.cli.status import examine, show_catalogue_status
from talaia.cli.text import counted, labelled
from talaia.wire.home import Home

catalogue = Group(
    "catalogue",
    """Run a federation's catalogue, and choose its members.

    Examples:
      talaia catalogue init
      talaia catalogue serve
      talaia catalogue invite 'SDIS 66' --attr country=FR --attr discipline=fire
    """,
)


@catalogue.command()
@click.option("--listen", metavar="H:P", help="Where units connect. Otherwise a loopback port.")
@click.option("--api", metavar="H:P", help="Where you administer it. Otherwise a loopback port.")
@click.option("--url", default="", metavar="URL", help="The address that invitations give for it.")
@click.option("--database", default="", metavar="URL", help="Otherwise SQLite, in the home.")
@click.option("--key", type=INPUT_FILE, help="A catalogue's key, to make a replica of that one.")
def init(
    run: Invocation, listen: str | None, api: str | None, url: str, database: str, key: Path | None
) -> None:
    """Make a new catalogue, and with it a new federation.

    Examples:
      talaia catalogue init
      talaia catalogue init --listen 0.0.0.0:7410 --url https://example.org:7410
      talaia catalogue init --database postgresql://db/talaia --key catalogue.key
    """
    from talaia.catalogue.settings import create_catalogue
    from talaia.wire.addresses import Endpoint

    home = Home(run.folder, "catalogue")
    settings = create_catalogue(home, listen, api, url, database, key)
    public = settings.public_url()
    local_only = " (from this machine only)" if Endpoint.of_url(public).is_loopback else ""
    run.show(
        {
            "home": str(home.folder.absolute()),
            "catalogue": public,
            "listen": settings.listen,
            "api": settings.api,
        },
        "Made another replica of the catalogue." if key else "Made a new catalogue.",
        *labelled({"Reached at": public + local_only, "Settings": home.settings_file}),
        f"Next, start it with {run.hint('catalogue serve')}.",
        "Then add it to the load balancer, or to the nodes' `catalogue` setting."
        if key
        else f"Then invite each unit with {run.hint('catalogue invite UNIT')}.",
    )


@catalogue.command()
@click.option("--listen", metavar="H:P", help="Instead of `listen` in the settings.")
@click.option("--api", metavar="H:P", help="Instead of `api` in the settings.")
@environment_option
@verbose_option
def serve(
    run: Invocation, listen: str | None, api: str | None, from_env: bool, verbose: bool
) -> None:
    """Run the catalogue until Ctrl-C or SIGTERM. It logs to stderr.

    On PostgreSQL, several can run from one home, each with addresses of its own.

    Examples:
      talaia catalogue serve
      talaia catalogue serve --listen 0.0.0.0:7420 --api 127.0.0.1:7421
    """
    home = Home(run.folder, "catalogue")

    def server() -> AbstractAsyncContextManager[object]:
        from talaia.catalogue.server import running_catalogue
        from talaia.console.site import pages

        return running_catalogue(home, listen, api, pages)

    serve_in_foreground(server, home, from_env=from_env, verbose=verbose)


@catalogue.command()
@click.argument("url")
def move(run: Invocation, url: str) -> None:
    """Move the stopped catalogue into an empty database, such as PostgreSQL.

    Every row is read back and compared before the settings change. Units need do nothing.

    Examples:
      talaia catalogue move postgresql://talaia@db.example.org/talaia
    """
    from talaia.catalogue.moving import move_catalogue

    moved = move_catalogue(Home(run.folder, "catalogue"), url)
    run.show(
        moved,
        f"Moved the catalogue to {moved.database}, and verified "
        f"{counted(sum(moved.rows.values()), 'row')}.",
        f"Next, start it with {run.hint('catalogue serve')}.",
        f"{moved.left} is no longer used, and can then be deleted.",
    )


for added in (*catalogue_units.COMMANDS, catalogue_terms.term):
    catalogue.add_command(added)


@catalogue.command()
@click.argument("state", type=click.Choice(["on", "off"], case_sensitive=False), metavar="on|off")
async def relay(run: Invocation, state: str) -> None:
    """Switch the relay for units that cannot reach each other.

    What passes through it is encrypted end to end and never stored.

    Examples:
      talaia catalogue relay off
    """
    async with run.catalogue() as server:
        await server.switch_relay(state == "on")
    run.show({"relay": state == "on"}, f"The relay is {state}.")


@catalogue.command()
async def status(run: Invocation) -> None:
    """Show the catalogue's addresses and counts.

    Examples:
      talaia catalogue status
    """
    await show_catalogue_status(run)


@catalogue.command()
async def doctor(run: Invocation) -> int:
    """Check the catalogue, and say what to do.

    Examples:
      talaia catalogue doctor
    """
    return await examine(run, Home(run.folder, "catalogue"))


@catalogue.command()
@account_option
@hours_option
@metrics_option
async def token(run: Invocation, account: str | None, hours: float | None, metrics: bool) -> None:
    """Print a token for the catalogue's administration API.

    Examples:
      talaia catalogue token
    """
    await show_local_token(run, Home(run.folder, "catalogue"), account, hours, metrics)
