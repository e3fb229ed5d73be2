"""Where the ship is and has been, and the weather around it."""

import time
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from talaia.formats.ship.topics import AisPosition, WeatherService
from talaia.formats.ship.voyage_log import TrackPoint, metres_between
from talaia.node.ship.bus.bus import Bus, Record
from talaia.node.ship.command.tables import track
from talaia.wire.api.ship_command import Fix, SeaWeather
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction

# AIS reports every three minutes even at anchor, and forecasts come every three hours.
POSITION_STALE_S = 600
WEATHER_STALE_S = 7 * 3600
# When the track has this many points, every other one is dropped.
MAX_TRACK_POINTS = 10_000
_TRACK_STEP_M = 50
_NAVIGATION = {
    0: "under way",
    1: "at anchor",
    2: "not under command",
    3: "restricted manoeuvrability",
    4: "constrained by draught",
    5: "moored",
    6: "aground",
    8: "under way",
}


def moment_of(record: Record[Any]) -> float:
    """A sender's clock may be ahead, but nothing has happened after it was received."""
    return min(record.at, record.received).timestamp()


class Navigation:
    def __init__(self, bus: Bus, mmsi: int) -> None:
        self._bus = bus
        self._mmsi = mmsi
        bus.listen(AisPosition, self._on_positions)

    def position(self, tx: Transaction) -> Fix | None:
        record = self._bus.own_position(tx)
        if record is None or record.message.position is None:
            return None
        report, (longitude, latitude) = record.message, record.message.position
        return Fix(
            latitude=latitude,
            longitude=longitude,
            at=timestamp(moment_of(record)),
            speed_knots=report.speed_knots,
            course_degrees=report.course,
            navigation=_NAVIGATION.get(report.nav_status),
            stale=time.time() - moment_of(record) > POSITION_STALE_S,
        )

    def weather(self, tx: Transaction) -> SeaWeather | None:
        record = self._bus.latest(tx, WeatherService)
        if record is None:
            return None
        report = record.message
        return SeaWeather(
            at=timestamp(moment_of(record)),
            wind_speed_knots=_rounded(report.wind_speed_knots),
            wind_direction_degrees=_rounded(report.wind_direction),
            wave_height_metres=_rounded(report.wave_height_metres),
            visibility_km=_rounded(report.visibility_km),
            temperature_celsius=_rounded(report.temperature_celsius),
            pressure_hpa=_rounded(report.pressure_hpa),
            stale=time.time() - record.received.timestamp() > WEATHER_STALE_S,
        )

    def track(self, tx: Transaction, most_points: int = MAX_TRACK_POINTS) -> list[TrackPoint]:
        """Evenly thinned. It begins at the first position, and ends at the latest."""
        rows = tx.rows(sa.select(track).order_by(track.c.number))
        points = [TrackPoint(row.at, row.longitude, row.latitude) for row in rows]
        own = self._bus.own_position(tx)
        if points and own and own.message.position and own.message.position != points[-1][1:]:
            points.append(TrackPoint(moment_of(own), *own.message.position))
        if len(points) <= most_points:
            return points
        return [points[i * (len(points) - 1) // (most_points - 1)] for i in range(most_points)]

    def _on_positions(self, tx: Transaction, records: Sequence[Record[AisPosition]]) -> None:
        points = sorted(
            TrackPoint(moment_of(record), *record.message.position)
            for record in records
            if record.message.user_id == self._mmsi and record.message.position
        )
        if not points:
            return
        row = tx.row(sa.select(track).order_by(track.c.number.desc()).limit(1))
        last = None if row is None else TrackPoint(row.at, row.longitude, row.latitude)
        new: list[dict[str, object]] = []
        for point in points:
            if last is None or (
                point.at >= last.at and metres_between(last, point) > _TRACK_STEP_M
            ):
                new.append(point._asdict())
                last = point
        tx.add_many(track, new)
        if new and tx.count(track) > MAX_TRACK_POINTS:
            kept = self.track(tx, MAX_TRACK_POINTS // 2)
            tx.remove(track)
            tx.add_many(track, [point._asdict() for point in kept])


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
