"""The group `alert`. Its commands are in three modules, by who uses them."""

from talaia.cli import alerts_channels, alerts_reading, alerts_writing
from talaia.cli.plumbing import Group

alert = Group(
    "alert",
    """Draft, approve, send and read alerts.

    Examples:
      talaia alert draft --event Flood --area Figueres --to country=FR
      talaia alert dispatch ID
      talaia alert list
    """,
    commands=[*alerts_writing.COMMANDS, *alerts_reading.COMMANDS, *alerts_channels.COMMANDS],
)
