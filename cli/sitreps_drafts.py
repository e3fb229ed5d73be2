"""The options from which a situation report is drafted."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from talaia.cli.edxl import read_document
from talaia.cli.parameters import INPUT_FILE, Amount, F

if TYPE_CHECKING:
    from talaia.wire.api.sitreps import Draft

_STATUSES = click.Choice(["Actual", "Exercise", "System", "Test", "Unknown"], case_sensitive=False)
_HOURS = Amount(min=0, min_open=True, max=24 * 366)
_OPTIONS = (
    click.option("--workgroup", metavar="WG", help="From this workgroup's scenario."),
    click.option("--file", type=INPUT_FILE, help="From a SitRep, an envelope or a scenario."),
    click.option("--report", metavar="ID", help="From a report that the node holds."),
    click.option("--role", multiple=True, metavar="ROLE", help="Who it is for. Repeatable."),
    click.option("--to", multiple=True, metavar="RULE", help="A unit or a rule. Repeatable."),
    click.option("--area", multiple=True, metavar="AREA", help="An imported area. Repeatable."),
    click.option("--circle", default="", metavar="'LAT,LON KM'", help="A circle as its area."),
    click.option("--polygon", default="", metavar="'LAT,LON ...'", help="A ring as its area."),
    click.option("--title", metavar="TEXT", help="The workgroup's name unless given."),
    click.option("--incident", metavar="ID", help="The workgroup's ID unless given."),
    click.option(
        "--status", type=_STATUSES, metavar="S", help="Like Exercise. The scenario's unless given."
    ),
    click.option("--classified", is_flag=True, help="Mark the envelope as classified."),
    click.option("--hours", type=_HOURS, metavar="N", help="Until it expires. 24 unless given."),
    click.option("--send", is_flag=True, help="Send it at once."),
)


def draft_options(function: F) -> F:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def draft_from(
    *,
    workgroup: str | None,
    file: Path | None,
    report: str | None,
    role: tuple[str, ...],
    to: tuple[str, ...],
    area: tuple[str, ...],
    circle: str,
    polygon: str,
    classified: bool,
    hours: float | None,
    **as_given: Any,
) -> "Draft":
    from talaia.wire.api.sitreps import Draft, Target

    one_source({"--workgroup": workgroup, "--file": file, "--report": report})
    life = None if hours is None else timedelta(hours=hours)
    return Draft(
        workgroup=workgroup,
        report=report,
        document=None if file is None else read_document(file),
        roles=list(role),
        to=list(to),
        target=Target(areas=list(area), circle=circle, polygon=polygon),
        confidentiality="Classified" if classified else None,
        expires=None if life is None else (datetime.now().astimezone() + life).isoformat(),
        **as_given,
    )


def one_source(sources: Mapping[str, object]) -> None:
    if sum(source is not None for source in sources.values()) != 1:
        *first, last = sources
        click.get_current_context().fail(f"Give one of {', '.join(first)} and {last}.")
