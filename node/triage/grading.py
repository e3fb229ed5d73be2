"""From totals to phases, sharply and by degrees."""

from talaia.node.triage.rulebook import Thresholds
from talaia.wire.api.triage import PHASES, Level, Phase


def phase_of(total: int, thresholds: Thresholds) -> Phase:
    if total <= thresholds.distress:
        return "distress"
    return "alert" if total <= thresholds.alert else "uncertainty"


def worst(*phases: Phase) -> Phase:
    return max(phases, key=PHASES.index)


def membership(total: int, thresholds: Thresholds) -> dict[Phase, float]:
    """Trapezoids that add up to 1, and cross halfway between a threshold and the next total."""

    def within(limit: int) -> float:
        share = (limit + 1 + thresholds.overlap - total) / (2 * thresholds.overlap + 1)
        return round(min(1.0, max(0.0, share)), 2)

    distress, alert_or_worse = within(thresholds.distress), within(thresholds.alert)
    return {
        "distress": distress,
        "alert": round(alert_or_worse - distress, 2),
        "uncertainty": round(1 - alert_or_worse, 2),
    }


def is_on_boundary(total: int, thresholds: Thresholds) -> bool:
    limits = (thresholds.distress, thresholds.alert)
    return any(-thresholds.overlap < total - limit <= thresholds.overlap for limit in limits)


def urgency(total: int, lightest: int, heaviest: int) -> dict[Level, float]:
    """Triangles over a group's possible totals. The most urgent comes first, and so wins a tie."""
    share = (heaviest - total) / (heaviest - lightest) if heaviest > lightest else 0.5
    high, low = round(max(0.0, 2 * share - 1), 2), round(max(0.0, 1 - 2 * share), 2)
    return {"high": high, "medium": round(1 - high - low, 2), "low": low}
