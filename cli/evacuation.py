"""The group `evacuation`."""

from talaia.cli.plumbing import Group

evacuation = Group(
    "evacuation",
    """To be written.

    Examples:
      talaia evacuation --help
    """,
    commands=[],
)
