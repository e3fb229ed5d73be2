"""Reads the comparisons and ranges of a pattern.

Each reader returns a key and the ranges meant. There can be two, because in a field of no known
type `2019` is both a number and a year.
"""

from collections.abc import Iterable, Iterator

from talaia.naming.conditions import Range
from talaia.naming.errors import quoted
from talaia.naming.fields import Field
from talaia.naming.quantities import (
    HIGHEST,
    LOWEST,
    MAX_QUANTITY_CHARACTERS,
    Point,
    Quantity,
    is_ambiguous_number,
    just_after,
    just_before,
    read_quantity,
)

_DASHES = "-\N{EN DASH}"
_NO_ORDER = "has no order; use = or list the values as {a|b}"
_HOW_TO_WRITE = "write it like {50-100} or {2019-04-01..2019-04-30}"


def read_comparison(field: Field, operator: str, text: str) -> tuple[str, list[Range]]:
    """`=`, `<`, `<=`, `>` or `>=` against a number, date or time."""
    if not field.axes:
        raise field.refusal(_NO_ORDER)
    values = [value for axis in field.axes if (value := field.quantity(axis, text))]
    if not values:
        raise field.misfit(text)
    ranges = [Range(field.key, value.axis, *_bounds(operator, value)) for value in values]
    return operator + _spelling(values), ranges


def read_range(field: Field, text: str, *, alone: bool) -> tuple[str, list[Range]] | None:
    """One alternative in braces, or None if it is a single value.

    Among other alternatives, text that only resembles a range is taken as text.
    """
    for start, end in _splits(text):
        ends = [
            (low, high)
            for axis in field.axes
            if (low := field.quantity(axis, start)) and (high := field.quantity(axis, end))
        ]
        if forwards := [(low, high) for low, high in ends if low.first <= high.last]:
            lows, highs = zip(*forwards, strict=True)
            key = f"{{{_spelling(lows)}..{_spelling(highs)}}}"
            return key, [Range(field.key, low.axis, low.first, high.last) for low, high in forwards]
        # 2019-04 is a month, not a range from 2019 down to 4.
        if ends and not ("date" in field.axes and field.quantity("date", text)):
            raise field.refusal("has a range that runs backwards; put the lower end first")
    is_single_value = any(field.quantity(axis, text) for axis in field.axes)
    if alone and not is_single_value and _resembles_range(field, text):
        if not field.axes:
            raise field.refusal(_NO_ORDER)
        for end in (end for split in _splits(text) for end in split):
            if is_ambiguous_number(end):
                raise field.misfit(end)
        raise field.refusal(f"cannot take the range {quoted(text)}; {_HOW_TO_WRITE}")
    return None


def _bounds(operator: str, value: Quantity) -> tuple[Point, Point]:
    match operator:
        case ">":
            return just_after(value), HIGHEST
        case ">=":
            return value.first, HIGHEST
        case "<":
            return LOWEST, just_before(value)
        case "<=":
            return LOWEST, value.last
        case _:
            return value.first, value.last


def _spelling(readings: Iterable[Quantity]) -> str:
    """One key for each reading, since 2019 may match a date where 2019.0 cannot."""
    return "~".join(value.key for value in readings)


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Every way to cut `text` into two ends. A dash may also be a sign or part of a date."""
    if ".." in text:
        start, _, end = text.partition("..")
        yield start.strip(), end.strip()
    elif len(text) <= 2 * MAX_QUANTITY_CHARACTERS:
        for position, sign in enumerate(text):
            if position and sign in _DASHES:
                yield text[:position].strip(), text[position + 1 :].strip()


def _resembles_range(field: Field, text: str) -> bool:
    """`50-` does in a field that might hold numbers. In a text field it takes `50-100`."""
    return ".." in text or any(
        _is_measure(start) and (field.axes or _is_measure(end)) for start, end in _splits(text)
    )


def _is_measure(text: str) -> bool:
    is_number = read_quantity("number", text) is not None or is_ambiguous_number(text)
    return is_number or read_quantity("time", text) is not None
