"""Import and find named areas."""

from talaia.cli.plumbing import Group

areas = Group(
    "areas",
    """Import and find named areas.

    Examples:
      talaia areas --help
    """,
)
