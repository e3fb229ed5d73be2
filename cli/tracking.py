"""The owner's view of who has a product."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import command
from talaia.cli.text import listed, moment, say
from talaia.wire.api.products import Recipient


@command()
@click.argument("id")
async def distribution(run: Invocation, id: str) -> None:
    """Show who has a product, and who is still missing.

    A unit goes from may_read to notified, fetched and acknowledged, or to withdrawn once it has
    removed its copy.

    Examples:
      talaia distribution ID
    """
    async with run.node() as node:
        recipients = await node.distribution(id)
    run.show_list(
        recipients,
        {
            "Unit": lambda recipient: recipient.unit,
            "State": lambda recipient: recipient.state,
            "Notified": lambda recipient: moment(recipient.notified_at),
            "Fetched": lambda recipient: moment(recipient.fetched_at),
            "Acknowledged": lambda recipient: moment(recipient.acknowledged_at),
            "By": lambda recipient: recipient.acknowledged_by,
            "Note": _remark,
        },
        empty=f"No other unit may read it. {run.hint('share ID --to RULE')} changes that.",
    )
    missing = [recipient.unit for recipient in recipients if recipient.missing]
    if missing and not run.json:
        say("", f"Still missing: {listed(missing)}")


def _remark(recipient: Recipient) -> str:
    if recipient.withdrawal_pending:
        return "has not yet confirmed the withdrawal"
    if recipient.state == "withdrawn":
        return f"removed at {moment(recipient.withdrawn_at)}"
    if recipient.missing and recipient.fetched_version:
        return f"holds the older version {recipient.fetched_version}"
    return ""


@command()
@click.argument("id", required=False)
async def log(run: Invocation, id: str | None) -> None:
    """Show who fetched what, and who was refused, newest first.

    Examples:
      talaia log
      talaia log ID
    """
    async with run.node() as node:
        entries = await node.fetch_log(id)
    run.show_list(
        entries,
        {
            "ID": lambda entry: entry.id,
            "Time": lambda entry: moment(entry.at),
            "Event": lambda entry: entry.event,
            "Unit": lambda entry: entry.unit,
            "Version": lambda entry: entry.version,
            "Account": lambda entry: entry.account,
        },
        empty=f"Nobody has asked for {'that ID' if id else 'a product'} yet.",
    )
