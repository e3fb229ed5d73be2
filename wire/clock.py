"""Times as people read them, and counters that survive a restore."""

import time
from datetime import UTC, datetime

DAY_S = 86_400


def timestamp(seconds: float | None = None) -> str:
    """ISO 8601 with an offset. Times are shown to people and never order anything between units."""
    moment = datetime.fromtimestamp(time.time() if seconds is None else seconds, UTC)
    return moment.isoformat(timespec="seconds")


def next_serial(previous: int) -> int:
    """Greater than `previous`, and than any that a restore from backup has made us forget."""
    return max(previous + 1, time.time_ns() // 1_000_000)
