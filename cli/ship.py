"""The group `ship`. Its commands are in three modules, by subject."""

from talaia.cli import ship_bus, ship_command, ship_ngsi
from talaia.cli.plumbing import Group

ship = Group(
    "ship",
    """Gather what a ship's systems say, and tell the shore what it needs.

    Examples:
      talaia ship init 'Mar de Roses' --mmsi 224000001
      talaia ship status
      talaia ship ais receiver.log
    """,
    commands=[*ship_command.COMMANDS, *ship_bus.COMMANDS, *ship_ngsi.COMMANDS],
)
