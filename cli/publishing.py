"""This unit's own products: publishing, listing, sharing and withdrawing them."""

from pathlib import Path

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, RULE_HELP, chosen_rules, rule_options
from talaia.cli.plumbing import command
from talaia.cli.progress import ProgressBar
from talaia.cli.text import labelled, listed, moment, size, warn
from talaia.wire.api.products import OwnProduct


@command()
@click.argument("file", type=INPUT_FILE)
@click.argument("name")
@click.option("--to", multiple=True, metavar="RULE", help=f"{RULE_HELP} Repeat it for more.")
@click.option("--private", is_flag=True, help="Let no other unit read.")
@click.option("--media-type", default="", metavar="TYPE", help="Otherwise told by the file's name.")
async def publish(
    run: Invocation, file: Path, name: str, to: tuple[str, ...], private: bool, media_type: str
) -> None:
    """Publish a file under a name, and say who may read it.

    Publishing the same name again makes a new version. Without --to or --private, the sharing
    policies decide, and nothing is published if none applies.

    Examples:
      talaia publish perimeter.geojson 'Girona/Forest fire' --to discipline=fire
      talaia publish plan.pdf 'Girona/Plan' --to 'SDIS 66' --to country=ES
      talaia publish notes.txt 'Girona/Notes' --private
    """
    async with run.node() as node:
        with ProgressBar() as bar:
            product = await node.publish(
                file, name, to, private=private, media_type=media_type, progress=bar
            )
    show_own_product(run, product, f"Published version {product.version} ({size(product.size)}).")


@command()
@click.argument("id")
@rule_options
async def share(
    run: Invocation, id: str, to: tuple[str, ...], more: tuple[str, ...], private: bool
) -> None:
    """Replace the rules that say who may read a product.

    Units that lose access are told to remove their copies.

    Examples:
      talaia share ID --to discipline=fire 'Port de Roses'
      talaia share ID --private
    """
    rules = chosen_rules(to, more, private)
    async with run.node() as node:
        product = await node.share(id, rules)
    show_own_product(run, product, "The rules are replaced.")


@command()
@click.argument("id")
async def withdraw(run: Invocation, id: str) -> None:
    """Take a product back from every other unit.

    Fetches stop at once, and each node that holds it is told to remove its copy. Nobody can force
    a partner to forget what it has read.

    Examples:
      talaia withdraw ID
    """
    async with run.node() as node:
        product = await node.withdraw(id)
    run.show(
        product,
        f"Withdrew {product.name}.",
        f"{run.hint('distribution', product.id)} shows who has removed it.",
    )
    warn(*product.warnings)


@command()
async def products(run: Invocation) -> None:
    """List what this unit has published, newest first.

    Examples:
      talaia products
    """
    async with run.node() as node:
        own = await node.products()
    run.show_list(
        own,
        {
            "ID": lambda product: product.id,
            "State": lambda product: product.state,
            "Version": lambda product: product.version,
            "Size": lambda product: size(product.size),
            "Published": lambda product: moment(product.published_at),
            "Name": lambda product: product.name,
            "Rules": lambda product: listed(product.rules, "private"),
        },
        empty=f"This unit has published nothing. Try {run.hint('publish FILE NAME --to RULE')}.",
    )


@command()
@click.argument("id")
async def versions(run: Invocation, id: str) -> None:
    """List the versions of one of this unit's products.

    Examples:
      talaia versions ID
    """
    async with run.node() as node:
        found = await node.versions(id)
    run.show_list(
        found,
        {
            "Version": lambda product: product.version,
            "Size": lambda product: size(product.size),
            "Published": lambda product: moment(product.published_at),
            "File": lambda product: product.filename,
            "SHA-256": lambda product: product.sha256,
        },
        empty="That entry has no file, and so no versions.",
    )


def show_own_product(run: Invocation, product: OwnProduct, headline: str) -> None:
    facts = {
        "ID": product.id,
        "Name": product.name,
        "Rules": listed(product.rules, "private"),
        "Readers": listed(product.readers, "no other unit"),
    }
    run.show(product, headline, *labelled(facts))
    if product.state == "queued":
        warn(
            "Queued: it is stored here, but the catalogue does not know yet. The node keeps trying."
        )
    warn(*product.warnings)
