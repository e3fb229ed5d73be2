"""What a catalogue adds to the vocabulary."""

from typing import TYPE_CHECKING

import click

from talaia.cli.areas_vocabulary import add_areas
from talaia.cli.invocation import Invocation
from talaia.cli.parameters import pair
from talaia.cli.plumbing import Group
from talaia.cli.text import listed

if TYPE_CHECKING:
    from talaia.naming import FieldType

term = Group(
    "term",
    """Add to the vocabulary that names and patterns share.

    Examples:
      talaia catalogue term add Catalonia --alias Catalunya
      talaia catalogue term areas towns.geojson provinces.geojson
      talaia catalogue term list
    """,
)


@term.command()
@click.argument("name")
@click.option("--alias", multiple=True, metavar="A", help="Another spelling. Repeatable.")
@click.option("--broader", multiple=True, metavar="B", help="A term that includes it. Repeatable.")
@click.option(
    "--type",
    "field_type",
    type=click.Choice(["number", "date", "time", "choice", "text"], case_sensitive=False),
    metavar="T",
    help="Makes it a field: number, date, time, choice or text.",
)
@click.option("--choice", multiple=True, metavar="C", help="A value of the field. Repeatable.")
@click.option(
    "--translation", multiple=True, metavar="LANG=TEXT", help="Its name in a language. Repeatable."
)
async def add(
    run: Invocation,
    name: str,
    alias: tuple[str, ...],
    broader: tuple[str, ...],
    field_type: "FieldType | None",
    choice: tuple[str, ...],
    translation: tuple[str, ...],
) -> None:
    """Add a term, or add to one that is known.

    The change also applies to what is already published.

    Examples:
      talaia catalogue term add Catalonia --translation fr=Catalogne
      talaia catalogue term add Girona --broader Catalonia
      talaia catalogue term add Draught --type number
    """
    from talaia.naming import Term

    translations = dict(pair(text, "LANG=TEXT, like fr=Catalogne") for text in translation)
    added = Term(name, alias, translations, broader, field_type, choice)
    async with run.catalogue() as catalogue:
        await catalogue.add_terms([added])
    run.show(added, f"Added {name} to the vocabulary.")


term.add_command(add_areas)


@term.command("list")
async def list_terms(run: Invocation) -> None:
    """List what has been added to the built-in vocabulary.

    Examples:
      talaia catalogue term list
    """
    async with run.catalogue() as catalogue:
        terms = await catalogue.terms()
    run.show_list(
        terms,
        {
            "Term": lambda added: added.name,
            "Type": lambda added: added.type,
            "Broader": lambda added: listed(added.broader),
            "Aliases": lambda added: listed(added.aliases),
            "Choices": lambda added: listed(added.choices),
            "Translations": lambda added: listed(map("=".join, added.translations.items())),
        },
        empty=f"No terms have been added. Add one with {run.hint('catalogue term add NAME')}.",
    )
