"""The commands for JOLT transformations."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import Group, command
from talaia.cli.ship_ngsi_broker import context, forward
from talaia.cli.text import moment, note, warn
from talaia.wire.clock import timestamp
from talaia.wire.errors import BadRequest, BadSettings, NotFound


@command()
@click.argument("spec", type=INPUT_FILE)
@click.argument("input", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--entity", is_flag=True, help="Mend the result into valid NGSI-LD, as a node does.")
@click.option("--values", type=INPUT_FILE, help="A JSON object that the spec reads with ^path.")
def transform(run: Invocation, spec: Path, input: str, entity: bool, values: Path | None) -> None:
    """Run a JOLT chain on a JSON file, or on standard input (-). It needs no node.

    Examples:
      talaia ship transform weather.jolt.json weather.json
      talaia ship transform weather.jolt.json weather.json --entity
    """
    from talaia.formats.errors import FormatError
    from talaia.formats.ship.jolt import Chain

    (text, steps), (_, given) = _read(spec), _read(input)
    known = _read(values)[1] if values else {}
    if not isinstance(known, dict):
        raise BadSettings(f"Mend {values}: it must be a JSON object.")
    time = _time_of(given) if entity or "^time" in text else None
    # A bare `^` reads all the values, so a spec gets no stand-in that it does not name.
    stand_ins = {key: value for key, value in _stand_ins(time).items() if f"^{key}" in text}
    try:
        chain = Chain(steps)
        warn(*chain.warnings)
        result = chain.apply(given, stand_ins | known)
    except FormatError as error:
        raise BadSettings(f"Mend {spec}: {error}.") from None
    if entity:
        from talaia.node.ship.ngsi.normalising import preview

        result, notes = preview(result, given, time)
        note(*notes)
    # What is printed for people spells a soft hyphen in a way that is not JSON.
    replace(run, json=True).show(result)


spec = Group(
    "spec",
    """Choose the JOLT spec that turns each topic into NGSI-LD entities.

    Examples:
      talaia ship spec list
      talaia ship spec set weather-service weather.jolt.json
    """,
)


@spec.command("list")
async def list_specs(run: Invocation) -> None:
    """List the topics that become entities, and how their messages have fared.

    Examples:
      talaia ship spec list
    """
    async with run.node() as node:
        found = await node.ship_transforms()
    run.show_list(
        found,
        {
            "Topic": lambda one: one.topic,
            "Spec": lambda one: one.origin,
            "Transformed": lambda one: one.transformed,
            "Failed": lambda one: one.failed,
            "Waiting": lambda one: one.waiting,
        },
    )
    for one in () if run.json else found:
        note(*(f"{one.topic}: {text}" for text in one.notes))
        if one.failed:
            warn(f"{one.topic} last failed at {moment(one.last_failed_at)}: {one.last_failure}")


@spec.command("show")
@click.argument("topic")
async def show_spec(run: Invocation, topic: str) -> None:
    """Print a topic's spec, to start your own from.

    Examples:
      talaia ship spec show weather-service
    """
    async with run.node() as node:
        found = next((one for one in await node.ship_transforms() if one.topic == topic), None)
    if found is None:
        raise NotFound(f"{topic} has no spec. {run.hint('ship spec list')} lists those that do.")
    run.show(found, *found.spec.expandtabs(4).splitlines())


@spec.command("set")
@click.argument("topic")
@click.argument("file", type=INPUT_FILE)
async def set_spec(run: Invocation, topic: str, file: Path) -> None:
    """Use your own spec for a topic, from its next message on.

    Examples:
      talaia ship spec set weather-service weather.jolt.json
    """
    text, _ = _read(file)
    async with run.node() as node:
        try:
            saved = await node.set_ship_transform(topic, text)
        except BadRequest as error:
            raise BadSettings(f"{file} is not used. {error}") from None
    warn(*saved.notes)
    run.show(saved, f"{topic} now goes through {file}.")


@spec.command("remove")
@click.argument("topic")
async def remove_spec(run: Invocation, topic: str) -> None:
    """Remove your own spec. The shipped one applies again, if the topic has one.

    Examples:
      talaia ship spec remove weather-service
    """
    async with run.node() as node:
        await node.remove_ship_transform(topic)
    run.show({"topic": topic}, f"Removed your spec for {topic}.")


def _stand_ins(time: str | None) -> dict[str, Any]:
    """For what a node would tell a spec, so that a shipped one can be tried without one."""
    from talaia.node.ship.ngsi.settings import NgsiSettings

    ship = {"name": "Ship", "key": "Ship", "mmsi": 0, "callSign": ""}
    provider = NgsiSettings().weather_provider
    return {"ship": ship | {"weatherProvider": provider}, "time": time or timestamp()}


def _time_of(message: object) -> str | None:
    from talaia.formats.errors import FormatError
    from talaia.formats.ship.timestamps import read_time

    for key, value in message.items() if isinstance(message, dict) else ():
        if key.lower() == "timestamp":
            try:
                return read_time(value).isoformat().replace("+00:00", "Z")
            except FormatError as error:
                warn(f"A node would set this message aside. Its `{key}`: {error}.")
    return None


def _read(file: Path | str) -> tuple[str, Any]:
    from talaia.formats.errors import FormatError
    from talaia.formats.ship import jolt

    try:
        with click.open_file(file, "rb") as stream:
            text = jolt.read_source(stream)
        return text, jolt.parse(text)
    except FormatError as error:
        raise BadSettings(f"Mend {file}: {error}.") from None


COMMANDS: list[click.Command] = [transform, spec, context, forward]
