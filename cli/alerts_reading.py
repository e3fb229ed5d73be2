"""Reading alerts: the node's, those in files, and the field feed."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from talaia.cli.alerts_showing import read_file, show_alert, show_alerts
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.cli.text import labelled, listed, moment, size, warn
from talaia.wire.api.alerts import MAX_ALERT_BYTES, STATES, Format
from talaia.wire.errors import BadRequest

if TYPE_CHECKING:
    from talaia.formats.cap import Reading

_MAX_FILE_BYTES = 32 * 2**20
_language = click.option("--language", metavar="CODE", help="Like fr.")


@command("list")
@click.option("--state", multiple=True, type=click.Choice(STATES), help="Only these.")
@click.option("--incident", metavar="ID", help="Only this incident's.")
@_language
async def list_alerts(
    run: Invocation, state: tuple[str, ...], incident: str | None, language: str | None
) -> None:
    """List this unit's alerts and those that it has received, newest first.

    Examples:
      talaia alert list
      talaia alert list --state pending
    """
    async with run.node() as node:
        alerts = await node.alerts(state=state, incident=incident, language=language)
    show_alerts(run, alerts, "There are no such alerts.")


@command()
@click.argument("id")
@_language
async def show(run: Invocation, id: str, language: str | None) -> None:
    """Show an alert. A unit that sent it learns that you have opened it.

    Examples:
      talaia alert show ID
      talaia alert show ID --language fr
    """
    async with run.node() as node:
        alert = await node.alert(id, language)
        # Whoever wrote or approved it is not one of its recipients.
        if alert.work is None and alert.seen is None:
            alert = await node.open_alert(alert.id, language)
    show_alert(run, alert)


@command()
@click.argument("id")
async def ack(run: Invocation, id: str) -> None:
    """Acknowledge an alert to its sender.

    Examples:
      talaia alert ack ID
    """
    async with run.node() as node:
        alert = await node.acknowledge_alert(id)
    run.show(alert, f"Acknowledged: {alert.headline}")


@command()
@click.argument("id")
@click.option(
    "--format", type=click.Choice(get_args(Format)), default="cap", help="CAP unless told."
)
@click.option("--file", "name", metavar="NAME", help="This embedded file, and not the alert.")
@click.option(
    "-o", "output", type=click.Path(dir_okay=False, path_type=Path), help="Where to save."
)
async def export(
    run: Invocation, id: str, format: Format, name: str | None, output: Path | None
) -> None:
    """Write out an alert's own bytes, another format of it, or one of its files.

    Examples:
      talaia alert export ID -o alert.xml
      talaia alert export ID --file perimeter.png -o perimeter.png
    """
    if output is None and (run.json or sys.stdout.isatty()):
        raise click.UsageError("Name a file with -o.", click.get_current_context())
    async with run.node() as node:
        if name is None:
            data = await node.alert_document(id, format)
        else:
            files = {f.name: f.number for f in (await node.alert(id)).files if f.number is not None}
            if name not in files:
                raise BadRequest(f"The alert has no such file. It has: {listed(files, 'none')}.")
            data = await node.alert_file(id, files[name])
    if output is None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        output.write_bytes(data)
        run.show({"file": str(output), "size": len(data)}, f"Saved {output} ({size(len(data))}).")


@command()
@click.argument("file", type=INPUT_FILE)
@_language
@click.option("--compact", is_flag=True, help="The file is a frame of the compact encoding.")
def read(run: Invocation, file: Path, language: str | None, compact: bool) -> None:
    """Show the alert in a file, with what is wrong in it. It needs no server and no home.

    It reads CAP 1.0 to 1.2, bare or wrapped, and Talaia's JSON. A file of several gives a list.

    Examples:
      talaia alert read warning.xml
      talaia alert read frame.bin --compact --language fr
    """
    from talaia.formats import cap
    from talaia.formats.errors import FormatError

    data = read_file(file, _MAX_FILE_BYTES)
    try:
        if compact:
            data = cap.write_alert(cap.decode_compact(data, language or "en"))
        readings = cap.read_alerts(data)
    except FormatError as error:
        raise BadRequest(f"Cannot read {file}: {str(error).rstrip('.')}.") from error
    summaries = [reading.summary() for reading in readings]
    lines = [line for each in readings for line in ("", *_lines(each, language or "en"))]
    run.show(summaries if len(summaries) > 1 else summaries[0], *lines[1:])
    if not run.json:
        warn(*dict.fromkeys(warning for each in readings for warning in each.warnings))


@command("import")
@click.argument("file", type=INPUT_FILE)
@click.option("--field", is_flag=True, help="Also show them to this unit's people in the field.")
async def import_file(run: Invocation, file: Path, field: bool) -> None:
    """Keep the alerts in a file. They are not sent on.

    Examples:
      talaia alert import warning.xml
    """
    content = read_file(file, MAX_ALERT_BYTES)
    async with run.node() as node:
        alerts = await node.import_alerts(content, field=field)
    show_alerts(run, alerts)
    warn(*dict.fromkeys(warning for alert in alerts for warning in alert.warnings))


@command("field")
async def field_feed(run: Invocation) -> None:
    """List the newest alerts and situation reports for your roles.

    Examples:
      talaia alert field --token TOKEN
    """
    async with run.node() as node:
        items = await node.field_items()
    run.show_list(
        items,
        {
            "ID": lambda item: item.id,
            "Kind": lambda item: item.kind,
            "Time": lambda item: moment(item.at),
            "Ended": lambda item: item.essentials.get("ended"),
            "State": lambda item: item.seen or "new",
            "Text": lambda item: item.essentials.get("headline") or item.essentials.get("title"),
        },
        empty="Nothing has been sent to your roles.",
    )


def _lines(reading: "Reading", language: str) -> list[str]:
    from talaia.formats import cap

    alert = reading.alert
    facts = {
        "Identifier": alert.identifier,
        "Sender": alert.sender,
        "Sent": alert.sent,
        "Type": f"{alert.msg_type}, {alert.status}, {alert.scope}, CAP {reading.version}",
        "Signature": "present, not checked" if reading.signed else "",
        "Follows": listed(each.identifier for each in cap.parse_references(alert.references)),
        "Languages": listed(dict.fromkeys(info.language or "en-US" for info in alert.info)),
        "Note": alert.note,
    }
    lines = labelled({label: fact for label, fact in facts.items() if fact})
    for info in cap.infos_for(alert, language):
        about = {
            "Event": f"{info.event} ({info.severity}, {info.urgency}, {info.certainty})",
            "Areas": listed(area.area_desc for area in info.area),
            "Expires": info.expires,
        }
        lines += ["", *labelled({label: fact for label, fact in about.items() if fact})]
        for text in filter(None, [info.headline, info.description, info.instruction]):
            lines += ["", *text.expandtabs().splitlines()]
    return lines


COMMANDS = [list_alerts, show, ack, export, read, import_file, field_feed]
