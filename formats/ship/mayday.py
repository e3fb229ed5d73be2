"""A mayday's facts, and the CAP parameters that carry them."""

import contextlib
from datetime import UTC, datetime
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from talaia.formats.cap.model import Alert, NamedValue, value_of
from talaia.formats.cap.times import format_time

MARK = NamedValue("Mayday", "true")

_Count = Annotated[int, Meta(ge=0, le=10**6)]
_Measure = Annotated[float, Meta(ge=0, le=10**4)]


class Mayday(
    msgspec.Struct,
    frozen=True,
    kw_only=True,
    rename=lambda name: "MMSI" if name == "mmsi" else name.title().replace("_", ""),
):
    """Whatever is unknown is None. Each field encodes under its parameter's name."""

    ship_name: str | None = None
    mmsi: Annotated[int, Meta(ge=0, le=999_999_999)] | None = None
    call_sign: str | None = None
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None
    position_time: Annotated[datetime, Meta(tz=True)] | None = None
    incident_type: str | None = None
    assistance_required: str | None = None
    passengers: _Count | None = None
    crew: _Count | None = None
    injured: _Count | None = None
    damage_extent: str | None = None
    weather: str | None = None
    wind_speed_knots: _Measure | None = None
    wave_height_metres: _Measure | None = None
    visibility_km: _Measure | None = None
    temperature_celsius: Annotated[float, Meta(ge=-100, le=100)] | None = None
    workgroup: str | None = None


def parameters_of(mayday: Mayday) -> list[NamedValue]:
    parameters = [MARK]
    for field in msgspec.structs.fields(mayday):
        value = getattr(mayday, field.name)
        if isinstance(value, datetime):
            value = format_time(value.astimezone(UTC))
        elif field.name == "mmsi" and value is not None:
            value = f"{value:09}"
        if value not in (None, ""):
            parameters.append(NamedValue(field.encode_name, str(value)))
    return parameters


def mayday_of(alert: Alert) -> Mayday | None:
    """None if the alert is no mayday. Its `status` tells a drill, and its `msg_type` an end."""
    for info in alert.info:
        if (value_of(info.parameter, MARK.value_name) or "").strip().lower() == MARK.value:
            return from_parameters(info.parameter)
    return None


def from_parameters(parameters: list[NamedValue]) -> Mayday:
    """A value that cannot be read counts as unknown, so that the rest of the call is heard."""
    facts: dict[str, Any] = {}
    for field in msgspec.structs.fields(Mayday):
        text = (value_of(parameters, field.encode_name) or "").strip()
        if field.name == "mmsi" and text:
            text = text.lstrip("0") or "0"
        if text:
            with contextlib.suppress(msgspec.ValidationError):
                # Without `strict`, the text "null" would be read as no value even in a text field.
                is_text = field.type == str | None
                facts[field.name] = (
                    text if is_text else msgspec.convert(text, field.type, strict=False)
                )
    if ("latitude" in facts) != ("longitude" in facts):
        facts.pop("latitude", None)
        facts.pop("longitude", None)
    return Mayday(**facts)
