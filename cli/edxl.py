"""Read EDXL files."""

from talaia.cli.plumbing import Group

edxl = Group(
    "edxl",
    """Read EDXL files.

    Examples:
      talaia edxl --help
    """,
)
