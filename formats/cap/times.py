"""CAP's times: whole seconds with a numeric offset, where UTC is `-00:00` and never `Z`."""

import re
from datetime import UTC, datetime, timedelta, timezone

from talaia.formats.cap.model import Alert
from talaia.formats.errors import FormatError, quoted

# Thai systems count years from 543 BC. No real alert is dated five centuries ahead.
BUDDHIST_YEARS = range(2500, 2650)
BUDDHIST_ERA_YEARS = 543
MAX_OFFSET = timedelta(hours=14)

_STRICT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d", re.ASCII)
_LOOSE = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r" ?(?:(?P<utc>Z|UTC|GMT)|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)


def format_time(moment: datetime) -> str:
    offset = moment.utcoffset()
    if offset is None:
        raise FormatError("a time needs its offset from UTC")
    if offset % timedelta(minutes=1) or abs(offset) > MAX_OFFSET:
        moment = moment.astimezone(UTC)
    return moment.isoformat(timespec="seconds").replace("+00:00", "-00:00")


def parse_time(text: str) -> datetime:
    """The moment meant by an ISO 8601 time, in either era. Without an offset it is UTC."""
    if found := _LOOSE.fullmatch(text.strip()):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        if year in BUDDHIST_YEARS:
            year -= BUDDHIST_ERA_YEARS
        offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        if offset <= MAX_OFFSET:
            zone = timezone(-offset if found["sign"] == "-" else offset)
            try:
                if (hour, minute, second) == (24, 0, 0):
                    return datetime(year, month, day, tzinfo=zone) + timedelta(days=1)
                return datetime(year, month, day, hour, minute, second, tzinfo=zone)
            except (ValueError, OverflowError):
                pass
    raise FormatError(f"{quoted(text)} is not a time such as 2026-07-14T16:30:00+02:00")


def time_or_none(text: str | None) -> datetime | None:
    try:
        return parse_time(text) if text else None
    except FormatError:
        return None


def has_cap_form(text: str) -> bool:
    return _STRICT.fullmatch(text) is not None


def has_offset(text: str) -> bool:
    found = _LOOSE.fullmatch(text.strip())
    return bool(found and (found["utc"] or found["sign"]))


def sent_at(alert: Alert) -> datetime:
    return parse_time(alert.sent)


def expires_at(alert: Alert) -> datetime | None:
    """When the last of the alert's blocks expires, or None if one of them never does."""
    moments = [parse_time(info.expires) for info in alert.info if info.expires]
    return max(moments) if moments and len(moments) == len(alert.info) else None
