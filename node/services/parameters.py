"""Checking a call's parameters against those that its service declares."""

import math
import re
from collections.abc import Mapping

import msgspec

from talaia.wire.api.services import Parameter, Value
from talaia.wire.errors import BadRequest

MAX_TEXT_CHARACTERS = 10_000
_LOOSE_NUMBER = re.compile(r"^([+-]?)(?=\.?[0-9])0*([0-9]*)(\.[0-9]+)?$")
_TYPES: dict[str, type[Value]] = {"number": float, "integer": int, "boolean": bool}
_WANTED = {"number": "a number, like 12.5", "integer": "a whole number", "boolean": "true or false"}


def checked_parameters(
    declared: Mapping[str, Parameter], given: Mapping[str, Value]
) -> dict[str, Value]:
    """Every declared parameter with a value of its type, and nothing else."""
    if unknown := sorted(given.keys() - declared.keys()):
        takes = ", ".join(declared) or "none"
        raise BadRequest(f"The service has no parameter {unknown[0][:64]!r}. It takes: {takes}.")
    checked = {}
    for name, parameter in declared.items():
        value = given.get(name, parameter.default)
        if value is None:
            raise BadRequest(f"The service needs the parameter {name} ({parameter.type}).")
        checked[name] = _checked(name, parameter, value)
    return checked


def check_declarations(declared: Mapping[str, Parameter]) -> None:
    for name, parameter in declared.items():
        if (parameter.type == "choice") != bool(parameter.choices):
            raise BadRequest(
                f"The parameter {name} needs `choices` if, and only if, it is a choice."
            )
        if (
            parameter.min is not None
            and parameter.max is not None
            and parameter.min > parameter.max
        ):
            raise BadRequest(f"The parameter {name} has a `min` above its `max`.")
        if parameter.default is not None:
            _checked(name, parameter, parameter.default)


def _checked(name: str, parameter: Parameter, value: Value) -> Value:
    if parameter.type in ("text", "choice"):
        if not isinstance(value, str) or len(value) > MAX_TEXT_CHARACTERS:
            raise BadRequest(f"{name} takes text of at most {MAX_TEXT_CHARACTERS:,} characters.")
        if parameter.type == "choice" and value not in parameter.choices:
            raise BadRequest(f"{name} is one of: {', '.join(parameter.choices)}.")
        _check_bounds(f"The length of {name}", parameter, len(value))
        return value
    if isinstance(value, str) and parameter.type != "boolean":
        # A bearing is written 090, and JSON has no such number.
        value = _LOOSE_NUMBER.sub(lambda n: f"{n[1].strip('+')}{n[2] or 0}{n[3] or ''}", value)
    try:
        typed: Value = msgspec.convert(
            value, _TYPES[parameter.type], strict=not isinstance(value, str)
        )
        if not math.isfinite(number := float(typed)):
            raise ValueError
    except (ValueError, OverflowError):
        raise BadRequest(
            f"{name} takes {_WANTED[parameter.type]}, and not {value!r:.60}."
        ) from None
    _check_bounds(name, parameter, number)
    return typed


def _check_bounds(what: str, parameter: Parameter, measure: float) -> None:
    if parameter.min is not None and measure < parameter.min:
        raise BadRequest(f"{what} is at least {parameter.min:g}.")
    if parameter.max is not None and measure > parameter.max:
        raise BadRequest(f"{what} is at most {parameter.max:g}.")
