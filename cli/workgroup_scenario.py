"""The `workgroup` commands for its scenario."""

import math
from pathlib import Path
from typing import Any

import click
import msgspec

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, RULE_HELP
from talaia.cli.plumbing import Command, command
from talaia.cli.publishing import show_own_product
from talaia.cli.text import labelled, listed, moment, say, warn
from talaia.cli.translations import language_code
from talaia.cli.user_files import read_json
from talaia.wire.api.workgroups import Summary, Workgroup

# So that a value such as -5 is not taken for an option, nor "-5 at the pass" for holding a -h.
TAKES_ANY_VALUE = {"ignore_unknown_options": True, "help_option_names": ["--help"]}
_LONGEST_SHOWN = 200


@command()
@click.argument("wg")
@click.option("--at", metavar="CHANGE", help="As it was at that change of the history.")
@click.option(
    "--language", metavar="CODE", callback=language_code, help="Otherwise this unit's own."
)
async def show(run: Invocation, wg: str, at: str | None, language: str | None) -> None:
    """Show the members, the scenario and its conflicts.

    Examples:
      talaia workgroup show WG
      talaia workgroup show WG --language fr --at CHANGE
    """
    async with run.node() as node:
        group = await node.workgroup(wg, at=at, language=language)
    run.show(group, *labelled(about(group)))
    if not run.json:
        _section("Scenario", _fields(group))
        _section("Features", {name: _kind_of(feature) for name, feature in group.features.items()})
        _section("Linked products", group.links)
        _section("Translations", _translations(group))
        _show_conflicts(run, group)
        if not (group.scenario or group.features or group.links or group.conflicts):
            say(
                "", "The scenario is empty." if group.standing != "invited" else "Accept to see it."
            )
    warn(*group.warnings)
    if group.catching_up:
        warn("Other members have changes that have yet to arrive here.")


@click.command("set", cls=Command, context_settings=TAKES_ANY_VALUE)
@click.argument("wg")
@click.argument("field")
@click.argument("value")
async def set_field(run: Invocation, wg: str, field: str, value: str) -> None:
    """Set a field, which also settles any conflict over it.

    VALUE is read as JSON where it parses, and else as text.

    Examples:
      talaia workgroup set WG Casualties 3
      talaia workgroup set WG 'Command post' 'Town hall, La Jonquera'
    """
    await _edit(run, wg, f"{field} is set.", values={field: _json_or_text(value)})


@command()
@click.argument("wg")
@click.argument("key", metavar="FIELD")
async def unset(run: Invocation, wg: str, key: str) -> None:
    """Delete a field, or with feature:ID or link:ID, one of those.

    Examples:
      talaia workgroup unset WG Casualties
      talaia workgroup unset WG feature:roadblock-1
    """
    kind, _, name = key.partition(":")
    edit: dict[str, Any] = (
        {f"{kind}s": {name: None}}
        if name and kind in ("feature", "link")
        else {"values": {key: None}}
    )
    async with run.node() as node:
        group = await node.edit_scenario(wg, **edit)
    run.show(group, *(group.warnings or [f"{key} is deleted."]))


@command()
@click.argument("wg")
@click.argument("id")
@click.argument("file", type=INPUT_FILE, required=False)
@click.option("--point", type=(float, float), metavar="LON LAT", help="A place, without a file.")
@click.option("--kind", metavar="TEXT", help="Like perimeter, road block or resource.")
@click.option("--name", metavar="TEXT", help="What the map calls it.")
async def feature(
    run: Invocation,
    wg: str,
    id: str,
    file: Path | None,
    point: tuple[float, float] | None,
    **about: str | None,
) -> None:
    """Put a feature on the scenario's map, or replace the one with that ID.

    FILE is GeoJSON with one feature.

    Examples:
      talaia workgroup feature WG front perimeter.geojson --kind perimeter
      talaia workgroup feature WG block-1 --point 2.87 42.42 --kind 'road block'
    """
    if (file is None) == (point is None) or not all(map(math.isfinite, point or ())):
        raise click.UsageError("Give either a GeoJSON file or --point LON LAT.")
    shape: dict[str, Any] = _only_feature(file) if file else {"type": "Point", "coordinates": point}
    if shape.get("type") != "Feature":
        shape = {"type": "Feature", "geometry": shape}
    if isinstance(properties := shape.get("properties") or {}, dict):
        shape["properties"] = properties | {key: text for key, text in about.items() if text}
    await _edit(run, wg, f"The feature {id} is set.", features={id: shape})


@command()
@click.argument("wg")
@click.argument("product")
@click.argument("title", default="")
async def link(run: Invocation, wg: str, product: str, title: str) -> None:
    """Link a product to the scenario. A link does not share it.

    Examples:
      talaia workgroup link WG ID 'Perimeter at noon'
    """
    await _edit(run, wg, "Linked.", links={product: title})


