"""The window of the globe that a map shows, and its scale."""

import math
from collections.abc import Sequence

from talaia.formats.areas.geometry import METRES_PER_DEGREE
from talaia.formats.extent import Box, Position

# A single point is shown with this much ground around it.
MIN_SPAN_M = 2000
# The share of the frame that the features may fill, which keeps them clear of the scale bar.
FILL = 0.78


class View:
    """An equirectangular projection, true to scale at its centre, with north straight up."""

    def __init__(self, box: Box, width: float, height: float) -> None:
        west, south, east, north = box
        across = east - west if east >= west else east - west + 360
        self.width, self.height = width, height
        self._longitude, self._latitude = west + across / 2, (south + north) / 2
        self._narrowing = max(math.cos(math.radians(self._latitude)), 0.01)
        least = MIN_SPAN_M / METRES_PER_DEGREE
        self._points_per_degree = FILL * min(
            width / max(across * self._narrowing, least), height / max(north - south, least)
        )

    def place(self, path: Sequence[Position]) -> list[Position]:
        """A path that does not jump at the 180th meridian, on the page."""
        middle = (min(path)[0] + max(path)[0]) / 2
        centre = self._longitude + 360 * round((middle - self._longitude) / 360)
        across, up = self._points_per_degree * self._narrowing, self._points_per_degree
        return [
            (self.width / 2 + (x - centre) * across, self.height / 2 + (y - self._latitude) * up)
            for x, y in path
        ]

    def shows(self, box: Box) -> bool:
        west, south, east, north = box
        corners = [(west, south), (east if east >= west else east + 360, north)]
        (left, bottom), (right, top) = self.place(corners)
        return left < self.width and right > 0 and bottom < self.height and top > 0

    def ground(self) -> Box:
        across = self.width / 2 / self._points_per_degree / self._narrowing
        up = self.height / 2 / self._points_per_degree
        west, east = ((self._longitude + side + 180) % 360 - 180 for side in (-across, across))
        if across >= 180:
            west, east = -180, 180
        return west, max(self._latitude - up, -90), east, min(self._latitude + up, 90)

    def scale_bar(self) -> tuple[float, str]:
        """The length on the page of a round distance, up to a quarter of the map, and its label."""
        metres_per_point = METRES_PER_DEGREE / self._points_per_degree
        most = self.width / 4 * metres_per_point
        power = 10 ** math.floor(math.log10(most))
        metres = max(step * power for step in (1, 2, 5) if step * power <= most * 1.000001)
        label = f"{metres // 1000} km" if metres >= 1000 else f"{metres} m"
        return metres / metres_per_point, label
