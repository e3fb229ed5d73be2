"""The master's commands: making a node a ship, its status, its components and its alarms."""

import click

from talaia.cli import ship_command_mayday, ship_command_shore, ship_command_simulate
from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import command
from talaia.cli.text import labelled, listed, moment, warn
from talaia.wire.api import ship_command as api
from talaia.wire.errors import BadSettings, Conflict
from talaia.wire.home import Home, write_private

_STATUSES = {
    word: number for number, name in enumerate(api.STATUS_NAMES) for word in (str(number), name)
}


@command()
@click.argument("name")
@click.option("--mmsi", required=True, metavar="N", help="The nine digits of its AIS identity.")
@click.option("--call-sign", default="", metavar="TEXT", help="Its radio call sign.")
@click.option(
    "--rescue-centre",
    "centres",
    multiple=True,
    metavar="RULE",
    help="A unit or a rule that gets its mayday. Repeatable. Else, every rescue service.",
)
def init(run: Invocation, name: str, mmsi: str, call_sign: str, centres: tuple[str, ...]) -> None:
    """Make a node that has joined a federation a ship's node.

    It adds the table [ship] to the end of the settings, and changes nothing else in them.

    Examples:
      talaia ship init 'Mar de Roses' --mmsi 224000001 --call-sign EAMR
      talaia ship init Elyros --mmsi 240000001 --rescue-centre 'JRCC Piraeus'
    """
    digits = "".join(mmsi.split())
    if not (len(digits) == 9 and digits.isascii() and digits.isdigit()):
        raise click.UsageError(f"An MMSI has nine digits, and {mmsi!r} does not.")
    home = Home(run.folder, "node")
    table: dict[str, object] = {"name": name.strip(), "mmsi": int(digits)}
    table |= {"call_sign": call_sign.strip()}
    make_a_ship(home, table | ({"command": {"rescue_centres": centres}} if centres else {}))
    start = "Restart the node" if home.running() else f"Start it with {run.serve_hint('node')}"
    run.show(
        table | {"settings": str(home.settings_file)},
        f"This node is now the ship {table['name']}. Its settings are in {home.settings_file}.",
        f"{start}, and then try {run.hint('ship status')}.",
    )


def make_a_ship(home: Home, table: dict[str, object]) -> None:
    import msgspec

    from talaia.node.settings import NodeSettings
    from talaia.node.ship.settings import ShipSettings
    from talaia.wire.settings import read_settings, read_text, table_lines

    if (known := read_settings(home, NodeSettings).ship) is not None:
        raise Conflict(f"This is already the ship {known.name}. Edit {home.settings_file}.")
    try:
        ship = msgspec.convert(table, ShipSettings)
    except msgspec.ValidationError as error:
        raise BadSettings(f"The ship's details cannot be used: {error}.") from error
    ship.check()
    heading = ["", "# This node is a ship's.", "[ship]"]
    lines = [read_text(home).rstrip("\n"), *heading, *table_lines(ship, "ship."), ""]
    write_private(home.settings_file.resolve(), "\n".join(lines).encode())


@command()
async def status(run: Invocation) -> None:
    """Show the ship at a glance: status, position, weather, components, alarms and mayday.

    Examples:
      talaia ship status
    """
    async with run.node() as node:
        bridge = await node.bridge()
    names = (bridge.name, bridge.call_sign, f"MMSI {bridge.mmsi:09}")
    facts = {
        "Ship": listed(filter(None, names)),
        "Status": _status(bridge.status),
        "Position": _position(bridge.position) if bridge.position else "none received",
        "Weather": _weather(bridge.weather) if bridge.weather else "none received",
        "Components": _health(bridge.components),
        "Alarms": listed((f"{a.kind} ({a.source})" for a in bridge.alarms), "none open"),
        "Mayday": ship_command_mayday.summary(run, bridge.mayday),
    }
    run.show(bridge, *labelled(facts))
    warn(*bridge.mayday.warnings)


@command()
@click.argument("status", type=click.Choice(list(_STATUSES), False), metavar="STATUS")
@click.option("--emergency", metavar="TYPE", help=f"Such as {listed(api.EMERGENCIES[:4])}.")
@click.option("--drill/--real", default=None, help="Whether it is an exercise. At first, real.")
@click.option("--note", default="", metavar="TEXT", help="For the voyage report.")
async def declare(
    run: Invocation, status: str, emergency: str | None, drill: bool | None, note: str
) -> None:
    """Set the evacuation's status, and tell every component.

    STATUS is a number or its name: 0 normal, 1 assessment, 2 mustering, 3 boarding, 4 launching or
    5 clearing. The emergency and the drill stay as they are until you change them or return to 0.

    Examples:
      talaia ship declare assessment --emergency grounding
      talaia ship declare 2 --emergency fire --drill
      talaia ship declare normal --note 'False alarm'
    """
    async with run.node() as node:
        now = await node.declare_status(_STATUSES[status], emergency, drill=drill, note=note)
    run.show(now, f"Status: {_status(now)}")