@click.command(cls=Command, context_settings=TAKES_ANY_VALUE)
@click.argument("wg")
@click.argument("field")
@click.argument("unit")
async def settle(run: Invocation, wg: str, field: str, unit: str) -> None:
    """Settle a conflict by keeping the value that one unit wrote.

    Examples:
      talaia workgroup settle WG Casualties 'SDIS 66'
    """
    async with run.node() as node:
        group = await node.settle_conflict(wg, field, unit)
    run.show(group, f"{field} is settled.")


@command()
@click.argument("wg")
async def history(run: Invocation, wg: str) -> None:
    """Show who set what, and who came and went.

    Examples:
      talaia workgroup history WG
    """
    async with run.node() as node:
        entries = await node.workgroup_history(wg)
    run.show_list(
        entries,
        {
            "Change": lambda entry: entry.change[:10] if entry.account else "",
            "Time": lambda entry: moment(entry.at),
            "Unit": lambda entry: entry.unit,
            "Did": lambda entry: entry.action + ("" if entry.counts else " (too late to count)"),
            "What": lambda entry: entry.subject,
            "Value": lambda entry: "" if entry.value is None else _brief(entry.value),
        },
        empty="Nothing has happened in this workgroup yet.",
    )


@command()
@click.argument("wg")
@click.option("--to", multiple=True, metavar="RULE", help=f"{RULE_HELP} Repeat it for more.")
@click.option("--private", is_flag=True, help="Let no other unit read.")
async def publish(run: Invocation, wg: str, to: tuple[str, ...], private: bool) -> None:
    """Publish the scenario as a GeoJSON product, named by its fields.

    Examples:
      talaia workgroup publish WG --to discipline=fire
    """
    async with run.node() as node:
        product = await node.publish_scenario(wg, to, private=private)
    show_own_product(run, product, "The scenario is published.")


SCENARIO_COMMANDS = (show, set_field, unset, feature, link, settle, history, publish)


def about(group: Summary) -> dict[str, object]:
    facts: dict[str, object] = {
        "Workgroup": group.id + (" (closed)" if group.closed else ""),
        "Name": group.name,
        "Convener": group.convener,
        "Members": listed(group.members),
        "Invited": listed(group.invited),
        "No longer in": listed(f"{unit} ({standing})" for unit, standing in group.former.items()),
    }
    return {label: fact for label, fact in facts.items() if fact}


async def _edit(run: Invocation, wg: str, headline: str, **edit: Any) -> None:
    async with run.node() as node:
        group = await node.edit_scenario(wg, **edit)
    run.show(group, headline)
    warn(*group.warnings)


def _json_or_text(text: str) -> object:
    try:
        return msgspec.json.decode(text)
    except (ValueError, RecursionError):
        return text


def _only_feature(file: Path) -> dict[str, Any]:
    found = read_json(file)
    # QGIS names the system even when it is GeoJSON's own.
    if isinstance(found, dict) and not _is_wgs84(found.pop("crs", None)):
        raise click.UsageError(f"{file} has another `crs` than WGS 84. Save it in WGS 84.")
    if isinstance(found, dict) and found.get("type") == "FeatureCollection":
        features = found.get("features")
        found = features[0] if isinstance(features, list) and len(features) == 1 else None
    if not isinstance(found, dict):
        raise click.UsageError(f"{file} must hold one GeoJSON feature. Add several one by one.")
    return found


def _is_wgs84(crs: Any) -> bool:
    from talaia.formats import FormatError
    from talaia.formats.crs import WGS84, system_code

    try:
        return crs is None or system_code(str(crs["properties"]["name"]), None) == WGS84
    except (FormatError, KeyError, TypeError):
        return False


def _fields(group: Workgroup) -> dict[str, str]:
    def beside(local: str, written: str) -> str:
        return local if local == written else f"{local} ({written})"

    return {
        beside(local.label, label): beside(_brief(local.value), _brief(group.scenario[label]))
        for label, local in group.localised.items()
    }


def _translations(group: Workgroup) -> dict[str, str]:
    return {
        f"{label} ({one.language})": one.text + (" (outdated)" if one.outdated else "")
        for label, translations in group.translations.items()
        for one in translations
    }


def _section(title: str, facts: dict[str, str]) -> None:
    if facts:
        say("", title, *(f"  {line}" for line in labelled(facts)))


def _show_conflicts(run: Invocation, group: Workgroup) -> None:
    for key, candidates in group.conflicts.items():
        say("", f"CONFLICT over {key}")
        for one in candidates:
            value = "deleted it" if one.value is None else f"wrote {_brief(one.value)}"
            say(f"  {one.unit} {value} at {moment(one.at)}{' (shown)' if one.shown else ''}")
        say(f"  Settle it with {run.hint('workgroup settle', group.id, key, 'UNIT')}.")


def _kind_of(feature: dict[str, Any]) -> str:
    parts = [(feature.get("properties"), "kind"), (feature.get("properties"), "name")]
    parts.append((feature.get("geometry"), "type"))
    return listed(str(part[key]) for part, key in parts if isinstance(part, dict) and part.get(key))


def _brief(value: object) -> str:
    if isinstance(value, str):
        return value
    text = msgspec.json.encode(value).decode()
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}... (see --json)"
