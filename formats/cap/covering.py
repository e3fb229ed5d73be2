"""One circle that holds all of an alert's shapes, for links too narrow to carry them."""

import math
from itertools import pairwise

from talaia.formats.cap import shapes
from talaia.formats.cap.geometry import earth, rings_of
from talaia.formats.cap.model import Area
from talaia.formats.cap.shapes import Circle
from talaia.formats.extent import Position

# An edge that is straight on the map bends on the globe, so it is measured along its length.
EDGE_STEP_DEGREES = 0.05


def covering_circle(areas: list[Area], decimals: int) -> Circle:
    """Close to the smallest such circle. The radius allows for the rounding of the centre."""
    circles = [shapes.parse_circle(text) for area in areas for text in area.circle]
    polygons = [shapes.parse_polygon(text) for area in areas for text in area.polygon]
    if len(circles) == 1 and not polygons:
        longitude, latitude = circles[0].centre
    else:
        longitude, latitude = _middle([point for ring in rings_of(areas) for point in ring])
    centre = round(longitude, decimals), round(latitude, decimals)
    reaches = [_bearing(centre, each.centre)[1] + each.radius_km for each in circles]
    for ring in polygons:
        reaches += [_bearing(centre, point)[1] for point in _along_edges(ring)]
    return Circle(centre, min(max(reaches), shapes.MAX_RADIUS_KM))


def _middle(points: list[Position]) -> Position:
    import shapely

    centre = points[0]
    # The plane is true only around its origin, so a second pass starts from the first answer.
    for _ in range(2):
        bearings = (_bearing(centre, point) for point in points)
        plane = [(km * math.sin(angle), km * math.cos(angle)) for angle, km in bearings]
        middle = shapely.minimum_bounding_circle(shapely.MultiPoint(plane)).centroid
        if middle.is_empty:
            break
        azimuth = math.degrees(math.atan2(middle.x, middle.y))
        centre = earth().fwd(*_on_globe(centre), azimuth, math.hypot(middle.x, middle.y) * 1000)[:2]
    return centre


def _bearing(start: Position, end: Position) -> tuple[float, float]:
    """The direction in radians and the distance in kilometres."""
    azimuth, _, metres = earth().inv(*_on_globe(start), *_on_globe(end))
    return math.radians(azimuth), metres / 1000


def _on_globe(position: Position) -> Position:
    return position[0], max(-90.0, min(90.0, position[1]))


def _along_edges(ring: list[Position]) -> list[Position]:
    points = []
    for (x0, y0), (x1, y1) in pairwise(shapes.flat_ring(ring)):
        steps = max(1, math.ceil(math.hypot(x1 - x0, y1 - y0) / EDGE_STEP_DEGREES))
        points += [(x0 + (x1 - x0) * i / steps, y0 + (y1 - y0) * i / steps) for i in range(steps)]
    return points
