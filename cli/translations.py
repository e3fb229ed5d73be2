"""Translating by hand: terms, products and scenario text."""

import click
import msgspec

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import Group
from talaia.wire.api.translations import Language

translate = Group(
    "translate",
    """Add your own translations, for those who may read the original.

    Examples:
      talaia translate term 'Forest fire' de Waldbrand
      talaia translate product ID fr 'Périmètre du feu à midi'
      talaia translate list ID
    """,
)


def language_code(_context: click.Context, _parameter: object, text: str | None) -> str | None:
    try:
        return None if text is None else str(msgspec.convert(text, Language))
    except msgspec.ValidationError:
        raise click.BadParameter(f"{text!r} is not a language's code, like fr or ca-ES.") from None


@translate.command()
@click.argument("term")
@click.argument("language", callback=language_code)
@click.argument("text")
async def term(run: Invocation, term: str, language: str, text: str) -> None:
    """Translate a term of the vocabulary. Empty TEXT takes that back.

    Examples:
      talaia translate term 'Forest fire' de Waldbrand
    """
    async with run.node() as node:
        added = await node.translate_term(term, language, text)
    run.show(
        added, f"{added.term} is {added.text} in {added.language}." if added.text else "Removed."
    )


@translate.command()
@click.argument("id")
@click.argument("language", callback=language_code)
@click.argument("text")
async def product(run: Invocation, id: str, language: str, text: str) -> None:
    """Add a translation or summary of a product that this node holds.

    Examples:
      talaia translate product ID fr 'Périmètre du feu à midi'
    """
    async with run.node() as node:
        await node.translate_product(id, language, text)
    run.show(
        {"id": id, "language": language}, "Added. The product's owner shows it to its readers."
    )


@translate.command()
@click.argument("wg")
@click.argument("field")
@click.argument("language", callback=language_code)
@click.argument("text")
async def field(run: Invocation, wg: str, field: str, language: str, text: str) -> None:
    """Translate the text of a scenario's field, or of feature:ID.

    Examples:
      talaia translate field WG 'Command post' fr 'Mairie de La Jonquera'
    """
    async with run.node() as node:
        group = await node.translate_field(wg, field, language, text)
    run.show(
        group, f"Added. {run.hint('workgroup show', group.id, '--language', language)} shows it."
    )


@translate.command("list")
@click.argument("id", required=False)
async def list_translations(run: Invocation, id: str | None) -> None:
    """List a product's translations, or without an ID, those of terms.

    Examples:
      talaia translate list
      talaia translate list ID
    """
    async with run.node() as node:
        if id is None:
            return run.show_list(
                await node.term_translations(),
                {
                    "Term": lambda one: one.term,
                    "Language": lambda one: one.language,
                    "By": lambda one: one.unit,
                    "Text": lambda one: one.text,
                },
                empty="No unit has added a translation of a term.",
            )
        return run.show_list(
            await node.product_translations(id),
            {
                "Language": lambda one: one.language,
                "State": lambda one: "outdated" if one.outdated else "",
                "By": lambda one: one.unit,
                "Text": lambda one: one.text,
            },
            empty="Nobody has translated that product.",
        )