@command()
@click.option("--discover", is_flag=True, help="First ask every component to say that it is there.")
@click.option("--forget", multiple=True, metavar="ID", help="First stop expecting this one.")
async def components(run: Invocation, discover: bool, forget: tuple[str, ...]) -> None:
    """List the ship's components, first those that are silent or in the wrong mode.

    Examples:
      talaia ship components
      talaia ship components --discover --forget camera-07
    """
    import asyncio

    async with run.node() as node:
        for id in forget:
            await node.forget_component(id)
        if discover:
            await node.discover_components()
            # Time for those that are quick to answer.
            await asyncio.sleep(2)
        found = await node.ship_components()
    run.show_list(
        found.components,
        {
            "ID": lambda each: each.id,
            "State": lambda each: each.health.replace("_", " "),
            "Kind": lambda each: each.kind,
            "Mode": lambda each: each.mode,
            "Expected": lambda each: "any" if each.expected_mode is None else each.expected_mode,
            "Heard": lambda each: moment(each.heard) or "never",
        },
        empty="No component has answered the coordinator.",
    )


@command()
@click.option("--ack", multiple=True, type=int, metavar="N", help="First acknowledge this alarm.")
@click.option("--ack-all", is_flag=True, help="First acknowledge all of them.")
async def alarms(run: Invocation, ack: tuple[int, ...], ack_all: bool) -> None:
    """List this voyage's alarms, first those that are not acknowledged.

    Examples:
      talaia ship alarms
      talaia ship alarms --ack 3 --ack 4
    """
    async with run.node() as node:
        if ack_all:
            ack = tuple(each.number for each in await node.ship_alarms())
        if ack:
            await node.acknowledge_alarms(ack)
        found = await node.ship_alarms()
    run.show_list(
        found,
        {
            "N": lambda each: each.number,
            "Last": lambda each: moment(each.last),
            "Alarm": lambda each: each.kind,
            "Source": lambda each: each.source,
            "Times": lambda each: each.count,
            "Acknowledged by": lambda each: each.acknowledged_by or "nobody",
        },
        empty="There has been no alarm on this voyage.",
    )


def _status(now: api.ShipStatus) -> str:
    about = [f"{now.status}, {now.name}", now.emergency, now.drill and "DRILL"]
    since = f", since {moment(now.since)}, by {now.by}" if now.since else ""
    return listed(str(each) for each in about if each) + since


def _position(fix: api.Fix) -> str:
    from talaia.formats.ship.chart import nautical

    parts = [
        nautical(fix.latitude, fix.longitude),
        _measure("{:g} kn", fix.speed_knots),
        _measure("course {:03.0f}°", fix.course_degrees),
        fix.navigation,
        f"at {moment(fix.at)}" + (" (OUT OF DATE)" if fix.stale else ""),
    ]
    return listed(filter(None, parts))


def _weather(weather: api.SeaWeather) -> str:
    parts = [
        _measure("wind {:g} kn", weather.wind_speed_knots),
        _measure("from {:03.0f}°", weather.wind_direction_degrees),
        _measure("waves {:g} m", weather.wave_height_metres),
        _measure("visibility {:g} km", weather.visibility_km),
        _measure("{:g} °C", weather.temperature_celsius),
        f"at {moment(weather.at)}" + (" (OUT OF DATE)" if weather.stale else ""),
    ]
    return listed(filter(None, parts))


def _measure(form: str, value: float | None) -> str:
    return "" if value is None else form.format(value)


def _health(found: api.Components) -> str:
    def of(health: api.Health) -> str:
        named = [each.id for each in found.components if each.health == health][:5]
        more = ", …" if found.counts[health] > len(named) else ""
        which = f" ({listed(named)}{more})" if health in ("silent", "wrong_mode") else ""
        return f"{found.counts[health]:,} {health.replace('_', ' ')}{which}"

    return listed((of(health) for health, n in found.counts.items() if n), "none has answered")


COMMANDS: list[click.Command] = [
    init,
    status,
    declare,
    components,
    alarms,
    ship_command_mayday.mayday,
    *ship_command_shore.COMMANDS,
    ship_command_simulate.simulate,
]
