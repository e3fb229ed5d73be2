"""Reads numbers, dates and times into values that can be ordered.

Each is a closed interval on its axis. A number is a single exact point. A date or time runs from
its first to its last microsecond, so `2019-04` and `10:30` cover their whole span.
"""

import re
from collections.abc import Callable
from datetime import date
from decimal import Context, Decimal
from functools import lru_cache
from typing import Literal

import msgspec

Axis = Literal["number", "date", "time"]
Point = int | Decimal

LOWEST = Decimal("-Infinity")
HIGHEST = Decimal("Infinity")

MAX_QUANTITY_CHARACTERS = 100
# What a double can hold, so that other programs can read every number that is accepted here.
MAX_EXPONENT = 308

# Finer than any number that can be written, so nothing is rounded and none lies between a
# number and its neighbour.
_EXACT = Context(prec=MAX_QUANTITY_CHARACTERS + 1, Emin=-2 * MAX_EXPONENT, Emax=2 * MAX_EXPONENT)
_PLAIN_DIGITS = 30

_SECOND = 1_000_000
_MINUTE = 60 * _SECOND
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d{1,3})?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[t ](.+))?)?)?", re.ASCII)
_TIME = re.compile(
    r"(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:[.,](\d{1,9}))?)?"
    r" ?(?:z|utc|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?|z)?",
    re.ASCII,
)


class Quantity(msgspec.Struct, frozen=True, gc=False):
    axis: Axis
    first: Point
    last: Point
    key: str  # one spelling for all the ways to write it


def read_quantity(axis: Axis, text: str) -> Quantity | None:
    """Read folded text as a value on `axis`, or return None if it is not one."""
    return _read(axis, text) if len(text) <= MAX_QUANTITY_CHARACTERS else None


def is_ambiguous_number(text: str) -> bool:
    """`1,000` is a thousand in London and one in Paris."""
    return _AMBIGUOUS.fullmatch(text) is not None


def is_outsize_number(text: str) -> bool:
    """Written as a number, but longer or larger than one may be."""
    return _NUMBER.fullmatch(text) is not None and read_quantity("number", text) is None


def just_after(quantity: Quantity) -> Point:
    if quantity.axis == "number":
        return _EXACT.next_plus(quantity.last)
    return quantity.last + 1


def just_before(quantity: Quantity) -> Point:
    if quantity.axis == "number":
        return _EXACT.next_minus(quantity.first)
    return quantity.first - 1


@lru_cache(maxsize=16384)
def _read(axis: Axis, text: str) -> Quantity | None:
    return _READERS[axis](text.replace("\N{MINUS SIGN}", "-"))


def _read_number(text: str) -> Quantity | None:
    if not _NUMBER.fullmatch(text) or is_ambiguous_number(text):
        return None
    number = Decimal(text.replace(",", "."))
    if not number:
        return Quantity("number", 0, 0, "0")
    if abs(number.adjusted()) > MAX_EXPONENT:
        return None
    number = _EXACT.normalize(number)
    if abs(number.adjusted()) > _PLAIN_DIGITS:
        return Quantity("number", number, number, f"{number:e}")
    key = f"{number:f}"
    point = number if "." in key else int(key)
    return Quantity("number", point, point, key)


def _read_date(text: str) -> Quantity | None:
    found = _DATE.fullmatch(text)
    if found is None:
        return None
    year, month, day, clock = found.groups()
    try:
        start = date(int(year), int(month or 1), int(day or 1))
    except ValueError:
        return None
    first = start.toordinal() * _DAY
    if clock is not None:
        return _read_moment(first, clock)
    if day:
        end, key = start, start.isoformat()
    elif month:
        end, key = _end_of_month(start), start.isoformat()[:7]
    else:
        end, key = start.replace(month=12, day=31), year
    return Quantity("date", first, (end.toordinal() + 1) * _DAY - 1, key)


def _end_of_month(start: date) -> date:
    if start.month == 12:
        return start.replace(day=31)
    return date.fromordinal(start.replace(month=start.month + 1).toordinal() - 1)


def _read_moment(midnight: int, clock: str) -> Quantity | None:
    reading = _read_clock(clock)
    if reading is None:
        return None
    since_midnight, length = reading
    first = midnight + since_midnight
    day, within_day = divmod(first, _DAY)
    if not 1 <= day <= date.max.toordinal():
        return None
    key = f"{date.fromordinal(day).isoformat()}t{_spell_clock(within_day, length)}"
    return Quantity("date", first, first + length - 1, key)


def _read_time(text: str) -> Quantity | None:
    reading = _read_clock(text)
    if reading is None:
        return None
    first, length = reading[0] % _DAY, reading[1]
    return Quantity("time", first, first + length - 1, _spell_clock(first, length))


def _read_clock(text: str) -> tuple[int, int] | None:
    """The start in UTC, which an offset may push into another day, and the length of the span."""
    found = _TIME.fullmatch(text)
    if found is None:
        return None
    hour, minute, second, fraction, sign, offset_hours, offset_minutes = found.groups("")
    if int(hour) > 23 or int(minute or 0) > 59 or int(second or 0) > 59:
        return None
    start = int(hour) * _HOUR + int(minute or 0) * _MINUTE + int(second or 0) * _SECOND
    start += int(fraction[:6].ljust(6, "0"))
    offset = int(offset_hours or 0) * _HOUR + int(offset_minutes or 0) * _MINUTE
    length = 1 if fraction else _SECOND if second else _MINUTE if minute else _HOUR
    return (start + offset if sign == "-" else start - offset), length


def _spell_clock(start: int, length: int) -> str:
    seconds, fraction = divmod(start, _SECOND)
    whole = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:06}"
    return whole[: {_HOUR: 2, _MINUTE: 5, _SECOND: 8}.get(length)]


_READERS: dict[Axis, Callable[[str], Quantity | None]] = {
    "number": _read_number,
    "date": _read_date,
    "time": _read_time,
}
