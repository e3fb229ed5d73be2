"""Kinds of argument and option that several commands take."""

import math
import os
import stat
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from talaia.wire.errors import BadSettings

F = TypeVar("F", bound=Callable[..., Any])

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
RULE_HELP = "Who may read: everyone, a unit's ID, or conditions like country=FR/discipline=fire."


class Amount(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def pair(text: str, form: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise click.UsageError(f"{text!r} is not of the form {form}.", click.get_current_context())
    return key, value


def attributes_from(texts: Sequence[str]) -> dict[str, list[str]]:
    attributes: dict[str, list[str]] = {}
    for text in texts:
        key, value = pair(text, "K=V, like country=FR")
        attributes.setdefault(key, []).append(value)
    return attributes


def rule_options(function: F) -> F:
    """`--to A --to B`, `--to A B` or `--private`. `chosen_rules` reads them."""
    private = click.option("--private", is_flag=True, help="Let no other unit read.")
    to = click.option("--to", multiple=True, metavar="RULE...", help=RULE_HELP)
    more = click.argument("more", nargs=-1, metavar="--to RULE...")
    return more(to(private(function)))


def chosen_rules(to: Sequence[str], more: Sequence[str], private: bool) -> list[str]:
    if bool(to) == private or (more and private):
        click.get_current_context().fail(
            "Give either --to RULE, to say who may read, or --private for no other unit."
        )
    return [*to, *more]


def require_writable(target: Path) -> None:
    """Find out before the slow part that a file can be saved at this path, or in this folder."""
    import tempfile

    try:
        try:
            mode = target.stat().st_mode
        except FileNotFoundError:
            mode = stat.S_IFREG
        if stat.S_ISDIR(mode) or stat.S_ISREG(mode):
            folder = target if stat.S_ISDIR(mode) else target.resolve().parent
            tempfile.TemporaryFile(dir=folder).close()
        elif not os.access(target, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise BadSettings(
            f"Cannot write to {target}: {error.strerror}. Name another place."
        ) from error
