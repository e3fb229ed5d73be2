"""Backing up and restoring a home."""

from pathlib import Path

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, require_writable
from talaia.cli.plumbing import command
from talaia.cli.text import counted, moment

_IN_SQLITE = (
    "It ran on PostgreSQL, and is now in an SQLite file in the home. "
    "For PostgreSQL, restore it again with --replace --database URL."
)


@command()
@click.argument("file", type=click.Path(dir_okay=False, readable=False, path_type=Path))
def backup(run: Invocation, file: Path) -> None:
    """Copy the whole home into one file, even while it is running.

    Examples:
      talaia backup /media/usb/talaia.tar
    """
    from talaia.wire.backup import back_up

    require_writable(file)
    summary = back_up(run.folder, file.resolve())
    run.show(
        summary,
        f"Backed up the {' and the '.join(summary.servers)}, with "
        f"{counted(summary.stored_files, 'stored file')}, to {summary.file}.",
        "It holds the private key, so keep it as safe as the home.",
    )


@command()
@click.argument("file", type=INPUT_FILE)
@click.option("--replace", is_flag=True, help="Move what is in the home aside first.")
@click.option("--database", default="", metavar="URL", help="An empty PostgreSQL database to fill.")
def restore(run: Invocation, file: Path, replace: bool, database: str) -> None:
    """Put a backup into a home whose server is stopped.

    Nothing changes unless the whole backup is sound.

    Examples:
      talaia restore /media/usb/talaia.tar
      talaia restore talaia.tar --replace
    """
    from talaia.wire import backup

    summary = backup.restore(run.folder, file, replace=replace, database=database)
    run.show(
        summary,
        f"Restored the {' and the '.join(summary.servers)} as of {moment(summary.created_at)}, "
        f"with {counted(summary.stored_files, 'stored file')}.",
        *([f"What was here is now in {summary.replaced}"] if summary.replaced else []),
        *([_IN_SQLITE] if summary.left_postgresql else []),
        f"Next, run {' and '.join(map(run.serve_hint, summary.servers))}.",
    )
