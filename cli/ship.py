"""The group `ship`. Its commands are in three modules, by subject."""

from typing import Any

import click

from talaia.cli import ship_bus, ship_command, ship_ngsi
from talaia.cli.plumbing import Group
from talaia.wire.errors import NO_SUCH_ROUTE, NotFound


class ShipGroup(Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except NotFound as refusal:
            if str(refusal) != NO_SUCH_ROUTE:
                raise
            init = ctx.obj.hint("ship init", "NAME", "--mmsi", "N")
            advice = f"Make it one with {init}, and restart it."
            raise NotFound(f"This node is not running as a ship. {advice}") from refusal


ship = ShipGroup(
    "ship",
    """Gather what a ship's systems say, and tell the shore what it needs.

    Examples:
      talaia ship init 'Mar de Roses' --mmsi 224000001
      talaia ship status
      talaia ship ais receiver.log
    """,
    commands=[*ship_command.COMMANDS, *ship_bus.COMMANDS, *ship_ngsi.COMMANDS],
)
