"""The group `evacuation`."""

from talaia.cli import evacuation_loading, evacuation_muster, evacuation_offline
from talaia.cli.plumbing import Group

evacuation = Group(
    "evacuation",
    """Guide everyone aboard to a muster station. It advises: the master and the crew decide.

    `example`, `plan` and `check` need no node. On a ship, an evacuation follows the status that
    `talaia ship declare` sets.

    Examples:
      talaia evacuation example ferry
      talaia evacuation plan ferry/ferry.json ferry/people.csv --blocked 7-stair-M
      talaia evacuation load --plan ferry/ferry.json --manifest ferry/people.csv
      talaia evacuation board
    """,
    commands=[
        *evacuation_offline.COMMANDS,
        *evacuation_loading.COMMANDS,
        *evacuation_muster.COMMANDS,
    ],
)
