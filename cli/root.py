"""The top of the command tree. To add a command or a group, name it in `SECTIONS`."""

import importlib

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import Group

# Heading in the help, then module, then the commands that it defines under those names.
SECTIONS = {
    "Every day": {
        "console": ["console"],
        "status": ["status"],
        "publishing": ["publish"],
        "finding": ["query"],
        "fetching": ["fetch", "ack", "received", "cancel"],
        "subscribing": ["subscribe", "unsubscribe", "subscriptions"],
        "messages": ["say", "chat"],
    },
    "Working together": {
        "workgroups": ["workgroup"],
        "assistance": ["assistance"],
        "services": ["service"],
        "translations": ["translate"],
    },
    "Alerts and reports": {
        "alerts": ["alert"],
        "sitreps": ["sitrep"],
        "areas": ["areas"],
        "edxl": ["edxl"],
    },
    "At sea": {
        "ship": ["ship"],
        "evacuation": ["evacuation"],
        "triage": ["triage"],
    },
    "Your own products": {
        "publishing": ["products", "versions", "share", "withdraw"],
        "tracking": ["distribution", "log"],
        "policies": ["readers", "policy"],
    },
    "Looking around": {
        "demo": ["demo"],
        "finding": ["units", "name"],
    },
    "Setting up and upkeep": {
        "serving": ["join", "serve", "ready"],
        "status": ["doctor"],
        "upkeep": ["backup", "restore"],
        "accounts": ["token", "account"],
        "audit": ["audit"],
        "messages": ["outbox"],
        "catalogue": ["catalogue"],
    },
}

_HELP = """Share files between emergency organisations, and keep control of who reads them.

    Examples:
      talaia demo
      talaia publish perimeter.geojson 'Girona/Forest fire' --to discipline=fire
      talaia query Fire
      talaia fetch ID -o perimeter.geojson
    """


class Root(Group):
    """Loads only the module of the command that is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in SECTIONS.values() for name in _modules(section)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for section in SECTIONS.values():
            if module := _modules(section).get(cmd_name):
                return _load(module, cmd_name)
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for heading, section in SECTIONS.items():
            rows = [
                (name.ljust(width), _load(module, name).get_short_help_str(limit=200))
                for name, module in _modules(section).items()
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)


def _modules(section: dict[str, list[str]]) -> dict[str, str]:
    return {name: module for module, names in section.items() for name in names}


def _load(module: str, name: str) -> click.Command:
    found: click.Command = getattr(importlib.import_module(f"talaia.cli.{module}"), name)
    return found


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        ctx.obj.show({"version": version("talaia")}, f"talaia {version('talaia')}")
        ctx.exit()


talaia = Root("talaia", _HELP, context_settings={"help_option_names": ["-h", "--help"]})
click.option(
    "--version", is_flag=True, expose_value=False, callback=_show_version, help="Show the version."
)(talaia)


def dispatch(arguments: list[str]) -> int:
    # Not through click's `main`, which reports errors and Ctrl-C in its own way.
    try:
        with talaia.make_context("talaia", arguments, obj=Invocation()) as ctx:
            return talaia.invoke(ctx) or 0
    except click.exceptions.Exit as done:
        return done.exit_code
