"""Reading the audit log."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import command
from talaia.wire.api.accounts import AuditEntry
from talaia.wire.home import Home
from talaia.wire.limits import MAX_PAGE


@command()
@click.option("--account", metavar="NAME", help="Only what this account did.")
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Only the newest N entries.")
@click.option("--catalogue", is_flag=True, help="The catalogue's, in a home that also has a node.")
async def audit(run: Invocation, account: str | None, last: int | None, catalogue: bool) -> None:
    """List who changed what and who signed in, newest first.

    Examples:
      talaia audit --last 20
      talaia audit --account maria
    """
    async with run.server(Home(run.folder, "catalogue") if catalogue else None) as server:
        page = await server.audit(account, limit=min(last or MAX_PAGE, MAX_PAGE))
        entries: list[AuditEntry] = list(page)
        while len(page) == MAX_PAGE and (last is None or len(entries) < last):
            page = await server.audit(account, page[-1].number, MAX_PAGE)
            entries += page
    run.show_list(
        entries[:last],
        {
            "When": lambda entry: entry.at,
            "Account": lambda entry: entry.account,
            "Via": lambda entry: entry.via,
            "Action": lambda entry: entry.action,
            "Subject": lambda entry: entry.subject,
            "Outcome": lambda entry: entry.outcome,
        },
        "Nothing has been recorded.",
    )
