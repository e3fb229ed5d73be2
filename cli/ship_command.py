"""The master's commands."""

import click

COMMANDS: list[click.Command] = []
