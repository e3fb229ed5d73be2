"""Positions as seafarers write them."""

import re

from talaia.formats.errors import FormatError, quoted

_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_MARKS = str.maketrans(dict.fromkeys("°º'’′\"″", " ") | {"\N{MINUS SIGN}": "-"})
_ANGLE = rf"({_NUMBER}(?: {_NUMBER}){{0,2}}) ?"
_WITH_SIDES = re.compile(rf"{_ANGLE}([NS])[ ,;/]*{_ANGLE}([EW])")
# With decimal commas, something else must part the two.
_SIGNED = re.compile(r"([-+]?[0-9]+\.[0-9]+)(?: ?[,;] ?| )([-+]?[0-9]+\.[0-9]+)")
_SIGNED_WITH_COMMAS = re.compile(r"([-+]?[0-9]+,[0-9]+)(?: ?; ?|,? )([-+]?[0-9]+,[0-9]+)")


def nautical(latitude: float, longitude: float) -> str:
    """In degrees and minutes, as on a chart."""

    def part(value: float, digits: int, sides: str) -> str:
        degrees, hundredths = divmod(round(abs(value) * 6000), 6000)
        return f"{degrees:0{digits}}°{hundredths / 100:05.2f}'{sides[value < 0]}"

    return f"{part(latitude, 2, 'NS')} {part(longitude, 3, 'EW')}"


def read_position(text: str) -> tuple[float, float]:
    """Latitude and longitude, from `42 19.02N 003 20.04E` or `42.317, 3.334`."""
    plain = " ".join(text[:200].upper().translate(_MARKS).split())
    latitude = longitude = float("inf")
    if found := _WITH_SIDES.fullmatch(plain):
        latitude = _degrees(found[1]) * (-1 if found[2] == "S" else 1)
        longitude = _degrees(found[3]) * (-1 if found[4] == "W" else 1)
    elif found := _SIGNED.fullmatch(plain) or _SIGNED_WITH_COMMAS.fullmatch(plain):
        latitude, longitude = (float(each.replace(",", ".")) for each in found.groups())
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise FormatError(
            f"{quoted(text)} is not a position like 42 19.02N 003 20.04E or 42.317, 3.334"
        )
    return round(latitude, 6), round(longitude, 6)


def _degrees(text: str) -> float:
    parts = [float(each.replace(",", ".")) for each in text.split()]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        return float("inf")
    return sum(part / 60.0**place for place, part in enumerate(parts))
