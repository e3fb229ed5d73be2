"""A toy fire-spread service: parameters as JSON on standard input, GeoJSON on standard output.

The figures are made up to look plausible. Never use it for a real fire.
"""

import json
import math
import sys
from typing import Any

KM_PER_DEGREE = 111.2
CALM_SPREAD_KM_PER_H = {"grass": 0.4, "shrub": 0.2, "forest": 0.1}
POINTS = 48


def perimeter(fire: dict[str, Any], hours: int) -> list[list[float]]:
    """An ellipse that the wind stretches away from the point of ignition."""
    back_km = CALM_SPREAD_KM_PER_H[fire["fuel"]] * hours
    head_km = back_km * (1 + fire["wind_speed"] / 10)
    heading = math.radians(fire["wind_from"] + 180)
    ring = []
    for step in range(POINTS):
        angle = 2 * math.pi * step / POINTS
        along = (head_km - back_km) / 2 + (head_km + back_km) / 2 * math.cos(angle)
        across = math.sqrt(head_km * back_km) * math.sin(angle)
        east = along * math.sin(heading) - across * math.cos(heading)
        north = along * math.cos(heading) + across * math.sin(heading)
        longitude = fire["longitude"] + east / KM_PER_DEGREE / math.cos(
            math.radians(fire["latitude"])
        )
        ring.append([round(longitude, 5), round(fire["latitude"] + north / KM_PER_DEGREE, 5)])
    return [*ring, ring[0]]


def main() -> None:
    fire = json.load(sys.stdin)
    features = [
        {
            "type": "Feature",
            "properties": {"hours": hours},
            "geometry": {"type": "Polygon", "coordinates": [perimeter(fire, hours)]},
        }
        for hours in range(1, fire["hours"] + 1)
    ]
    json.dump({"type": "FeatureCollection", "features": features}, sys.stdout)


if __name__ == "__main__":
    main()
