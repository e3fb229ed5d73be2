"""What a mayday says: the master's words over a component's, and the node's own knowledge."""

import contextlib
import logging
import time
from collections.abc import Iterator
from datetime import UTC, datetime

import msgspec
from msgspec.structs import asdict, replace

from talaia.formats.ship.mayday import Mayday
from talaia.formats.ship.topics import MaydayMessage
from talaia.node.ship.bus.bus import Record
from talaia.node.ship.command.coordinator import Coordinator
from talaia.node.ship.command.navigation import Navigation, moment_of
from talaia.node.ship.command.shore import Shore
from talaia.node.ship.command.words import one_line
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api.ship_command import Distress
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest

log = logging.getLogger("talaia")

_MOST_PEOPLE = 10**6


class Said(msgspec.Struct):
    """What people and components have stated. `position_at` is when its position held."""

    details: Distress = msgspec.field(default_factory=Distress)
    position_at: float = 0

    def then(self, later: "Said") -> "Said":
        """Empty text takes back what was said before."""
        given = {k: v for k, v in asdict(later.details).items() if v is not None}
        details = replace(self.details, **{k: None if v == "" else v for k, v in given.items()})
        return Said(details, later.position_at if "latitude" in given else self.position_at)


def said_by_master(order: Distress) -> Said:
    if (order.latitude is None) != (order.longitude is None):
        raise BadRequest("Give both the latitude and the longitude, or neither.")
    given = {name: getattr(order, name) for name in Distress.__struct_fields__}
    return Said(_cleaned(Distress(**given)), time.time())


def said_by_component(record: Record[MaydayMessage]) -> Said:
    """Only the fields of the data model are taken, and none that the sender has added."""
    message = record.message
    latitude, longitude = message.ship_position or (None, None)
    details = Distress(
        incident_type=message.incident_type,
        assistance_required=message.assistance_required,
        passengers=_plausible(message.number_passengers),
        crew=_plausible(message.crew_on_board),
        injured=_plausible(message.injured_people),
        damage_extent=message.damage_extent,
        weather=message.weather_conditions,
        latitude=latitude,
        longitude=longitude,
    )
    return Said(_cleaned(details), moment_of(record))


def for_the_radio(facts: Mayday) -> MaydayMessage:
    latitude, longitude = facts.latitude, facts.longitude
    return MaydayMessage(
        via="Talaia",
        ship_name=facts.ship_name or f"MMSI {facts.mmsi}",
        ship_position=None if latitude is None or longitude is None else (latitude, longitude),
        incident_type=facts.incident_type,
        assistance_required=facts.assistance_required,
        number_passengers=facts.passengers,
        injured_people=facts.injured,
        crew_on_board=facts.crew,
        weather_conditions=facts.weather,
        damage_extent=facts.damage_extent,
    )


@contextlib.contextmanager
def if_possible(tx: Transaction, doing: str) -> Iterator[None]:
    """A fault in anything that only goes with a mayday must not stop the mayday."""
    try:
        with tx.savepoint():
            yield
    except Exception:
        log.exception("Unexpected fault while %s. The mayday goes on without that.", doing)


class Knowledge:
    def __init__(
        self, ship: ShipSettings, coordinator: Coordinator, navigation: Navigation, shore: Shore
    ) -> None:
        self._ship = ship
        self._coordinator = coordinator
        self._navigation = navigation
        self._shore = shore

    def facts(self, tx: Transaction, said: Said) -> Mayday:
        """Of two positions, the newer is taken. Weather that is out of date is left out."""
        ship, stated = self._ship, said.details
        facts = Mayday(
            ship_name=one_line(ship.name) or None,
            mmsi=ship.mmsi,
            call_sign=one_line(ship.call_sign) or None,
            position_time=None if stated.latitude is None else _moment(said.position_at),
            **asdict(replace(stated, incident_type=stated.incident_type or self._emergency(tx))),
        )
        with if_possible(tx, "reading the position"):
            if fix := self._navigation.position(tx):
                at = datetime.fromisoformat(fix.at)
                if facts.position_time is None or at > facts.position_time:
                    here = {"latitude": fix.latitude, "longitude": fix.longitude}
                    facts = replace(facts, **here, position_time=at)
        with if_possible(tx, "reading the weather"):
            if (weather := self._navigation.weather(tx)) and not weather.stale:
                facts = replace(
                    facts,
                    wind_speed_knots=weather.wind_speed_knots,
                    wave_height_metres=weather.wave_height_metres,
                    visibility_km=weather.visibility_km,
                    temperature_celsius=weather.temperature_celsius,
                )
        with if_possible(tx, "counting the people aboard"):
            passengers, crew = self._shore.people_aboard(tx) or (None, None)
            return replace(
                facts,
                passengers=passengers if stated.passengers is None else stated.passengers,
                crew=crew if stated.crew is None else stated.crew,
            )
        return facts

    def _emergency(self, tx: Transaction) -> str | None:
        return self._coordinator.status(tx).emergency


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(int(seconds), UTC)


def _plausible(count: int | None) -> int | None:
    return None if count is None or count > _MOST_PEOPLE else count


def _cleaned(details: Distress) -> Distress:
    texts = {k: one_line(v) for k, v in asdict(details).items() if isinstance(v, str)}
    return replace(details, **texts)
