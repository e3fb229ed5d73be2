"""The commands of a ship's data bus."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from talaia.cli.failures import BAD_INPUT
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.cli.text import counted, moment, warn
from talaia.wire.api import ship_bus as api
from talaia.wire.errors import BadRequest, TooLarge
from talaia.wire.limits import MAX_BODY_BYTES, MAX_PAGE

_MOST_WARNINGS = 10


@command()
async def topics(run: Invocation) -> None:
    """List the topics, and what each has carried on this voyage.

    Examples:
      talaia ship topics
    """
    async with run.node() as node:
        found = await node.ship_topics()
    run.show_list(
        found,
        {
            "Topic": lambda topic: topic.topic,
            "Messages": lambda topic: f"{topic.messages:,}",
            "Set aside": lambda topic: f"{topic.set_aside:,}" if topic.set_aside else "",
            "Last": lambda topic: _when(topic.last_received),
            "Read by": lambda topic: topic.role,
        },
    )


@command()
@click.argument("topic")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
async def post(run: Invocation, topic: str, file: str) -> int:
    """Put a JSON message, a list of them, or raw AIS sentences on the bus.

    FILE may be - for the standard input. It exits with 2 if any message was set aside.

    Examples:
      talaia ship post weather-service forecast.json
      talaia ship post ais-position receiver.log
    """
    with click.open_file(file, "rb") as stream:
        content = stream.read(MAX_BODY_BYTES + 1)
    if len(content) > MAX_BODY_BYTES:
        name = "The input" if file == "-" else file
        raise TooLarge(f"{name} is over {MAX_BODY_BYTES:,} bytes. Split it.")
    async with run.node() as node:
        taken = await node.ship_post(topic, content)
    warn(*(f"Message {bad.index + 1}: {bad.reason}." for bad in taken.reasons[:_MOST_WARNINGS]))
    aside = (
        f" {taken.set_aside:,} set aside: {run.hint('ship set-aside')}." if taken.set_aside else ""
    )
    run.show(taken, f"Stored {counted(taken.accepted, 'message')}.{aside}")
    return BAD_INPUT if taken.set_aside else 0


@command()
@click.argument("topic")
@click.option(
    "--since", metavar="TIME", help="From this time or date. UTC unless it has an offset."
)
@click.option("--until", metavar="TIME", help="Up to, but not at, this time.")
@click.option("--subject", metavar="ID", help="Only this bracelet, component, ship or person.")
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Only the newest N.")
@click.option("--as-sent", is_flag=True, help="In the senders' own spelling.")
async def history(run: Invocation, topic: str, last: int | None, **query: Any) -> None:
    """List a topic's messages of this voyage, oldest first.

    Examples:
      talaia ship history shm-alarm
      talaia ship history smart-bracelet-sensor-data --subject SB0042 --last 10
      talaia ship history ais-position --since 2026-03-03T22:00 --json
    """
    query |= {"order": "newest" if last else "oldest", "limit": min(last or MAX_PAGE, MAX_PAGE)}
    found: list[api.Stored] = []
    async with run.node() as node:
        async for stored in node.ship_history(topic, **query):
            found.append(stored)
            if len(found) == last:
                break
    run.show_list(
        found[::-1] if last else found,
        {
            "Time (UTC)": lambda stored: f"{stored.at:%Y-%m-%d %H:%M:%S}",
            "From": lambda stored: stored.origin,
            "Message": lambda stored: _without_time(stored.message),
        },
        "There are no such messages.",
    )


@command("set-aside")
@click.argument("topic", required=False)
async def set_aside(run: Invocation, topic: str | None) -> None:
    """List the messages that could not be read, and why, newest first.

    Examples:
      talaia ship set-aside
      talaia ship set-aside shm --json
    """
    async with run.node() as node:
        page = await node.ship_set_aside(topic, limit=MAX_PAGE)
        found = list(page)
        while len(page) == MAX_PAGE:
            page = await node.ship_set_aside(topic, page[-1].number, MAX_PAGE)
            found += page
    run.show_list(
        found,
        {
            "When": lambda bad: _when(bad.received),
            "Topic": lambda bad: bad.topic,
            "From": lambda bad: bad.origin,
            "Why": lambda bad: bad.reason,
            "Begins": lambda bad: bad.content[:80],
        },
        "Nothing has been set aside.",
    )


@command()
@click.option("--name", metavar="NAME", help="Give the present voyage this name.")
async def voyages(run: Invocation, name: str | None) -> None:
    """List the voyages, the present one first.

    Examples:
      talaia ship voyages
      talaia ship voyages --name 'Barcelona to Palma'
    """
    async with run.node() as node:
        if name is not None:
            await node.name_voyage(name)
        found = await node.voyages()
    run.show_list(
        found,
        {
            "Voyage": lambda voyage: voyage.number,
            "Name": lambda voyage: voyage.name,
            "Started": lambda voyage: _when(voyage.started),
            "Ended": lambda voyage: _when(voyage.ended),
            "Erased": lambda voyage: voyage.flushed,
            "By": lambda voyage: voyage.flushed_by,
        },
    )


@command()
@click.option("--next", "next_name", default="", metavar="NAME", help="The next voyage's name.")
@click.option("--yes", is_flag=True, help="Do not ask.")
async def flush(run: Invocation, next_name: str, yes: bool) -> None:
    """End the voyage, erase its messages and personal data, and begin the next.

    It cannot be undone, so make the voyage report first.

    Examples:
      talaia ship flush --next 'Palma to Barcelona'
      talaia ship flush --yes
    """
    async with run.node() as node:
        voyage = (await node.voyages())[0]
        if not yes:
            count = counted(sum(topic.messages for topic in await node.ship_topics()), "message")
            what = f"This erases voyage {voyage.number} and its {count} for good."
            if not sys.stdin.isatty():
                raise BadRequest(f"{what} Add --yes to go ahead.")
            if not click.confirm(f"{what} Go ahead?", err=True):
                raise click.ClickException("Nothing was erased.")
        ended = await node.flush_voyage(voyage.number, next_name)
    erased = f"Erased voyage {ended.number} and its {counted(ended.flushed or 0, 'message')}."
    run.show(ended, f"{erased} Voyage {ended.number + 1} has begun.")


@command()
@click.argument("file", type=INPUT_FILE)
def ais(run: Invocation, file: Path) -> None:
    """Turn a receiver's log of NMEA sentences into ais-position messages. It needs no node.

    A damaged line is passed over with a warning. Unless the log says when a sentence was
    received, its message bears the present time.

    Examples:
      talaia ship ais receiver.log
      talaia ship ais receiver.log --json
    """
    from talaia.formats.errors import FormatError
    from talaia.formats.ship.ais import read_log

    with file.open("rb") as stream:
        found = list(read_log(stream, datetime.now(UTC)))
    faults = [each for each in found if isinstance(each, FormatError)]
    reports = [each.as_sent() for each in found if not isinstance(each, FormatError)]
    if faults and not reports:
        raise BadRequest(f"{file} has no position report that can be read: {faults[0]}.")
    warn(*(f"{file}, {fault}." for fault in faults[:_MOST_WARNINGS]))
    if faults[_MOST_WARNINGS:]:
        warn(f"{counted(len(faults), 'damaged line')} in all.")
    run.show_list(
        reports,
        {
            "MMSI": lambda report: f"{report['user_id']:09}",
            "Time (UTC)": lambda report: report["timestamp"][:19].replace("T", " "),
            "Latitude": lambda report: _known(report, "latitude"),
            "Longitude": lambda report: _known(report, "longitude"),
            "Knots": lambda report: _known(report, "sog", "sog_available"),
            "Course": lambda report: _known(report, "cog", "cog_available"),
            "Heading": lambda report: _known(report, "true_heading", "th_available"),
        },
        "It holds no position reports.",
    )


def _known(report: dict[str, Any], key: str, flag: str = "") -> str:
    return "n/a" if report[key] is None or not report.get(flag, True) else str(report[key])


def _when(time: datetime | None) -> str:
    return moment(time.isoformat() if time else None)


def _without_time(message: dict[str, Any]) -> str:
    rest = {key: value for key, value in message.items() if key.lower() != "timestamp"}
    return json.dumps(rest, ensure_ascii=False)


COMMANDS: list[click.Command] = [topics, history, set_aside, post, voyages, flush, ais]
