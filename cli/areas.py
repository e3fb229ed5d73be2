"""Import and find named areas."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, F
from talaia.cli.plumbing import Group
from talaia.cli.text import counted, labelled, listed, moment, warn

if TYPE_CHECKING:
    from talaia.wire.api.areas import Area

areas = Group(
    "areas",
    """Import and find named areas.

    Examples:
      talaia areas import municipalities.geojson
      talaia areas find jonquera
    """,
)

_level = click.option("--level", metavar="NAME", help="Only this level.")
_country = click.option("--country", metavar="C", help="Only the levels imported for this country.")


def reading_options(function: F) -> F:
    """What a file of areas may not say itself."""
    for option in (
        click.option("--encoding", metavar="E", help="The code page, like cp1252."),
        click.option("--crs", metavar="CODE", help="The coordinate system, like EPSG:25831."),
        click.option("--layer", metavar="NAME", help="One of the layers in an archive."),
        click.option("--name-field", metavar="F", help="The field that holds the name."),
        click.option("--code-field", metavar="F", help="The field that holds the code."),
    ):
        function = option(function)
    return function


@areas.command("import")
@click.argument("file", type=INPUT_FILE)
@click.option("--level", metavar="NAME", help="Like municipality. The file's name unless given.")
@click.option("--country", default="", metavar="C", help="Keeps apart two levels of one name.")
@reading_options
async def import_areas(
    run: Invocation, file: Path, level: str | None, country: str, **reading: Any
) -> None:
    """Import GeoJSON, KML, KMZ or a shapefile as one level.

    A shapefile is a zip archive, or a .shp with its other files beside it. Importing a level again
    replaces it.

    Examples:
      talaia areas import communes.geojson --level commune --country FR
      talaia areas import towns.shp --code-field CODIMUNI --name-field NOMMUNI
    """
    async with run.node() as node:
        done = await node.import_areas(file, level, country=country, **reading)
    replacing = f", in place of {done.replaced:,}" if done.replaced else ""
    run.show(
        done.areas,
        f"Imported {counted(len(done.areas), 'area')} as the level {done.level}{replacing}.",
        f"Codes are from the field {done.code_field}, and names from {done.name_field}.",
    )
    warn(*done.warnings)


@areas.command()
@click.argument("text")
@_level
@_country
async def find(run: Invocation, text: str, level: str | None, country: str | None) -> None:
    """Find areas by name or code, the best match first.

    Examples:
      talaia areas find 'alt emporda'
      talaia areas find 66 --country FR
    """
    async with run.node() as node:
        found = await node.areas(text, level=level, country=country)
    _show(run, found, f"No area matches. See what is imported with {run.hint('areas levels')}.")


@areas.command("list")
@_level
@_country
async def list_areas(run: Invocation, level: str | None, country: str | None) -> None:
    """List the areas, the highest level first.

    Examples:
      talaia areas list --level province
    """
    async with run.node() as node:
        found = await node.areas(level=level, country=country)
    _show(run, found, f"There are none. See what is imported with {run.hint('areas levels')}.")


@areas.command()
async def levels(run: Invocation) -> None:
    """List the imported levels, the highest first.

    Examples:
      talaia areas levels
    """
    async with run.node() as node:
        found = await node.area_levels()
    run.show_list(
        found,
        {
            "Level": lambda level: level.level,
            "Country": lambda level: level.country,
            "Areas": lambda level: level.count,
            "Imported": lambda level: moment(level.imported_at),
        },
        empty=f"No areas are imported. Import some with {run.hint('areas import FILE')}.",
    )


@areas.command()
@click.argument("level")
@click.option("--country", default="", metavar="C", help="The country that it was imported for.")
async def remove(run: Invocation, level: str, country: str) -> None:
    """Remove a level and its areas.

    Examples:
      talaia areas remove commune --country FR
    """
    async with run.node() as node:
        await node.remove_areas(level, country)
    run.show({"level": level, "country": country}, f"Removed the level {level}.")


@areas.command()
@click.argument("address")
async def locate(run: Invocation, address: str) -> None:
    """Give the position of an imported place, or of an address.

    Examples:
      talaia areas locate 'la Jonquera'
    """
    async with run.node() as node:
        place = await node.locate(address)
    longitude, latitude = place.geometry["coordinates"]
    run.show(place, *labelled({"Place": place.name, "Longitude": longitude, "Latitude": latitude}))


@areas.command()
@click.argument("url", required=False)
@click.option("--none", is_flag=True, help="Send addresses nowhere.")
async def geocoder(run: Invocation, url: str | None, none: bool) -> None:
    """Show or choose the Nominatim-compatible service that finds addresses.

    Examples:
      talaia areas geocoder https://geocoder.example/search
      talaia areas geocoder --none
    """
    if url is not None and none:
        raise click.UsageError("Give either a URL or --none.")
    async with run.node() as node:
        chosen = await (node.geocoder() if url is None and not none else node.set_geocoder(url))
    run.show({"url": chosen}, f"Geocoder: {chosen or 'none'}")


def _show(run: Invocation, found: "Sequence[Area]", empty: str) -> None:
    run.show_list(
        found,
        {
            "Code": lambda area: area.code,
            "Name": lambda area: area.name,
            "Level": lambda area: area.ref.partition(":")[0],
            "In": lambda area: listed(higher.name for higher in area.within),
        },
        empty,
    )
