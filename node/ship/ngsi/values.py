"""The plain values of NGSI-LD: URIs, instants and JSON of bounded depth."""

import re
from datetime import UTC, datetime
from typing import Any

from talaia.formats.errors import quoted
from talaia.node.ship.ngsi.limits import MAX_DEPTH, MAX_URI_BYTES
from talaia.wire.errors import BadRequest

# JSON-LD drops a JSON null, so NGSI-LD asks for a deletion with this.
NULL = "urn:ngsi-ld:null"

_URI = re.compile(r'[A-Za-z][A-Za-z0-9+.-]*:[^\s<>"{}|\\^`]+')
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d([.,]\d+)?(Z|[+-]\d\d:\d\d)")


def is_uri(value: object) -> bool:
    return (
        isinstance(value, str)
        and value.isprintable()
        and len(value.encode()) <= MAX_URI_BYTES
        and _URI.fullmatch(value) is not None
    )


def uri(value: object, what: str) -> str:
    if not is_uri(value):
        raise BadRequest(
            f"{what} must be a URI of at most {MAX_URI_BYTES:,} bytes, such as "
            f"urn:ngsi-ld:Vessel:1, and not {quoted(value)}."
        )
    return str(value)


def as_instant(value: object) -> datetime | None:
    if isinstance(value, str) and _INSTANT.fullmatch(value):
        try:
            return datetime.fromisoformat(value).astimezone(UTC)
        except (ValueError, OverflowError):
            pass
    return None


def instant(value: object, what: str) -> datetime:
    if moment := as_instant(value):
        return moment
    raise BadRequest(f"{what} must be a time like 2025-06-01T12:00:00Z, and not {quoted(value)}.")


def in_utc(value: object, what: str) -> str:
    """NGSI-LD has its times in UTC, and its clients read no other."""
    moment = instant(value, what)
    return str(value) if str(value).endswith("Z") else moment.isoformat().replace("+00:00", "Z")


def written(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def json_object(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise BadRequest(f"{what} must be a JSON object.")
    return value


def require_shallow(value: object) -> None:
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
        if not level:
            return
    raise BadRequest(f"The JSON is nested more than {MAX_DEPTH} deep.")
