"""What a voyage's report says: the track, the changes of status, the alarms and the maydays."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct

EARTH_RADIUS_M = 6_371_009
METRES_PER_MILE = 1852


class TrackPoint(NamedTuple):
    at: float
    longitude: float
    latitude: float


class LoggedStatus(Struct, kw_only=True):
    at: datetime
    status: int
    emergency: str | None
    drill: bool
    by: str
    note: str


class LoggedAlarm(Struct, kw_only=True):
    source: str
    kind: str
    count: int
    first: datetime
    last: datetime
    acknowledged_by: str | None
    acknowledged: datetime | None


class LoggedCall(Struct, kw_only=True):
    """One message of a mayday. `position` is the latitude and longitude that it gave."""

    at: datetime
    kind: Literal["alert", "update", "cancellation", "all_clear"]
    drill: bool
    by: str
    position: tuple[float, float] | None
    received_by: list[str]
    acknowledged_by: list[str]
    not_received_by: list[str]


class VoyageLog(Struct, kw_only=True):
    """`until` is the voyage's end if it has `ended`, and else when this was written."""

    ship: str
    mmsi: int
    call_sign: str
    number: int
    name: str
    started: datetime
    until: datetime
    ended: bool
    track: list[TrackPoint]
    statuses: list[LoggedStatus]
    alarms: list[LoggedAlarm]
    calls: list[LoggedCall]


def point_at(track: Sequence[TrackPoint], at: float) -> TrackPoint | None:
    """The last point by then. The log's other times are cut to the second."""
    index = bisect_right(track, at + 1, key=lambda point: point.at)
    return track[index - 1] if index else None


def metres_between(one: TrackPoint, other: TrackPoint) -> float:
    north, other_north = math.radians(one.latitude), math.radians(other.latitude)
    east = math.radians(other.longitude - one.longitude)
    haversine = (
        math.sin((other_north - north) / 2) ** 2
        + math.cos(north) * math.cos(other_north) * math.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS_M * math.asin(min(1, math.sqrt(haversine)))
