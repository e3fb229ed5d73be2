"""Draft, approve, send and read alerts."""

from talaia.cli.plumbing import Group

alert = Group(
    "alert",
    """Draft, approve, send and read alerts.

    Examples:
      talaia alert --help
    """,
)
