"""The options with which `alert draft`, `set` and `update` take an alert's items."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

import click

from talaia.cli.parameters import INPUT_FILE, Amount
from talaia.cli.user_files import read_json

F = TypeVar("F", bound=Callable[..., Any])

_WHEN = "Like now, 90m, 6h, 2026-07-01T18:00 or 01:07:2026;18:00."
# Each is an option, its item, its value's name, and its help.
_SINGLE = [
    ("--event", "event", "TEXT", "One of `talaia alert events`, or your own words."),
    ("--severity", "severity", "WORD", "Extreme, Severe, Moderate, Minor or Unknown."),
    ("--certainty", "certainty", "WORD", "Observed, Likely, Possible, Unlikely or Unknown."),
    ("--urgency", "urgency", "WORD", "Immediate, Expected, Future, Past or Unknown."),
    ("--response", "responseType", "WORDS", "Shelter, Evacuate, Prepare, Avoid, Monitor..."),
    ("--instruction", "instruction", "TEXT", "Your own words, which are not translated."),
    ("--onset", "onsetDate", "WHEN", _WHEN),
    ("--expires", "expirationDate", "WHEN", "As --onset."),
    ("--scope", "scope", "WORD", "Public, Restricted or Private."),
    ("--status", "status", "WORD", "Actual (unless told), Exercise, Test or System."),
    ("--restriction", "restriction", "TEXT", "Who may have a restricted alert, in words."),
    ("--addresses", "addresses", "TEXT", "Recipients that a private alert names in its CAP."),
    ("--sender", "sender", "TEXT", "This unit, unless told."),
    ("--web", "web", "URL", "A page with more."),
    ("--references", "references", "TEXT", "Earlier messages, as sender,identifier,sent."),
]
_REPEATED = [
    ("--to", "to", "RULE", "A unit or an access rule, which the alert does not name."),
    ("--role", "roles", "ROLE", "In this unit's field, only for this role or duty."),
    ("--channel", "channels", "NAME", "Only these channels. All of them, unless told."),
    ("--link", "uri", "URI", "A resource to link to."),
]


def item_options(function: F) -> F:
    """`items_from` reads them."""
    many: dict[str, Any] = {"multiple": True}
    options = [
        *(click.option(o, item.lower(), metavar=m, help=h) for o, item, m, h in _SINGLE),
        *(click.option(o, item, metavar=m, help=h, **many) for o, item, m, h in _REPEATED),
        click.option("--area", metavar="AREA", help="An imported area's name or code.", **many),
        click.option("--circle", metavar="'LAT,LON KM'", help="A centre and a radius.", **many),
        click.option("--polygon", metavar="'LAT,LON ...'", help="A closed ring.", **many),
        click.option("--geojson", type=INPUT_FILE, help="A file of polygons.", **many),
        click.option("--address", metavar="TEXT", help="A place to draw a circle around.", **many),
        click.option("--radius", type=Amount(), default=1.0, metavar="KM", help="Of that circle."),
        click.option("--place", default="", metavar="TEXT", help="The name of a drawn area."),
        click.option(
            "--text",
            nargs=3,
            metavar="LANGUAGE HEADLINE CONTENT",
            help="Your own text in one language.",
            **many,
        ),
    ]
    for option in reversed(options):
        function = option(function)
    return function


def items_from(given: dict[str, Any]) -> dict[str, Any]:
    """An empty value clears an item. Any option for an area replaces all the areas."""
    items: dict[str, Any] = {
        item: given[item.lower()] for _, item, _, _ in _SINGLE if given[item.lower()] is not None
    }
    items |= {item: list(filter(None, given[item])) for _, item, _, _ in _REPEATED if given[item]}
    for item in {"onsetDate", "expirationDate"} & items.keys():
        items[item] = _moment(items[item])
    if given["text"]:
        keys = ("language", "headline", "content")
        items["language"] = [dict(zip(keys, text, strict=True)) for text in given["text"]]
    if areas := _areas(given):
        items["area"] = areas
    elif given["place"]:
        raise click.UsageError("--place names a --circle, --polygon or --geojson. Give one too.")
    return items


def _areas(given: dict[str, Any]) -> list[dict[str, Any]]:
    files: tuple[Path, ...] = given["geojson"]
    polygons = [*given["polygon"], *map(read_json, files)]
    return [
        *({"geocodes": [area]} for area in given["area"]),
        *({"address": address, "radius": given["radius"]} for address in given["address"]),
        *({"circle": circle, "circleDesc": given["place"]} for circle in given["circle"]),
        *({"polygon": polygon, "polyDesc": given["place"]} for polygon in polygons),
    ]


def _moment(text: str) -> str:
    """A span from now becomes a time in this machine's zone. The node reads any other form."""
    span = re.fullmatch(r"now|\+?([0-9]{1,4}) ?(m|min|h|d)", text.strip().lower())
    if span is None:
        return text
    minutes = int(span[1]) * {"m": 1, "h": 60, "d": 1440}[span[2][0]] if span[1] else 0
    return (datetime.now(UTC) + timedelta(minutes=minutes)).astimezone().isoformat("T", "seconds")
