"""Local accounts and tokens."""

import sys

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import Amount
from talaia.cli.plumbing import Group, command
from talaia.cli.text import listed
from talaia.wire.api.accounts import MAX_TOKEN_HOURS, ROLES, Role, Token
from talaia.wire.home import Home
from talaia.wire.tokens import LOCAL_TOKEN_LIFETIME_S, home_admin_token

account_option = click.option("--account", metavar="NAME", help="A token for this local account.")
hours_option = click.option(
    "--hours",
    type=Amount(min=0, min_open=True, max=MAX_TOKEN_HOURS),
    metavar="N",
    help=f"How long it lasts; {LOCAL_TOKEN_LIFETIME_S // 3600} unless given.",
)
metrics_option = click.option(
    "--metrics", is_flag=True, help="Good only for /metrics, and for ten years unless told."
)


@command()
@click.option("--catalogue", is_flag=True, help="This unit's token for the catalogue's routes.")
@account_option
@hours_option
@metrics_option
async def token(
    run: Invocation, catalogue: bool, account: str | None, hours: float | None, metrics: bool
) -> None:
    """Print a token for the HTTP API, and nothing else.

    Without options it is the admin's, made from the home's key, so the server need not be running.

    Examples:
      talaia token
      talaia token --account maria --hours 8
      talaia token --account prometheus --metrics
      talaia token --catalogue
    """
    if not catalogue:
        return await show_local_token(run, run.main_home(), account, hours, metrics)
    if account is not None or hours is not None or metrics:
        click.get_current_context().fail("--catalogue takes no --account, --hours or --metrics.")
    async with run.node() as node:
        issued = await node.catalogue_token()
    return run.show(issued, issued.token)


async def show_local_token(
    run: Invocation, home: Home, account: str | None, hours: float | None, metrics: bool
) -> None:
    if metrics and account is None:
        raise click.UsageError("--metrics needs --account, so that removing the account ends it.")
    if metrics and hours is None:
        hours = MAX_TOKEN_HOURS
    lifetime_s = LOCAL_TOKEN_LIFETIME_S if hours is None else hours * 3600
    if account is None:
        home.require()
        issued = Token(home_admin_token(home.read_seed(), lifetime_s), int(lifetime_s))
    else:
        async with run.server(home) as server:
            issued = await server.token(account, lifetime_s / 3600, metrics_only=metrics)
    run.show(issued, issued.token)


account = Group(
    "account",
    """Manage the people and tools that may use this server.

    Examples:
      talaia account set maria --role operator
      talaia token --account maria
    """,
)


@account.command("set")
@click.argument("name")
@click.option(
    "--role",
    required=True,
    type=click.Choice(ROLES, case_sensitive=False),
    metavar="ROLE",
    help=f"One of {listed(ROLES)}. Each includes those before it.",
)
@click.option(
    "--duty", multiple=True, metavar="TEXT", help="A further role that rules can name. Repeatable."
)
async def set_account(run: Invocation, name: str, role: Role, duty: tuple[str, ...]) -> None:
    """Add an account, or replace its role and duties.

    Examples:
      talaia account set maria --role approver --duty 'incident commander'
    """
    async with run.server() as server:
        saved = await server.set_account(name, role, duty)
    run.show(
        saved,
        f"{saved.name} has the role {saved.role}. Duties: {listed(saved.duties, 'none')}.",
        f"{run.hint('token --account', saved.name)} prints a token for it.",
    )


@account.command("password")
@click.argument("name")
async def set_password(run: Invocation, name: str) -> None:
    """Set an account's password for the console, and sign its browsers out.

    It asks for the password, or reads one line of standard input if that is not a terminal.

    Examples:
      talaia account password maria
    """
    async with run.server() as server:
        if sys.stdin.isatty():
            password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        else:
            password = sys.stdin.readline().rstrip("\r\n")
        await server.set_password(name, password)
    run.show({"name": name}, f"{name} can now sign in to the console with that password.")


@account.command("list")
async def list_accounts(run: Invocation) -> None:
    """List the accounts.

    Examples:
      talaia account list
    """
    async with run.server() as server:
        accounts = await server.accounts()
    run.show_list(
        accounts,
        {
            "Name": lambda one: one.name,
            "Role": lambda one: one.role,
            "Duties": lambda one: listed(one.duties),
        },
    )


@account.command("remove")
@click.argument("name")
async def remove_account(run: Invocation, name: str) -> None:
    """Remove an account and end all its tokens.

    Examples:
      talaia account remove maria
    """
    async with run.server() as server:
        await server.remove_account(name)
    run.show({"name": name}, f"Removed {name}. Its tokens no longer work.")
