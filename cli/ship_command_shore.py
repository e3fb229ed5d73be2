"""Choosing the topics that go ashore, and printing the voyage's report."""

from pathlib import Path

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import RULE_HELP, Amount, require_writable
from talaia.cli.plumbing import command
from talaia.cli.text import listed, moment, size, warn
from talaia.wire.api.ship_command import SHARE_EVERY_S


@command()
@click.argument("topic")
@click.option("--to", multiple=True, metavar="RULE", help=f"{RULE_HELP} Repeatable.")
@click.option(
    "--every",
    type=Amount(1, 86_400),
    default=SHARE_EVERY_S,
    metavar="SECONDS",
    help=f"The least time between versions. Else, {SHARE_EVERY_S}.",
)
@click.option("--personal", is_flag=True, help="Let personal and medical data leave the ship.")
async def share(
    run: Invocation, topic: str, to: tuple[str, ...], every: float, personal: bool
) -> None:
    """Publish a topic's latest messages as a product, whenever they change.

    Without --to, the sharing policies choose the readers. Without --personal, personal data and
    fields outside the data model stay aboard.

    Examples:
      talaia ship share ais-position --to discipline=rescue --every 60
      talaia ship share pameas-person --to 'MRCC Barcelona' --personal
    """
    async with run.node() as node:
        shared = await node.share_topic(topic, to, every_s=every, personal=personal)
    with_what = ", with personal data, until the voyage is flushed" if personal else ""
    readers = listed(shared.readers, "no unit that is known yet")
    run.show(shared, f"{shared.name} is shared with {readers}{with_what}.")
    warn(*shared.warnings)


@command()
@click.argument("topic")
async def unshare(run: Invocation, topic: str) -> None:
    """Stop publishing a topic, and withdraw its product.

    Examples:
      talaia ship unshare pameas-person
    """
    async with run.node() as node:
        await node.unshare_topic(topic)
    run.show({"topic": topic}, f"{topic} is no longer shared.")


@command()
async def shared(run: Invocation) -> None:
    """List the topics that are published ashore.

    Examples:
      talaia ship shared
    """
    async with run.node() as node:
        topics = await node.shared_topics()
    run.show_list(
        topics,
        {
            "Topic": lambda each: each.topic,
            "Product": lambda each: each.product,
            "Every": lambda each: f"{each.every_s:g} s",
            "Published": lambda each: moment(each.published) or "not yet",
            "Personal": lambda each: f"yes, by {each.by}" if each.personal else "",
            "To": lambda each: listed(each.to),
        },
        empty=f"No topic goes ashore. Choose one with {run.hint('ship share', 'TOPIC')}.",
    )


@command()
@click.option("--voyage", type=click.IntRange(1), metavar="N", help="Else, the present one.")
@click.option("--language", metavar="L", help="en, es, ca, fr, it or el. Else, en.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Where to save it.",
)
async def report(run: Invocation, voyage: int | None, language: str | None, output: Path) -> None:
    """Print a voyage's track, changes of status, maydays and alarms as a PDF.

    Examples:
      talaia ship report -o voyage.pdf
      talaia ship report --voyage 12 --language el -o voyage-12.pdf
    """
    require_writable(output)
    async with run.node() as node:
        content = await node.voyage_report(voyage, language)
    output.write_bytes(content)
    run.show({"file": str(output), "size": len(content)}, f"Saved {output} ({size(len(content))}).")


COMMANDS: list[click.Command] = [share, unshare, shared, report]
