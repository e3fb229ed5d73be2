"""The commands for transformations and NGSI-LD contexts."""

import click

COMMANDS: list[click.Command] = []
