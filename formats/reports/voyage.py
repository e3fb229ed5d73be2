"""What a voyage's report says. Every time in it is UTC."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import pairwise

from reportlab.platypus import Flowable

from talaia.formats.areas import Area
from talaia.formats.areas.geometry import Parts
from talaia.formats.edxl.facts import Wording
from talaia.formats.edxl.features import MapFeature, box_around
from talaia.formats.reports.blocks import LABEL, NOTE, STRONG, TEXT_WIDTH_PT, TITLE, Blocks
from talaia.formats.reports.maps import Map
from talaia.formats.reports.rows import Look
from talaia.formats.ship.chart import nautical
from talaia.formats.ship.voyage_log import (
    METRES_PER_MILE,
    LoggedAlarm,
    LoggedCall,
    LoggedStatus,
    TrackPoint,
    VoyageLog,
    metres_between,
    point_at,
)

MAX_MARKS = 30
MAX_POSITIONS = 12
_SAME_PLACE_M = 200


class VoyageStory(Blocks):
    KIND = "voyage_report"

    def __init__(self, log: VoyageLog, wording: Wording, background: Sequence[Area]) -> None:
        super().__init__(wording)
        self.title = f"{log.ship}, {self.say('voyage').format(log.number)}"
        self._log, self._background = log, background

    def flowables(self) -> Iterator[Flowable]:
        log = self._log
        yield self._text(self.title, TITLE, Look(above=0, below=2))
        if log.name:
            yield self._text(log.name, LABEL, Look(above=0))
        yield from self._section("summary", list(self._summary()))
        yield from self._section("map", list(self._map()), "no_track")
        yield from self._section("statuses", [*map(self._status, log.statuses)], "no_statuses")
        yield from self._section("maydays", [*map(self._call, log.calls)])
        yield from self._section("alarms", [*map(self._alarm, log.alarms)], "no_alarms")
        yield from self._section("track", list(self._positions()))
        if self.lettering.substituted:
            yield self._text(self.say("characters"), NOTE, Look(above=12))

    def _summary(self) -> Iterator[Flowable]:
        log = self._log
        names = (log.ship, log.call_sign, f"MMSI {log.mmsi:09}")
        yield self._row(self.say("ship"), ", ".join(filter(None, names)))
        started = min([log.started, *(_moment(point.at) for point in log.track[:1])])
        notes = [] if log.ended else [self.say("under_way")]
        yield self._row(self.say("period"), f"{_time(started)} – {_time(log.until)}", notes=notes)
        if log.track:
            miles = sum(metres_between(*leg) for leg in pairwise(log.track)) / METRES_PER_MILE
            yield self._row(self.say("distance"), f"{miles:.1f} NM")
        # At the same status, a real emergency outranks a drill.
        worst = max(log.statuses, key=lambda each: (each.status, not each.drill), default=None)
        named = self._named(worst) if worst else f"0, {self.say('status_0')}"
        yield self._row(self.say("highest"), named, STRONG)
        yield self._row(self.say("alarms"), str(len(log.alarms)))

    def _map(self) -> Iterator[Flowable]:
        log = self._log
        if not log.track:
            return
        line = [(point.longitude, point.latitude) for point in log.track]
        route = Parts(lines=[line]) if len(line) > 1 else Parts(line)
        features = [MapFeature(self.say("track"), "resource", self.say("track"), route)]
        events = [
            (log.track[0].at, "ends", self.say("first")),
            *((a.first.timestamp(), "alarms", a.kind) for a in log.alarms[: MAX_MARKS // 3]),
            *((s.at.timestamp(), "statuses", self._named(s)) for s in log.statuses[:MAX_MARKS]),
            *((c.at.timestamp(), "maydays", self._kind(c)) for c in log.calls if c.kind == "alert"),
            (log.track[-1].at, "ends", self.say("last")),
        ]
        # What happened at one place shares one mark, which is that of the gravest.
        places: dict[TrackPoint, list[tuple[str, str]]] = {}
        for at, kind, name in sorted(events, key=lambda event: event[0]):
            if point := point_at(log.track, at):
                near = (place for place in places if metres_between(place, point) < _SAME_PLACE_M)
                places.setdefault(next(near, point), []).append((kind, name))
        for point, there in list(places.items())[:MAX_MARKS]:
            kinds = {kind for kind, _ in there}
            kind = next(k for k in ("maydays", "statuses", "alarms", "ends") if k in kinds)
            name = " · ".join(dict.fromkeys(name for _, name in there))
            # A perimeter's symbol is red.
            symbol = "perimeter" if kind == "maydays" else "roadblock" if kind == "ends" else kind
            features.append(MapFeature(name, symbol, self.say(kind), Parts([point[1:]])))
        if box := box_around(features):
            yield Map(features, box, self._background, TEXT_WIDTH_PT, self.lettering, self.language)
        for number, feature in enumerate(features, 1):
            yield self._text(f"{number}  {feature.name}", NOTE, Look(0.5, 0.5))

    def _status(self, change: LoggedStatus) -> Flowable:
        notes = [change.note, self.say("ordered").format(change.by), self._place(change.at)]
        return self._row(_time(change.at), self._named(change), STRONG, notes=_given(notes))

    def _call(self, call: LoggedCall) -> Flowable:
        units = {
            "received": call.received_by,
            "acknowledged": call.acknowledged_by,
            "not_received": call.not_received_by,
        }
        notes = [
            self.say("ordered").format(call.by),
            nautical(*call.position) if call.position else "",
        ]
        notes += [self.say(key).format(", ".join(each)) for key, each in units.items() if each]
        return self._row(_time(call.at), self._kind(call), STRONG, notes=_given(notes))

    def _alarm(self, alarm: LoggedAlarm) -> Flowable:
        seen = self.say("unacknowledged")
        if alarm.acknowledged:
            who = f"{alarm.acknowledged_by}, {_time(alarm.acknowledged)}"
            seen = self.say("acknowledged").format(who)
        again = self.say("repeated").format(alarm.count, _time(alarm.last))
        notes = [again if alarm.count > 1 else "", self._place(alarm.first), seen]
        return self._row(_time(alarm.first), f"{alarm.kind} ({alarm.source})", notes=_given(notes))

    def _positions(self) -> Iterator[Flowable]:
        track = self._log.track
        steps = range(MAX_POSITIONS) if track else ()
        for index in sorted({step * (len(track) - 1) // (MAX_POSITIONS - 1) for step in steps}):
            point = track[index]
            yield self._row(_time(_moment(point.at)), nautical(point.latitude, point.longitude))

    def _named(self, change: LoggedStatus) -> str:
        name = f"{change.status}, {self.say(f'status_{change.status}')}"
        about = _given([change.emergency or "", self.say("drill") if change.drill else ""])
        return f"{name} ({', '.join(about)})" if about else name

    def _kind(self, call: LoggedCall) -> str:
        return self.say(f"call_{call.kind}") + (f" ({self.say('drill')})" if call.drill else "")

    def _place(self, moment: datetime) -> str:
        point = point_at(self._log.track, moment.timestamp())
        return nautical(point.latitude, point.longitude) if point else ""


def _given(texts: Sequence[str]) -> list[str]:
    return [text for text in texts if text]


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
