"""The group `triage`."""

from talaia.cli.plumbing import Group

triage = Group(
    "triage",
    """To be written.

    Examples:
      talaia triage --help
    """,
    commands=[],
)
