"""Text between units, and messages that a recipient has refused."""

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import Group, command
from talaia.cli.text import moment


@command()
@click.argument("unit")
@click.argument("text")
@click.option("--urgent", is_flag=True, help="Send it ahead of other messages and transfers.")
async def say(run: Invocation, unit: str, text: str, urgent: bool) -> None:
    """Write to another unit. It is kept until that unit has it.

    Examples:
      talaia say 'SDIS 66' 'The wind has turned north' --urgent
    """
    async with run.node() as node:
        line = await node.say(unit, text, urgent=urgent)
    run.show(line, f"On its way to {line.to}. {run.hint('chat')} shows when it is delivered.")


@command()
@click.argument("unit", required=False)
async def chat(run: Invocation, unit: str | None) -> None:
    """Read what has been said, with one unit or with all.

    Examples:
      talaia chat
      talaia chat 'SDIS 66'
    """
    async with run.node() as node:
        lines = await node.chat(unit)
    run.show_list(
        lines,
        {
            "Time": lambda line: moment(line.at),
            "From": lambda line: line.unit,
            "To": lambda line: line.to,
            "State": lambda line: line.state,
            "Priority": lambda line: "URGENT" if line.urgent else "",
            "Text": lambda line: line.text,
        },
        empty=f"Nothing has been said yet. Write with {run.hint('say UNIT TEXT')}.",
    )


outbox = Group(
    "outbox",
    """Retry or give up a message that its recipient refused.

    `talaia status` lists such messages as parked, with their IDs.

    Examples:
      talaia outbox retry ID
    """,
)


@outbox.command()
@click.argument("id")
async def retry(run: Invocation, id: str) -> None:
    """Send a parked message again.

    Examples:
      talaia outbox retry ID
    """
    async with run.node() as node:
        await node.retry_message(id)
    run.show({"id": id}, f"It is being sent again. {run.hint('status')} shows if it is refused.")


@outbox.command()
@click.argument("id")
async def discard(run: Invocation, id: str) -> None:
    """Give up a parked message.

    Examples:
      talaia outbox discard ID
    """
    async with run.node() as node:
        await node.discard_message(id)
    run.show({"id": id}, "Discarded. It will not be sent.")
