"""Times as a ship's systems spell them."""

import re
from datetime import UTC, datetime

from talaia.formats.errors import FormatError, quoted

_WRITTEN = re.compile(
    r"(\d{4})-(\d\d)- ?(\d\d)[T ](\d\d:\d\d(?::\d\d(?:[.,]\d{1,12})?)?)"
    r" ?(?:Z|UTC|GMT|([+-]\d\d(?::?\d\d)?))?",
    re.ASCII | re.IGNORECASE,
)
# Seconds or milliseconds since 1970. Other lengths could be a date written without hyphens.
_COUNTED = re.compile(r"(\d{9,10}(?:\.\d{1,9})?)|(\d{13})", re.ASCII)
_YEARS = range(1970, 3000)


def read_time(value: object) -> datetime:
    """The moment in UTC. A time without an offset is UTC."""
    text = str(value).strip()
    try:
        if found := _WRITTEN.fullmatch(text):
            year, month, day, clock, offset = found.groups()
            if int(year) in _YEARS:
                written = f"{year}-{month}-{day}T{clock}{offset or 'Z'}"
                return datetime.fromisoformat(written).astimezone(UTC)
        elif found := _COUNTED.fullmatch(text):
            return datetime.fromtimestamp(float(found[1] or int(found[2]) / 1000), UTC)
    except ValueError:
        pass
    raise FormatError(f"{quoted(value)} is not a time like 2026-03-03T22:26:13Z")
