"""Makes the reference in docs/commands.md from the commands themselves.

After changing a command, run `python -m tests.cli.reference`.
"""

from pathlib import Path

import click

from talaia.cli.root import SECTIONS, talaia

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
MARK = "<!-- The rest is made from the commands' help by `python -m tests.cli.reference`. -->\n"
ROOT = click.Context(talaia, info_name="talaia")


def walk(ctx=ROOT):
    """The context of a command, and of every command under it."""
    yield ctx
    if isinstance(ctx.command, click.Group):
        for name in ctx.command.list_commands(ctx):
            yield from walk(child(ctx, name))


def child(ctx, name):
    return click.Context(ctx.command.get_command(ctx, name), ctx, name)


def entry(ctx):
    command = ctx.command
    usage = " ".join([ctx.command_path, *command.collect_usage_pieces(ctx)[1:]])
    options = [p.get_help_record(ctx) for p in command.params if isinstance(p, click.Option)]
    prose = " ".join(command.help.split())
    lines = [f"**`{usage}`**: {prose}"]
    lines += [f"- `{flags}`: {text.partition('  [')[0]}" for flags, text in options]
    return "\n".join(lines)


def page():
    parts = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK.rstrip()]
    for heading, section in SECTIONS.items():
        parts.append(f"### {heading}")
        for name in (name for names in section.values() for name in names):
            contexts = walk(child(ROOT, name))
            parts += [entry(ctx) for ctx in contexts if not isinstance(ctx.command, click.Group)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
