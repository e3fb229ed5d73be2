"""The topics about the ship and the sea around it."""

from datetime import UTC, datetime
from typing import Annotated, ClassVar

from msgspec import Meta, field

from talaia.formats.ship.message import (
    Amount,
    Count,
    Fields,
    Identifier,
    Latitude,
    Longitude,
    Message,
    Number,
)

NO_TURN_INFORMATION = 128
# What AIS sends for "not available", and the flag that says so in a message.
_NOT_AVAILABLE = {
    "longitude": (181, None),
    "latitude": (91, None),
    "sog": (102.3, "sog_available"),
    "cog": (360, "cog_available"),
    "true_heading": (511, "th_available"),
}


class SmartSafetySystem(Message, kw_only=True):
    TOPIC, ZONE = "smart-safety-system", "+00:00"

    type: str
    deck: str | None = None
    position_x: Number | None = None
    position_y: Number | None = None


class ShipStabilityToolkit(Message, kw_only=True):
    TOPIC, ZONE = "ship-stability-toolkit", "+00:00"
    ALIASES: ClassVar = {"L0": "LO"}

    state: Number | None = None
    speed: Number | None = field(default=None, name="fn")
    wave_period: Number | None = field(default=None, name="t")
    wave_height: Number | None = field(default=None, name="Hs")
    wave_length: Number | None = field(default=None, name="LO")
    wave_direction: Number | None = field(default=None, name="beta")
    heading: Number | None = field(default=None, name="head")
    surge: Number | None = None
    sway: Number | None = None
    heave: Number | None = None
    roll: Number | None = None
    pitch: Number | None = None
    yaw: Number | None = None


class SmartCamera(Message, kw_only=True):
    TOPIC, SUBJECT = "smart-camera", "component_id"
    NGSI_LD = MQTT = True

    component_id: Identifier
    people_count: Count


class SmartCameraAlarm(Message, kw_only=True):
    TOPIC, SUBJECT, ZONE = "smart-camera-alarm", "id", "UTC"

    id: Identifier = field(name="ID")
    event_code: Count = field(name="event-code")


class HullReading(Message, kw_only=True):
    SUBJECT, ZONE = "component_id", "Z"

    component_id: Identifier
    accelerometer_x: Number | None = None
    accelerometer_y: Number | None = None
    accelerometer_z: Number | None = None
    heave_velocity: Number | None = None
    heave_acceleration: Number | None = None
    heave_ship_motion: Number | None = None
    yaw: Number | None = None
    pitch: Number | None = None
    roll: Number | None = None


class Shm(HullReading):
    TOPIC = "shm"


class ShmAlarm(HullReading, kw_only=True):
    TOPIC = "shm-alarm"
    NGSI_LD = MQTT = True

    type: str


class WeatherService(Message, kw_only=True):
    TOPIC, NGSI_LD = "weather-service", True
    ALIASES: ClassVar = {
        "tempCelsiusDegrees": "tempCelciousDegrees",
        "swellDirectionDegrees": "swellDirectionMeters",
    }

    timestamp: datetime = field(default_factory=lambda: datetime.now(UTC), name="Timestamp")
    combined_direction: Number | None = field(default=None, name="combDirectionDegrees")
    combined_period: Amount | None = field(default=None, name="combPeriod")
    combined_height_metres: Amount | None = field(default=None, name="combSWHMeters")
    currents_direction: Number | None = field(default=None, name="currentsDirectionDegrees")
    currents_speed_knots: Amount | None = field(default=None, name="currentsSpeedKnots")
    humidity_percent: Amount | None = field(default=None, name="hum%")
    ice_cover: Amount | None = field(default=None, name="iceCover")
    lat: Latitude | None = None
    lon: Longitude | None = None
    pressure_hpa: Amount | None = field(default=None, name="mslhPa")
    sea: bool | None = None
    swell_direction: Number | None = field(default=None, name="swellDirectionMeters")
    swell_period: Amount | None = field(default=None, name="swellPeriod")
    swell_height_metres: Amount | None = field(default=None, name="swellSWHMeters")
    temperature_celsius: Number | None = field(default=None, name="tempCelciousDegrees")
    visibility_km: Amount | None = field(default=None, name="visKm")
    waves_direction: Number | None = field(default=None, name="wavesDirectionDegrees")
    waves_period: Amount | None = field(default=None, name="wavesPeriod")
    wave_height_metres: Amount | None = field(default=None, name="wavesSWHMeters")
    wind_direction: Number | None = field(default=None, name="windDirectionDegrees")
    wind_speed_knots: Amount | None = field(default=None, name="windSpeedKnots")

    @classmethod
    def spell_time(cls, moment: datetime) -> str:
        return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S}"


class AisPosition(Message, kw_only=True):
    """Read `position`, `speed_knots`, `course` and `heading`: they are None if not available."""

    TOPIC, SUBJECT, NGSI_LD = "ais-position", "user_id", True
    ALIASES: ClassVar = {"mmsi": "user_id", "rate_of_turn": "rot", "rot_ais": "rot"}

    # The field has 30 bits, and transponders do send numbers of ten digits.
    user_id: Annotated[int, Meta(ge=0, lt=2**30)]
    nav_status: Annotated[int, Meta(ge=0, le=15)] = 15
    rot: Annotated[int, Meta(ge=-128, le=128)] = NO_TURN_INFORMATION
    sog_available: bool = False
    sog: Annotated[float, Meta(ge=0, le=1022)] = 0.0
    pos_accuracy: Annotated[int, Meta(ge=0, le=1)] = 0
    longitude: Longitude | None = None
    latitude: Latitude | None = None
    cog_available: bool = False
    cog: Annotated[float, Meta(ge=0, lt=360)] = 0.0
    th_available: bool = False
    true_heading: Annotated[int, Meta(ge=0, le=359)] = 0
    manoeuvre_ind: Annotated[int, Meta(ge=0, le=2)] = 0

    @classmethod
    def mend(cls, fields: Fields) -> None:
        for key, (missing, flag) in _NOT_AVAILABLE.items():
            denied = flag and str(fields.get(flag)).lower() in ("false", "0")
            if denied or _number(fields.get(key)) == missing:
                fields.pop(key, None)
            if flag and (key in fields or flag in fields):
                fields[flag] = key in fields and fields.get(flag, True)
        if _number(fields.get("rot")) == -NO_TURN_INFORMATION:
            fields["rot"] = NO_TURN_INFORMATION
        if isinstance(fields.get("pos_accuracy"), bool):
            fields["pos_accuracy"] = int(fields["pos_accuracy"])
        # A leading zero, as a coast station's MMSI has, is not JSON's way to write a number.
        if isinstance(mmsi := fields.get("user_id"), str) and mmsi.isdigit():
            fields["user_id"] = mmsi.lstrip("0") or "0"

    @classmethod
    def spell_time(cls, moment: datetime) -> str:
        return super().spell_time(moment)[:-3]

    def to_wire(self) -> Fields:
        return super().to_wire() | {"longitude": self.longitude, "latitude": self.latitude}

    @property
    def position(self) -> tuple[float, float] | None:
        """Longitude, then latitude."""
        if self.longitude is None or self.latitude is None:
            return None
        return self.longitude, self.latitude

    @property
    def speed_knots(self) -> float | None:
        return self.sog if self.sog_available else None

    @property
    def course(self) -> float | None:
        return self.cog if self.cog_available else None

    @property
    def heading(self) -> int | None:
        return self.true_heading if self.th_available else None


def _number(value: object) -> object:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return None
