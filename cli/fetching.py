"""Other units' products: fetching, acknowledging and listing them."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from talaia.cli.invocation import Invocation, extended
from talaia.cli.parameters import Amount, require_writable
from talaia.cli.plumbing import command
from talaia.cli.progress import ProgressBar
from talaia.cli.text import listed, moment, size, warn
from talaia.wire.api.products import Product
from talaia.wire.errors import BadSettings

_STDOUT = ("-", "/dev/stdout")


@command()
@click.argument("id")
@click.option(
    "-o",
    "--output",
    default=".",
    metavar="FILE",
    help="A file to write or replace, a folder, or - for stdout.",
)
@click.option("--version", type=click.IntRange(min=1), metavar="N", help="Otherwise the newest.")
@click.option(
    "--wait",
    type=Amount(min=0),
    default=0,
    metavar="SECONDS",
    help="How long to wait for an owner that is out of reach.",
)
async def fetch(run: Invocation, id: str, output: str, version: int | None, wait: float) -> None:
    """Fetch a product from its owner, verify it and save it.

    In a folder, or without -o, it is saved under the owner's file name and overwrites nothing.

    Examples:
      talaia fetch ID
      talaia fetch ID -o perimeter.geojson --wait 120
      talaia fetch ID --version 1 -o -
    """
    target = _checked_output(run, output)
    async with run.node() as node:
        with ProgressBar() as bar:
            transfer = await node.fetch(id, version=version, wait_s=wait, progress=bar)
            product = transfer.product
            assert product is not None
            if target is None:
                await node.save(product, sys.stdout.buffer, bar)
                sys.stdout.buffer.flush()
            else:
                with _place_for(product, target) as path:
                    await node.save(product, path, bar)
    if target is not None:
        run.show(
            extended(product, file=str(path.absolute()), problem=transfer.problem),
            f"Fetched version {product.version} from {product.unit} "
            f"({size(product.size)}) and verified it.",
            f"Saved as {path}",
        )
    if transfer.problem:
        warn(transfer.problem)


def _checked_output(run: Invocation, output: str) -> Path | None:
    """None stands for stdout."""
    if output in _STDOUT:
        if run.json:
            click.get_current_context().fail("The file and --json cannot both go to stdout.")
        return None
    target = Path(output)
    if not output or (output.endswith("/") and not target.is_dir()):
        raise BadSettings(f"There is no folder {output!r}. Make it, or name another place.")
    require_writable(target)
    return target


@contextlib.contextmanager
def _place_for(product: Product, target: Path) -> Iterator[Path]:
    if not target.is_dir():
        yield target
        return
    path = _claim_name(product, target)
    try:
        yield path
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _claim_name(product: Product, folder: Path) -> Path:
    """An empty file holds the name, so that two fetches at once cannot both take it."""
    from talaia.node.products.filenames import candidate_names

    for name in candidate_names(product.filename or "", product.id, product.version):
        with contextlib.suppress(FileExistsError):
            (folder / name).touch(exist_ok=False)
            return folder / name
    raise BadSettings(f"{folder} holds too many copies of this file. Name one with -o FILE.")


@command()
@click.argument("id")
async def ack(run: Invocation, id: str) -> None:
    """Tell the owner that a person here has seen a product.

    Examples:
      talaia ack ID
    """
    async with run.node() as node:
        copy = await node.acknowledge(id)
    run.show(copy, f"Acknowledged version {copy.version} of {copy.name} to {copy.unit}.")


@command()
async def received(run: Invocation) -> None:
    """List what this node has fetched from other units.

    Examples:
      talaia received
    """
    async with run.node() as node:
        copies = await node.received()
    run.show_list(
        copies,
        {
            "ID": lambda copy: copy.id,
            "Unit": lambda copy: copy.unit,
            "State": lambda copy: copy.state,
            "Version": lambda copy: copy.version,
            "Fetched": lambda copy: moment(copy.fetched_at),
            "Name": lambda copy: copy.name,
            "Saved as": lambda copy: listed(copy.files),
        },
        empty=f"Nothing has been fetched yet. {run.hint('query')} shows what there is.",
    )


@command()
@click.argument("id")
async def cancel(run: Invocation, id: str) -> None:
    """Stop a download, or decline one that waits for approval.

    Examples:
      talaia cancel ID
    """
    async with run.node() as node:
        await node.cancel_fetch(id)
    run.show({"id": id}, f"Cancelled. {run.hint('fetch', id)} starts it again.")
