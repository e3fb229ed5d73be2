"""Which areas of a higher level each area lies in, by geometry alone."""

import math
from collections.abc import Sequence

import msgspec

from talaia.formats.areas.geometry import METRES_PER_DEGREE
from talaia.formats.areas.model import Area

# Levels are simplified separately, so their common borders differ by about this much.
BORDER_TOLERANCE_M = 250
# Two drawings of one area, such as a city that is also a province, differ by less than this factor.
SAME_SIZE = 1.05


class Overlap(msgspec.Struct, frozen=True):
    code: str
    # How much of the lower area lies in the higher one, from 0 to 1.
    share: float


def overlaps(
    areas: Sequence[Area], higher: Sequence[Area], *, tolerance_m: float = BORDER_TOLERANCE_M
) -> dict[str, list[Overlap]]:
    """For each area's code, the higher areas that it lies in, the largest share first.

    A strip narrower than `tolerance_m` is a mismatch of borders, unless it is most of the area.
    """
    import shapely
    from shapely import affinity
    from shapely.geometry import shape

    regions = [shape(region.geometry) for region in higher]
    shapely.prepare(regions)
    index = shapely.STRtree(regions)
    result = {}
    for area in areas:
        own = shape(area.geometry)
        narrowing = math.cos(math.radians((area.bbox[1] + area.bbox[3]) / 2))
        found = []
        for position in index.query(own):
            region = regions[position]
            if not region.intersects(own):
                continue
            common = own if region.covers(own) else own.intersection(region)
            share = min(common.area / own.area, 1.0)
            if share <= 0.5:
                true_to_scale = affinity.scale(common, xfact=narrowing, origin=(0, 0))
                if true_to_scale.buffer(-tolerance_m / 2 / METRES_PER_DEGREE).area == 0:
                    continue
            found.append(Overlap(higher[position].code, share))
        result[area.code] = sorted(found, key=lambda overlap: (-overlap.share, overlap.code))
    return result


def parents(areas: Sequence[Area], higher: Sequence[Area]) -> dict[str, str]:
    """For each area's code, that of the higher area which holds most of it, if one does."""
    return {
        code: found[0].code
        for code, found in overlaps(areas, higher).items()
        if found and found[0].share > 0.5
    }


def mean_surface(level: Sequence[Area]) -> float:
    """What ranks levels: the one with the larger areas is the higher. In square degrees."""
    return sum(map(_surface, level)) / len(level)


def nested(level: Sequence[Area], other: Sequence[Area]) -> dict[str, str]:
    """`parents`, if `other` is the higher level. No area lies in one much smaller than itself."""
    if mean_surface(other) <= mean_surface(level) * SAME_SIZE:
        return {}
    own = {area.code: _surface(area) for area in level}
    higher = {area.code: _surface(area) for area in other}
    return {
        code: parent
        for code, parent in parents(level, other).items()
        if own[code] <= higher[parent] * SAME_SIZE
    }


def _surface(area: Area) -> float:
    from shapely.geometry import shape

    narrowing = math.cos(math.radians((area.bbox[1] + area.bbox[3]) / 2))
    return float(shape(area.geometry).area) * narrowing
