"""The facts that a mayday states. What follows from them is left to the rules."""

import re
from datetime import datetime

from talaia.formats.ship.mayday import Mayday
from talaia.node.triage.facts import MAX_ANSWER_CHARS
from talaia.wire.api.triage import Value

# Only a whole opening phrase counts: "Fire, deck 3" is a fire, and "no fire" is not.
_INCIDENTS = {
    **dict.fromkeys(("fire", "ship fire", "explosion"), "fire"),
    **dict.fromkeys(
        ("flooding", "grounding", "collision", "contact", "listing", "sinking"), "accident"
    ),
    **dict.fromkeys(("blackout", "engine failure"), "assistance"),
    **dict.fromkeys(("man overboard", "person overboard"), "person_in_water"),
    "drifting": "drifting",
}
# The master takes these words back by leaving them out of an update.
_RETRACTABLE = ("assistance", "damage", "weather_report")


def stated_in(mayday: Mayday, sent: datetime, *, by_ship: bool) -> dict[str, Value | None]:
    """A figure that the mayday leaves out is absent, so the last one known stands.

    None takes an earlier value back.
    """
    aboard = None
    if mayday.passengers is not None and mayday.crew is not None:
        # Somebody sent the mayday, so a count of nobody is an empty list and not an empty ship.
        aboard = mayday.passengers + mayday.crew or None
    found: dict[str, Value | None] = {
        "event": "mayday",
        "source": "on_board" if by_ship else None,
        "vessel_name": mayday.ship_name,
        "call_sign": mayday.call_sign,
        "mmsi": f"{mayday.mmsi:09}" if mayday.mmsi else None,
        "latitude": mayday.latitude,
        "longitude": mayday.longitude,
        "situation": mayday.incident_type,
        "assistance": mayday.assistance_required,
        "persons": aboard,
        "passengers": mayday.passengers,
        "crew": mayday.crew,
        "injured": mayday.injured,
        "damage": mayday.damage_extent,
        "weather_report": mayday.weather,
        "wind_knots": mayday.wind_speed_knots,
        "wave_metres": mayday.wave_height_metres,
        "visibility_km": mayday.visibility_km,
        "temperature_celsius": mayday.temperature_celsius,
    }
    stated: dict[str, Value | None] = {
        name: value[:MAX_ANSWER_CHARS] if isinstance(value, str) else value
        for name, value in found.items()
        if value is not None or name in _RETRACTABLE
    }
    if mayday.incident_type is not None:
        opening = re.split("[,;:.]| - ", mayday.incident_type.lower(), maxsplit=1)[0]
        stated["incident"] = _INCIDENTS.get(" ".join(opening.split()))
    if mayday.latitude is not None:
        fixed = mayday.position_time
        # Both times are the ship's own, so its clock may be wrong.
        age_s = None if fixed is None else max(0.0, (sent - fixed).total_seconds())
        stated["position_age_minutes"] = None if age_s is None else int(age_s // 60)
    return stated
