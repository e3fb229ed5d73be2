"""The `demo` command. The story itself is in `demo_story`."""

from pathlib import Path

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import command
from talaia.wire.errors import BadSettings


@command()
@click.argument("files", nargs=-1, type=INPUT_FILE, metavar="[FILE]...")
@click.option("--exit", "then_exit", is_flag=True, help="End after the last step.")
async def demo(run: Invocation, files: tuple[Path, ...], then_exit: bool) -> None:
    """Watch five organisations share a fire perimeter and answer a ferry's mayday.

    It needs no home. It runs real servers on loopback in a temporary folder, shares your own FILEs
    too, and stays up until Ctrl-C so that you can try commands. It exits with 0 only if every step
    was checked.

    Examples:
      talaia demo
      talaia demo map.pdf photo.jpg --exit
    """
    for file in files:
        if not file.is_file():
            # It is read twice: to share it, and to compare what arrives.
            raise BadSettings(f"{file} is not an ordinary file. Save it as one first.")
    from talaia.cli.demo_story import perform

    await perform(run, files, stay_up=not then_exit)
