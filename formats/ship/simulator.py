"""An invented ferry, which leaves Roses and runs aground off Cap de Creus.

Each function gives messages, and the same ones for the same arguments.
"""

import math
import random
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from talaia.formats.ship import topics
from talaia.formats.ship.modes import expected_mode, kind_of
from talaia.formats.ship.topics import Message
from talaia.formats.ship.voyage_log import METRES_PER_MILE, TrackPoint, metres_between

# A field that is added to each message as it is played, so that none is taken for a real one.
MARK = "simulated"
# As in the example ferry's manifest.
PASSENGERS, CREW = 240, 30
COMPONENTS = (
    "camera-01", "camera-02", "DSS", "PaMEAS", "shm_01", "smart-bracelets", "SRAP", "SST",
    "VDES_GW", "VRG",
)  # fmt: skip
# How often a bracelet reports, by its mode.
BRACELET_EVERY_S = (600, 60, 10)
POSITION_EVERY_S = 30

_SPEED_KNOTS = 16.0
_UNDER_WAY, _AGROUND = 0, 6
# Longitude and latitude. The last is the rock.
_ROUTE = (
    (3.172, 42.250), (3.176, 42.232), (3.215, 42.218), (3.280, 42.222), (3.322, 42.255),
    (3.341, 42.293), (3.334, 42.317),
)  # fmt: skip
_LEGS = [(TrackPoint(0, *a), TrackPoint(0, *b)) for a, b in pairwise(_ROUTE)]
_LEG_S = [metres_between(*leg) / (_SPEED_KNOTS * METRES_PER_MILE / 3600) for leg in _LEGS]
PASSAGE = timedelta(seconds=math.ceil(sum(_LEG_S)))


def passage(mmsi: int, departure: datetime, seed: int = 0) -> Iterator[Message]:
    """From the harbour to the rock, which takes `PASSAGE`, in order of time."""
    chance = random.Random(seed)
    yield weather(departure, seed)
    for elapsed_s in range(0, int(PASSAGE.total_seconds()), POSITION_EVERY_S):
        at = departure + timedelta(seconds=elapsed_s)
        speed = round(_SPEED_KNOTS + chance.uniform(-0.4, 0.4), 1)
        yield _position(mmsi, at, elapsed_s, speed, _UNDER_WAY)
        if elapsed_s % 600 == 0:
            yield _hull(topics.Shm, at, chance, roll=chance.uniform(-3, 3))
            for camera in COMPONENTS[:2]:
                count = chance.randrange(5, 60)
                yield topics.SmartCamera(timestamp=at, component_id=camera, people_count=count)


def grounding(name: str, mmsi: int, at: datetime, seed: int = 0) -> list[Message]:
    """The impact, what the ship's systems make of it, and the mayday that one of them prepares."""
    chance = random.Random(seed)
    longitude, latitude = _ROUTE[-1]
    return [
        aground(mmsi, at),
        _hull(topics.ShmAlarm, at, chance, roll=7.5, type="Grounding"),
        topics.SmartSafetySystem(
            timestamp=at, type="Grounding", deck="1", position_x=118.0, position_y=4.5
        ),
        topics.ShipStabilityToolkit(timestamp=at, state=7.5, speed=0, wave_height=2.1, roll=11.0),
        topics.DecisionSupportSystem(
            timestamp=at,
            incident="Grounding",
            suggestions="Close the watertight doors and sound all tanks.",
            target="Master",
        ),
        topics.Srap(
            timestamp=at,
            sender="SRAP",
            hull_status="Unsafe",
            stability="Sufficient",
            situation_assessment="Sound GA",
        ),
        topics.MaydayMessage(
            timestamp=at,
            via="Inmarsat",
            ship_name=name,
            ship_position=(latitude, longitude),
            incident_type="Grounding, hull breached",
            assistance_required="Tugs and rescue boats",
            number_passengers=PASSENGERS,
            crew_on_board=CREW,
            injured_people=3,
            damage_extent="Two compartments flooding",
        ),
    ]


def aground(mmsi: int, at: datetime) -> topics.AisPosition:
    return _position(mmsi, at, PASSAGE.total_seconds(), 0.0, _AGROUND)


