"""The commands of a ship's data bus."""

import click

COMMANDS: list[click.Command] = []
