"""The topics of the evacuation coordinator, of the master's advisers, and the mayday."""

import re
from typing import Annotated, ClassVar

from msgspec import Meta, field

from talaia.formats.errors import FormatError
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

Stage = Annotated[int, Meta(ge=0, le=5)]

_DANGER = re.compile(r"([^:,]+):[^\d,]*(\d{1,15}(?:\.\d+)?)\s*")
_PAIR = re.compile(r"""\s*["']?([^"':,]+)["']?\s*:\s*(?:["']([^"']*)["']|([^"':,]+))\s*,?\s*""")


class CoordinatorCall(Message, kw_only=True):
    """What the coordinator says to every component."""

    NGSI_LD = MQTT = COMMAND = True

    originator: str = "evacuation-coordinator"
    evacuation_status: Stage = field(name="evacuation-status")


class EvacuationCoordinator(CoordinatorCall):
    TOPIC = "evacuation-coordinator"


class ResourceDiscoveryRequest(CoordinatorCall):
    TOPIC = "resource-discovery-request"


class HeartbeatRequest(CoordinatorCall):
    TOPIC = "heartbeat-request"


class ComponentReport(Message, kw_only=True):
    """A component's answer to the coordinator."""

    SUBJECT, ZONE = "component_id", "+00:00"

    component_id: Identifier
    operation_mode: Stage


class EvacuationComponentStatus(ComponentReport):
    TOPIC = "evacuation-component-status"


class ResourceDiscoveryResponse(ComponentReport):
    TOPIC = "resource-discovery-response"


class HeartbeatResponse(ComponentReport):
    TOPIC = "heartbeat-response"


class DecisionSupportSystem(Message, kw_only=True):
    TOPIC = "decision-support-system"

    incident: str | None = field(default=None, name="Incident")
    actions: str | list[str] | None = field(default=None, name="Actions")
    suggestions: str | list[str] | None = field(default=None, name="Suggestions")
    final_text: str | None = field(default=None, name="Final Text")
    target: str | list[str] | None = field(default=None, name="Target")
    info: Number | str | dict[str, Number] | None = field(default=None, name="Info")

    @property
    def dangers(self) -> dict[str, float]:
        """The figures in `info`, which may be text such as `Hullstatus:0.45,Stability:0.9`."""
        if not isinstance(self.info, str):
            return self.info if isinstance(self.info, dict) else {}
        found = (_DANGER.fullmatch(item) for item in self.info.split(","))
        return {each[1].strip(): float(each[2]) for each in found if each}


class MaydayMessage(Message, kw_only=True):
    """`ship_position` is latitude, then longitude."""

    TOPIC, ZONE = "mayday-message", "+00:00"
    NGSI_LD = COMMAND = True

    via: str | None = None
    ship_name: str
    ship_position: tuple[Latitude, Longitude] | None = None
    incident_type: str | None = None
    assistance_required: str | None = None
    number_passengers: Count | None = None
    injured_people: Count | None = None
    crew_on_board: Count | None = None
    weather_conditions: str | None = None
    damage_extent: str | None = None


class Srap(Message, kw_only=True):
    """A risk assessment. It is medical because it says which passengers need assistance."""

    TOPIC = "srap"
    PERSONAL = MEDICAL = True
    # The data model prints the first of these with a small L.
    ALIASES: ClassVar = {
        "messageld": "messageId",
        "Abandon Vessel": "Abandon Vessel (Preabandonment)",
    }

    message_id: Count | None = field(default=None, name="messageId")
    sender: str | None = None
    mitigation: str | None = field(default=None, name="Effectiveness of mitigation measures")
    proximity: str | None = field(default=None, name="Passengers proximity to hazards")
    containment: str | None = field(default=None, name="Status of Passive containment")
    spreading: str | None = field(default=None, name="Spreading")
    structural_integrity: str | None = field(default=None, name="Structural Integrity")
    stability: str | None = field(default=None, name="Stability")
    hull_status: str | None = field(default=None, name="Hull Status")
    communication: str | None = field(default=None, name="Ability to communicate")
    critical_systems: str | None = field(default=None, name="Critical system status")
    vessel_status: str | None = field(default=None, name="Vessel Status")
    vulnerability: str | None = field(default=None, name="Pax vulnerability onboard")
    situation_assessment: str | None = field(default=None, name="Situation Assessment")
    individual_status: dict[str, str] | None = field(default=None, name="Individual status")
    escape_routes: dict[str, str] | None = field(default=None, name="Escape routes")
    group_performance: dict[str, str] | None = field(default=None, name="Group Performance")
    risk_of_delay: dict[str, str] | None = field(default=None, name="Risk of delay")
    abandon_vessel: str | None = field(default=None, name="Abandon Vessel (Preabandonment)")
    timeout: Amount | None = field(default=None, name="Timeout")

    @classmethod
    def mend(cls, fields: Fields) -> None:
        for key in ("Individual status", "Escape routes", "Group Performance", "Risk of delay"):
            given = fields.get(key)
            if isinstance(given, str):
                fields[key] = _pairs(key, given)
            elif isinstance(given, list) and all(isinstance(each, dict) for each in given):
                fields[key] = {name: state for each in given for name, state in each.items()}


def _pairs(key: str, text: str) -> dict[str, str]:
    """Read `"Z1D1": 'Open' "Z1D2": Closed,`, whose quotes and commas come and go."""
    text = " ".join(text.strip().removeprefix("{").removesuffix("}").split())
    pairs, position = {}, 0
    while position < len(text):
        found = _PAIR.match(text, position)
        if found is None:
            raise FormatError(f'`{key}` is not a list of pairs like "Z1D1": "Open"')
        pairs[found[1].strip()] = (found[2] or found[3] or "").strip()
        position = found.end()
    return pairs