def weather(at: datetime, seed: int = 0) -> topics.WeatherService:
    """A strong northerly."""
    chance = random.Random(seed)
    return topics.WeatherService(
        timestamp=at,
        wind_speed_knots=round(chance.uniform(24, 30), 1),
        wind_direction=round(chance.uniform(335, 355)),
        wave_height_metres=round(chance.uniform(1.8, 2.4), 1),
        waves_period=5.5,
        visibility_km=round(chance.uniform(15, 24)),
        temperature_celsius=round(chance.uniform(11, 15), 1),
        pressure_hpa=round(chance.uniform(1012, 1020)),
        sea=True,
        extra={"dataProvider": "Talaia simulator"},
    )


def answers(
    call: topics.CoordinatorCall,
    at: datetime,
    *,
    silent: Collection[str] = (),
    stuck: Collection[str] = (),
) -> list[topics.ComponentReport]:
    """Each component's answer to the coordinator. A `stuck` one stays in mode 0."""
    kinds: dict[type[Message], type[topics.ComponentReport]] = {
        topics.EvacuationCoordinator: topics.EvacuationComponentStatus,
        topics.ResourceDiscoveryRequest: topics.ResourceDiscoveryResponse,
        topics.HeartbeatRequest: topics.HeartbeatResponse,
    }

    def mode_of(id: str) -> int:
        return 0 if id in stuck else expected_mode(kind_of(id), call.evacuation_status) or 0

    return [
        kinds[type(call)](timestamp=at, component_id=id, operation_mode=mode_of(id))
        for id in COMPONENTS
        if id not in silent
    ]


def bracelet_id(number: int) -> str:
    return f"SB{number:04}"


def bracelet_readings(
    count: int, at: datetime, seed: int = 0
) -> Iterator[topics.SmartBraceletSensorData]:
    """One reading from each of so many bracelets."""
    chance = random.Random(f"{seed} {at.timestamp()}")
    for number in range(count):
        yield topics.SmartBraceletSensorData(
            timestamp=at,
            id=bracelet_id(number),
            heart_rate=chance.randrange(58, 125),
            oxygen_percent=chance.randrange(94, 100),
            temperature_celsius=round(chance.uniform(35.8, 37.4), 1),
            pitch=round(chance.uniform(-30, 30), 1),
            roll=round(chance.uniform(-30, 30), 1),
            angle=chance.randrange(360),
        )


def falls(count: int, at: datetime, seed: int = 0) -> list[topics.SmartBraceletEventNotification]:
    """Those of so many wearers whom the impact throws down."""
    fallen = sorted(random.Random(seed).sample(range(count), min(3, count)))
    return [
        topics.SmartBraceletEventNotification(timestamp=at, id=bracelet_id(number), event_id=0)
        for number in fallen
    ]


def _position(
    mmsi: int, at: datetime, elapsed_s: float, speed_knots: float, nav_status: int
) -> topics.AisPosition:
    leg = 0
    while leg < len(_LEGS) - 1 and elapsed_s > _LEG_S[leg]:
        elapsed_s -= _LEG_S[leg]
        leg += 1
    (start, end), share = _LEGS[leg], min(1, elapsed_s / _LEG_S[leg])
    east, north = end.longitude - start.longitude, end.latitude - start.latitude
    course = round(math.degrees(math.atan2(east * math.cos(math.radians(start.latitude)), north)))
    return topics.AisPosition(
        timestamp=at,
        user_id=mmsi,
        nav_status=nav_status,
        longitude=round(start.longitude + share * east, 5),
        latitude=round(start.latitude + share * north, 5),
        pos_accuracy=1,
        sog_available=True,
        sog=speed_knots,
        cog_available=speed_knots > 0,
        cog=course % 360 if speed_knots > 0 else 0,
        th_available=True,
        true_heading=course % 360,
    )


def _hull(
    kind: type[topics.HullReading], at: datetime, chance: random.Random, roll: float, **more: Any
) -> topics.HullReading:
    return kind(
        timestamp=at,
        component_id="shm_01",
        accelerometer_x=round(chance.uniform(-0.2, 0.2) - (3 if more else 0), 2),
        accelerometer_y=round(chance.uniform(-0.2, 0.2), 2),
        accelerometer_z=-9.8,
        pitch=round(chance.uniform(-1, 1), 1),
        roll=round(roll, 1),
        **more,
    )
