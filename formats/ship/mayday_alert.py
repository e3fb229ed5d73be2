"""A mayday as a CAP alert: its codes, and its words in the order of a distress call."""

import tomllib
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import resources

from msgspec.structs import replace

from talaia.formats import cap
from talaia.formats.cap.drafts import Kind, OwnText
from talaia.formats.ship.chart import nautical
from talaia.formats.ship.mayday import Mayday, parameters_of

LANGUAGES = ("en-GB", "es-ES", "ca-ES", "fr-FR", "it-IT", "el-GR")
# Large enough to be seen on a map of the sea area.
_RADIUS_KM = 0.5
_MEASURES = ("wind_speed_knots", "wave_height_metres", "visibility_km", "temperature_celsius")
_MAX_HEADLINE_CHARS = 140


def mayday_draft(
    mayday: Mayday,
    *,
    identifier: str,
    incident: str,
    sender: str,
    onset: datetime,
    drill: bool,
    kind: Kind = "Alert",
    earlier: Sequence[cap.Reference] = (),
    reason: str = "",
) -> cap.Draft:
    """It never expires. With `earlier` it is an update, or the ending that `kind` names."""
    is_call = kind == "Alert"
    title = "Update" if is_call and earlier else kind
    texts = [
        OwnText(
            language,
            _headline(mayday, title, language),
            call_text(mayday, language, reason),
            _word("answer" if is_call else "ended", language),
        )
        for language in LANGUAGES
    ]
    described = replace(mayday, weather=mayday.weather or weather_summary(mayday))
    return cap.Draft(
        identifier=identifier,
        incident=incident,
        status="Exercise" if drill else "Actual",
        kind=kind,
        references=list(earlier),
        sender=sender,
        scope="Private",
        event="Maritime accident",
        severity="Extreme",
        certainty="Observed",
        urgency="Immediate" if is_call else "Past",
        response_types=["Execute"] if is_call else [],
        onset=cap.format_time(onset) if is_call else None,
        areas=[_area(mayday)],
        own_texts=texts,
        parameters=parameters_of(described),
    )


def call_text(mayday: Mayday, language: str = "en", reason: str = "") -> str:
    """One fact on each line. A rescue centre asks for the first ones, so it is told if unknown."""
    unknown = _word("unknown", language)
    mmsi = None if mayday.mmsi is None else f"MMSI {mayday.mmsi:09}"
    position = None
    if mayday.latitude is not None and mayday.longitude is not None:
        position = nautical(mayday.latitude, mayday.longitude)
        if mayday.position_time:
            position += f", {mayday.position_time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    facts = {
        "ship": ", ".join(filter(None, (mayday.ship_name, mayday.call_sign, mmsi))),
        "reason": reason,
        "position": position or unknown,
        "incident_type": mayday.incident_type or unknown,
        "assistance_required": mayday.assistance_required,
        "passengers": unknown if mayday.passengers is None else mayday.passengers,
        "crew": unknown if mayday.crew is None else mayday.crew,
        "injured": mayday.injured,
        "damage_extent": mayday.damage_extent,
        "weather": "; ".join(filter(None, (mayday.weather, weather_summary(mayday, language)))),
        "workgroup": mayday.workgroup,
    }
    colon = _word("colon", language)
    lines = (f"{_word(k, language)}{colon}{v}" for k, v in facts.items() if v not in (None, ""))
    return "\n".join(lines)


def weather_summary(mayday: Mayday, language: str = "en") -> str:
    measured = ((name, getattr(mayday, name)) for name in _MEASURES)
    return ", ".join(_word(k, language).format(f"{v:g}") for k, v in measured if v is not None)


def _area(mayday: Mayday) -> cap.Area:
    if mayday.latitude is None or mayday.longitude is None:
        return cap.Area(area_desc="Position unknown")
    circle = f"{mayday.latitude:.5f},{mayday.longitude:.5f} {_RADIUS_KM}"
    return cap.Area(area_desc=nautical(mayday.latitude, mayday.longitude), circle=[circle])


def _headline(mayday: Mayday, title: str, language: str) -> str:
    about = ", ".join(filter(None, (mayday.ship_name, mayday.incident_type)))
    headline = _word(title, language) + _word("colon", language) + about
    is_long = len(headline) > _MAX_HEADLINE_CHARS
    return headline[: _MAX_HEADLINE_CHARS - 1] + "…" if is_long else headline


def _word(key: str, language: str) -> str:
    return _words()[key][[tag[:2] for tag in LANGUAGES].index(language[:2])]


@cache
def _words() -> dict[str, list[str]]:
    file = resources.files(__package__).joinpath("mayday_words.toml")
    return tomllib.loads(file.read_text("utf-8"))
