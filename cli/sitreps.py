"""Make, send and print situation reports."""

from talaia.cli.plumbing import Group

sitrep = Group(
    "sitrep",
    """Make, send and print situation reports.

    Examples:
      talaia sitrep --help
    """,
)
