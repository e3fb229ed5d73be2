"""Make, send and print situation reports."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from talaia.cli.edxl import read_document
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, require_writable
from talaia.cli.plumbing import Group
from talaia.cli.sitreps_drafts import draft_from, draft_options, one_source
from talaia.cli.text import labelled, listed, moment, note, size, warn

if TYPE_CHECKING:
    from talaia.wire.api.sitreps import Report

sitrep = Group(
    "sitrep",
    """Make, send and print situation reports.

    Examples:
      talaia sitrep create --workgroup WG --role 'Incident commander' --send
      talaia sitrep distribution ID
      talaia sitrep pdf --workgroup WG -o report.pdf
    """,
)

_output = click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Where to save it.",
)


@sitrep.command()
@draft_options
async def create(run: Invocation, **options: Any) -> None:
    """Make a report from a workgroup's scenario, a file or another report.

    It reaches this unit's users of the role, and those of the units that --to names. The area tells
    readers where it applies, and keeps it from nobody.

    Examples:
      talaia sitrep create --workgroup WG --area 'Alt Empordà' --to country=FR
      talaia sitrep create --file sitrep.xml --role 'First responder' --send
    """
    draft = draft_from(**options)
    async with run.node() as node:
        report = await node.create_sitrep(draft)
    _show(run, report)
    if report.state == "stored" and not run.json:
        note(f"It has not been sent. Send it with {run.hint('sitrep send', report.id)}.")


@sitrep.command()
@click.argument("id")
async def send(run: Invocation, id: str) -> None:
    """Send a stored report.

    Examples:
      talaia sitrep send ID
    """
    async with run.node() as node:
        _show(run, await node.dispatch_sitrep(id))


@sitrep.command("import")
@click.argument("file", type=INPUT_FILE)
@click.option("--role", multiple=True, metavar="ROLE", help="Field users who get it. Repeatable.")
async def import_report(run: Invocation, file: Path, role: tuple[str, ...]) -> None:
    """Import someone else's SitRep, bare or in its envelope.

    Without --role, it goes to the roles that its envelope names, or else only to operators.

    Examples:
      talaia sitrep import envelope.xml --role 'Incident commander'
    """
    async with run.node() as node:
        _show(run, await node.import_sitrep(read_document(file), role))


@sitrep.command("list")
@click.option("--incident", metavar="ID", help="Only this incident's.")
async def list_reports(run: Invocation, incident: str | None) -> None:
    """List the reports, newest first.

    Examples:
      talaia sitrep list
    """
    async with run.node() as node:
        reports = await node.sitreps(incident)
    run.show_list(
        reports,
        {
            "ID": lambda report: report.id,
            "State": _state,
            "Status": lambda report: report.status,
            "From": lambda report: report.sender if report.state == "imported" else report.unit,
            "Time": lambda report: moment(report.at),
            "Text": lambda report: report.title,
        },
        empty="There are no situation reports for this account.",
    )


@sitrep.command()
@click.argument("id")
async def show(run: Invocation, id: str) -> None:
    """Show a report's essentials. Its sender sees that you opened it.

    Examples:
      talaia sitrep show ID
    """
    async with run.node() as node:
        _show(run, await node.sitrep(id))


@sitrep.command()
@click.argument("id")
async def ack(run: Invocation, id: str) -> None:
    """Acknowledge a report to its sender.

    Examples:
      talaia sitrep ack ID
    """
    async with run.node() as node:
        report = await node.acknowledge_sitrep(id)
    run.show(report, f"Acknowledged {report.id}.")


@sitrep.command()
@click.argument("id")
async def distribution(run: Invocation, id: str) -> None:
    """Show who has received, opened and acknowledged a report.

    Examples:
      talaia sitrep distribution ID
    """
    async with run.node() as node:
        recipients = await node.sitrep_distribution(id)
    run.show_list(
        recipients,
        {
            "Unit": lambda one: one.unit,
            "State": lambda one: one.state,
            "For": lambda one: listed(one.roles, "every user"),
            "Read by": lambda one: listed(f"{r.account} ({r.state})" for r in one.readers),
            "Why": lambda one: one.refusal,
        },
        empty=f"It has not been sent. Send it with {run.hint('sitrep send', id)}.",
    )


@sitrep.command()
@click.argument("id")
async def remove(run: Invocation, id: str) -> None:
    """Withdraw a report that this unit has sent, or delete any other here.

    Examples:
      talaia sitrep remove ID
    """
    async with run.node() as node:
        await node.remove_sitrep(id)
    run.show({"id": id}, f"Removed {id}.")


@sitrep.command()
@click.argument("id")
@_output
async def export(run: Invocation, id: str, output: Path) -> None:
    """Save a report in its EDXL-DE envelope.

    Examples:
      talaia sitrep export ID -o envelope.xml
    """
    require_writable(output)
    async with run.node() as node:
        _save(run, output, await node.sitrep_document(id))


@sitrep.command()
@click.argument("id", required=False)
@click.option("--workgroup", metavar="WG", help="Print this workgroup's scenario as it stands.")
@click.option("--file", type=INPUT_FILE, help="Print this SitRep, envelope or scenario.")
@click.option("--language", metavar="L", help="en, es, ca, fr, it or el. The node's unless given.")
@_output
async def pdf(
    run: Invocation,
    id: str | None,
    workgroup: str | None,
    file: Path | None,
    language: str | None,
    output: Path,
) -> None:
    """Print a report, a workgroup's scenario or a file as a PDF.

    Examples:
      talaia sitrep pdf ID -o report.pdf
      talaia sitrep pdf --workgroup WG --language ca -o informe.pdf
    """
    one_source({"a report's ID": id, "--workgroup": workgroup, "--file": file})
    require_writable(output)
    async with run.node() as node:
        if file is not None:
            content = await node.pdf_of(read_document(file), language)
        elif workgroup is not None:
            content = await node.workgroup_pdf(workgroup, language)
        else:
            content = await node.sitrep_pdf(id or "", language)
    _save(run, output, content)


def _save(run: Invocation, output: Path, content: bytes) -> None:
    output.write_bytes(content)
    run.show({"file": str(output), "size": len(content)}, f"Saved {output} ({size(len(content))}).")


def _state(report: "Report") -> str:
    return "expired" if report.expired and report.state != "withdrawn" else report.state


def _show(run: Invocation, report: "Report") -> None:
    unaddressed = "operators" if report.state == "imported" else "every user"
    facts = {
        "Report": f"{report.id} ({_state(report)})",
        "Title": report.title,
        "Status": report.status
        if report.status in ("Actual", "Unknown")
        else report.status.upper(),
        "From": f"{report.unit}, at {moment(report.at)}",
        "Sender": report.sender if report.sender != report.unit else "",
        "Incident": report.incident,
        "For": listed(report.roles, unaddressed),
        "To": listed(report.to),
        "Area": listed(report.area),
        "Confidentiality": report.confidentiality,
        "Expires": moment(report.expires),
    }
    sections = (report.essentials.get(key, ()) for key in ("summary", "casualties", "conditions"))
    rows = [f"{label}: {text}" for section in sections for label, text in section]
    lines = labelled({label: fact for label, fact in facts.items() if fact})
    run.show(report, *lines, *(["", *rows] if rows else []))
    warn(*report.warnings)
