"""The topics about the people aboard: their bracelets, their records and their whereabouts."""

from datetime import datetime
from typing import Annotated, Any, ClassVar

from msgspec import Meta, field

from talaia.formats.errors import FormatError
from talaia.formats.ship.message import (
    Amount,
    Count,
    Fields,
    Identifier,
    Message,
    Number,
    Part,
    key_of,
)


class SmartBraceletEventNotification(Message, kw_only=True):
    """A fall, or a press of the alarm button."""

    TOPIC, SUBJECT = "smart-bracelet-event-notification", "id"
    MQTT = PERSONAL = MEDICAL = True

    id: Identifier = field(name="ID")
    event_id: Count


class SmartBraceletSensorData(Message, kw_only=True):
    TOPIC, SUBJECT = "smart-bracelet-sensor-data", "id"
    MQTT = PERSONAL = MEDICAL = True

    id: Identifier = field(name="ID")
    heart_rate: Amount | None = field(default=None, name="HR")
    oxygen_percent: Annotated[float, Meta(ge=0, le=100)] | None = field(default=None, name="SpO2")
    temperature_celsius: Number | None = field(default=None, name="Temp")
    pitch: Number | None = field(default=None, name="Pitch")
    roll: Number | None = field(default=None, name="Roll")
    angle: Number | None = field(default=None, name="Angle")


class SmartBraceletPameasEvacMsg(Message, kw_only=True):
    TOPIC, SUBJECT, ZONE = "smart-bracelet-pameas-evac-msg", "bracelet_id", "Z"
    MQTT = PERSONAL = COMMAND = True
    ALIASES: ClassVar = {"braceltId": "braceletId"}

    message_code: str
    bracelet_id: Identifier | None = field(default=None, name="braceletId")
    broadcast: bool = False

    def __post_init__(self) -> None:
        if self.bracelet_id is None and not self.broadcast:
            raise FormatError("it has no `braceletId`, and `broadcast` is not true")


class Geofence(Part, kw_only=True, rename="camel"):
    gf_event: str | None = None
    gf_id: str | None = None
    gf_name: str | None = None
    mac_address: str | None = None
    is_associated: bool | None = None
    dwell_time: Number | None = None
    hashed_mac_address: str | None = None
    timestamp: datetime | None = None


class Location(Part, kw_only=True, rename="camel"):
    x_location: Number | None = None
    y_location: Number | None = None
    error_level: Number | None = None
    is_associated: bool | None = None
    campus_id: str | None = None
    building_id: str | None = None
    floor_id: str | None = None
    hashed_mac_address: str | None = None
    geofence_id: str | None = None
    timestamp: datetime | None = None


class PameasLocation(Message, kw_only=True, rename="camel"):
    TOPIC, SUBJECT, PERSONAL = "pameas-location", "hashed_mac_address", True

    hashed_mac_address: Identifier
    geofence: Geofence | None = None
    location: Location | None = None

    @classmethod
    def mend(cls, fields: Fields) -> None:
        # The time is only ever inside, and the device may be.
        for inner in (fields.get("location"), fields.get("geofence")):
            for spelling, value in inner.items() if isinstance(inner, dict) else ():
                key = key_of(cls, spelling)
                if key in ("timestamp", "hashedMacAddress") and str(value or "").strip():
                    fields.setdefault(key, value)


class Incident(Part, kw_only=True):
    passenger_name: str | None = None


class CrewMember(Part, kw_only=True, rename="camel"):
    id: str | None = None
    name: str | None = None
    surname: str | None = None
    emergency_role: str | None = None
    hashed_mac_address: str | None = None


class PameasNotification(Message, kw_only=True, rename="camel"):
    TOPIC, SUBJECT = "pameas-notification", "id"
    PERSONAL = MEDICAL = True

    type: str
    id: Identifier | None = None
    incident: Incident | None = None
    assigned_crew_members: list[CrewMember] = []
    status: str | None = None


class Ticket(Part, kw_only=True, rename="camel"):
    name: str | None = None
    surname: str | None = None
    gender: str | None = None
    ticket_number: str | None = None


class PersonalInfo(Ticket, kw_only=True, rename="camel"):
    # Text, since the data model asks for the year first and shows 05-10-1983.
    date_of_birth: str | None = None
    personal_id: Identifier | None = field(default=None, name="personalID")
    ticket_info: list[Ticket] = []
    crew: bool | None = None
    embarkation_port: str | None = None
    disembarkation_port: str | None = None
    email: str | None = None
    postal_address: str | None = None
    emergency_contact: str | None = None
    country_of_residence: str | None = None
    medical_condition: str | None = None
    mobility_issues: str | None = None
    pregnancy_data: str | None = None
    role: str | None = None
    emergency_duty: str | None = None
    preferred_language: list[str] = []
    in_position: str | None = None
    assignment_status: str | None = None
    duty_schedule_list: Any = None
    assigned_mustering_station: str | None = None
    assigned_path: str | None = None

    @classmethod
    def mend(cls, fields: Fields) -> None:
        if isinstance(languages := fields.get("preferredLanguage"), str):
            fields["preferredLanguage"] = [
                each.strip() for each in languages.split(",") if each.strip()
            ]
        if isinstance(fields.get("ticketInfo"), dict):
            fields["ticketInfo"] = [fields["ticketInfo"]]


class PameasPerson(Message, kw_only=True, rename="camel"):
    """The data model does not say what `networkInfo` and `locationInfo` hold."""

    TOPIC = "pameas-person"
    PERSONAL = MEDICAL = True

    personal_info: PersonalInfo
    network_info: Any = None
    location_info: Any = None

    @classmethod
    def mend(cls, fields: Fields) -> None:
        # Some send the personal fields by themselves.
        extra = fields.get("extra", {})
        bare = [spelling for spelling in extra if key_of(PersonalInfo, spelling)]
        if bare and "personalInfo" not in fields:
            fields["personalInfo"] = {spelling: extra.pop(spelling) for spelling in bare}

    @property
    def subject(self) -> str:
        return self.personal_info.personal_id or ""
