"""How a server is doing: `status` and `doctor`."""

import click

from talaia.cli.failures import FAILED
from talaia.cli.invocation import Invocation, extended
from talaia.cli.plumbing import command
from talaia.cli.text import attribute_list, labelled, listed, moment, say
from talaia.wire.api.federation import Attachment, Finding, Waiting
from talaia.wire.errors import Unreachable
from talaia.wire.home import Home


@command()
async def status(run: Invocation) -> None:
    """Show the connection, and what is waiting, for whom and why.

    In a home that has no node, it shows the catalogue.

    Examples:
      talaia status
      talaia status --json
    """
    if run.main_home().kind == "catalogue":
        return await show_catalogue_status(run)
    async with run.node() as node:
        state = await node.status()
    facts = {
        "Unit": state.unit,
        "Attributes": attribute_list(state.attributes),
        "Catalogue": f"{state.catalogue}, {'connected' if state.connected else 'NOT CONNECTED'}",
        **({"Problem": state.problem} if state.problem else {}),
        "Reached at": listed(state.addresses, "no inbound address"),
        "Own API": state.api,
        **{each.name: _attachment(each) for each in state.attachments},
        "Waiting": len(state.waiting) or "nothing",
    }
    run.show(state, *labelled(facts))
    if state.waiting and not run.json:
        _show_waiting(run, state.waiting)
    return None


def _attachment(link: Attachment) -> str:
    state = f"{'connected' if link.connected else 'NOT CONNECTED'} since {moment(link.since)}"
    counts = {"in": link.received, "out": link.sent, "to send": link.unsent}
    facts = [link.address, state, *(f"{n:,} {what}" for what, n in counts.items() if n)]
    return ", ".join(facts) + (f". {link.problem}" if link.problem else "")


def _show_waiting(run: Invocation, waiting: list[Waiting]) -> None:
    say("")
    run.show_list(
        waiting,
        {
            "What": lambda item: f"URGENT {item.what}" if item.urgent else item.what,
            "Unit": lambda item: item.unit,
            "State": lambda item: item.state,
            "Since": lambda item: moment(item.since),
            "ID": lambda item: item.id,
            "Subject": lambda item: item.subject,
            "Why": lambda item: item.reason,
        },
    )
    if any((item.what, item.state) == ("message", "parked") for item in waiting):
        retry, discard = run.hint("outbox retry ID"), run.hint("outbox discard ID")
        say("", f"A parked message stays until {retry} or {discard}.")


async def show_catalogue_status(run: Invocation) -> None:
    async with run.catalogue() as catalogue:
        state = await catalogue.status()
    facts = {
        "Catalogue": state.catalogue,
        "Own API": state.api,
        "Federation": state.federation,
        "Units": f"{state.units}, of which {state.units_connected} connected",
        "Publications": state.publications,
        "Subscriptions": state.subscriptions,
        "Relay": "on" if state.relay else "off",
        "Database": state.database,
        "Replicas": state.replicas,
    }
    run.show(extended(state, unit=None, connected=True), *labelled(facts))


@command()
@click.option("--repair", is_flag=True, help="Fetch damaged files again from units that hold them.")
async def doctor(run: Invocation, repair: bool) -> int:
    """Check links, clocks, disk and files, and say what to do.

    It exits with 1 if a check failed. In a home that has no node, it checks the catalogue.

    Examples:
      talaia doctor
      talaia doctor --repair
    """
    return await examine(run, run.main_home(), repair=repair)


async def examine(run: Invocation, home: Home, *, repair: bool = False) -> int:
    try:
        async with run.server(home) as server:
            findings = await server.doctor(repair=repair)
    except Unreachable:
        problem = "does not answer" if home.running() else "is not running"
        advice = f"Start it with {run.serve_hint(home.kind)}, then check again."
        findings = [Finding("server", "failed", f"the {home.kind} {problem}", advice)]
    run.show_list(
        findings,
        {
            "Check": lambda finding: finding.check,
            "State": lambda finding: finding.state,
            "Found": lambda finding: finding.detail,
            "To do": lambda finding: finding.advice,
        },
    )
    return FAILED if any(finding.state == "failed" for finding in findings) else 0
