"""Offering a service to other units, and calling theirs."""

import time
from pathlib import Path

import click
import msgspec

from talaia.cli.finding import show_results
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, Amount, pair, require_writable
from talaia.cli.plumbing import Group
from talaia.cli.text import labelled, listed, moment, note, say, warn
from talaia.cli.user_files import read_toml
from talaia.wire.api.services import Definition, Parameter, Run
from talaia.wire.errors import BadSettings

_UNDER_WAY = ("sent", "queued", "running")
_POLL_S = 0.2

service = Group(
    "service",
    """Run another unit's simulator or tool, or offer your own.

    Examples:
      talaia service find 'Forest fire'
      talaia service call ID wind_speed=40 -o result.geojson
    """,
)


@service.command()
@click.argument("pattern", default="/")
async def find(run: Invocation, pattern: str) -> None:
    """Find the services that you may call.

    Examples:
      talaia service find 'Simulation/Fire'
    """
    async with run.node() as node:
        results = await node.find_services(pattern)
    show_results(run, results, f"No service that you may call matches {pattern}.")


@service.command()
@click.argument("id")
async def show(run: Invocation, id: str) -> None:
    """Show what a service does, and its parameters.

    Examples:
      talaia service show ID
    """
    async with run.node() as node:
        about = await node.describe_service(id)
    facts = {"Name": about.name, "Does": about.description, "Time limit": f"{about.timeout_s:g} s"}
    run.show(about, *labelled(facts))
    if not run.json:
        say("")
        run.show_list(
            list(about.parameters.items()),
            {
                "Parameter": lambda item: item[0],
                "Takes": lambda item: _takes(item[1]),
                "Default": lambda item: "required" if item[1].default is None else item[1].default,
                "Text": lambda item: item[1].description,
            },
            empty="It takes no parameters.",
        )


@service.command()
@click.argument("id")
@click.argument("parameters", nargs=-1, metavar="[NAME=VALUE]...")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Wait, and save the result.",
)
@click.option(
    "--wait", type=Amount(min=0), metavar="SECONDS", help="How long to wait; 600 with -o."
)
async def call(
    run: Invocation, id: str, parameters: tuple[str, ...], output: Path | None, wait: float | None
) -> None:
    """Ask for a run. Its result arrives as a product.

    Examples:
      talaia service call ID wind_speed=40 hours=6 -o spread.geojson
    """
    import asyncio

    values = dict(pair(text, "NAME=VALUE") for text in parameters)
    if output is not None:
        require_writable(output)
    wait_s = (600 if output else 0) if wait is None else wait
    async with run.node() as node:
        state, deadline = await node.call_service(id, values), time.monotonic() + wait_s
        if wait_s:
            note(f"Waiting for run {state.id}.")
        while state.state in _UNDER_WAY and time.monotonic() < deadline:
            await asyncio.sleep(_POLL_S)
            state = await node.run(state.id)
        if output is not None and state.result is not None:
            await node.fetch(state.result, output, wait_s=wait_s)
    _show_run(run, state, output if state.result else None)
    if wait_s and state.state != "done":
        raise click.ClickException(
            f"The run goes on after {wait_s:g} s. Follow it with {run.hint('service runs')}."
            if state.state in _UNDER_WAY
            else f"The run has no result. {state.detail}"
        )


@service.command()
async def runs(run: Invocation) -> None:
    """List the runs asked for by this unit or of it, newest first.

    Examples:
      talaia service runs
    """
    async with run.node() as node:
        found = await node.runs()
    run.show_list(
        found,
        {
            "Run": lambda one: one.id,
            "State": lambda one: one.state,
            "Asked": lambda one: moment(one.at),
            "Result": lambda one: one.result,
            "Caller": lambda one: one.caller,
            "Provider": lambda one: one.provider,
            "Service": lambda one: one.name,
            "Why": lambda one: one.detail,
        },
        empty=f"There have been no runs. Look for a service with {run.hint('service find')}.",
    )


@service.command()
@click.argument("id", metavar="RUN")
async def cancel(run: Invocation, id: str) -> None:
    """Cancel a run, as its caller or its provider.

    Examples:
      talaia service cancel RUN
    """
    async with run.node() as node:
        state = await node.cancel_run(id)
    run.show(state, "Cancelled.")


@service.command()
@click.argument("file", type=INPUT_FILE)
async def offer(run: Invocation, file: Path) -> None:
    """Offer the service that a TOML file defines.

    Its ID works with `share`, to change who may call it, and with `withdraw`, to end it.

    Examples:
      talaia service offer fire-spread/service.toml
    """
    try:
        definition = msgspec.convert(read_toml(file), Definition)
    except msgspec.ValidationError as error:
        raise BadSettings(f"Mend {file}: {error}.") from error
    if definition.command:
        definition.directory = str(file.resolve().parent / definition.directory)
    async with run.node() as node:
        offered = await node.offer_service(definition)
    facts = {"ID": offered.id, "May call it": listed(offered.readers, "no other unit")}
    run.show(offered, f"Offering {offered.definition.name}.", *labelled(facts))
    warn(*offered.warnings)


@service.command("list")
async def list_services(run: Invocation) -> None:
    """List the services that this unit offers.

    Examples:
      talaia service list
    """
    async with run.node() as node:
        offered = await node.offered_services()
    run.show_list(
        offered,
        {
            "ID": lambda one: one.id,
            "Name": lambda one: one.definition.name,
            "Rules": lambda one: listed(one.definition.to, "private"),
            "Runs": lambda one: one.definition.url or " ".join(one.definition.command),
        },
        empty=f"This unit offers no service. Add one with {run.hint('service offer FILE')}.",
    )


def _takes(parameter: Parameter) -> str:
    bounds = [
        f"{word} {n:g}"
        for word, n in (("from", parameter.min), ("to", parameter.max))
        if n is not None
    ]
    return " | ".join(parameter.choices) or " ".join([parameter.type, *bounds])


def _show_run(run: Invocation, state: Run, saved: Path | None) -> None:
    facts = {
        "Run": state.id,
        "State": state.state,
        "Why": state.detail,
        "Result": state.result,
        "Saved as": saved,
    }
    follow = [f"Follow it with {run.hint('service runs')}."] if state.state in _UNDER_WAY else []
    run.show(state, *labelled({label: fact for label, fact in facts.items() if fact}), *follow)
