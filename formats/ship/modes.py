"""The operation mode that each kind of component should be in, at each evacuation status."""

import re

# By status. None: the component has no role then, and any mode will do.
MODES: dict[str, tuple[int | None, ...]] = {
    "bracelet": (0, 1, 2, 2, 2, 2),
    "pameas": (0, 1, 1, 1, 1, 1),
    "camera": (0, 1, 1, 1, 1, 1),
    "shm": (0, 1, 1, 1, 1, 1),
    "sst": (0, 1, 1, 1, 1, 1),
    "dss": (0, 1, 1, 1, 1, 1),
    "srap": (0, 1, 2, None, None, None),
    "vdes": (0, 0, 1, 1, 1, 1),
    "vrg": (0, 0, 1, 1, 1, 1),
    "other": (None,) * 6,
}

_NAMES = {
    "bracelet": "sb|(smart ?)?bracelets?",
    "pameas": "pameas",
    "camera": "(smart ?)?cameras?",
    "shm": "shm|ship health monitoring",
    "sst": "sst|(ship )?stability toolkit",
    "dss": "dss|decision support system",
    "srap": "srap|smart risk assessment platform",
    "vdes": "vdes",
    "vrg": "vrg|voyage report generator",
}
_KIND = re.compile("|".join(rf"(?P<{kind}>(?:{names})\b)" for kind, names in _NAMES.items()))


def kind_of(component_id: str) -> str | None:
    """Told by how the ID starts, as in `SB0042`, `camera-01` or `VDES_GW`."""
    found = _KIND.match(" ".join(re.findall("[a-z]+", component_id.lower())))
    return found.lastgroup if found else None


def expected_mode(kind: str | None, status: int) -> int | None:
    return MODES[kind or "other"][status]
