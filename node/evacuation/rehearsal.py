"""An evacuation with no node: the same rules and code, run in memory."""

from collections.abc import Iterable

from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.people import Person
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import Policy


def rehearse(
    plan: Plan,
    policy: Policy,
    people: Iterable[Person],
    blocked: Iterable[str] = (),
    emergency: str | None = None,
    drill: bool = False,
) -> Muster:
    """Muster everyone, then block the zones: only those whom that affects get another route."""
    muster = Muster(plan, policy)
    for person in people:
        muster.register(person)
    muster.set_status(2, emergency, drill)
    muster.settle()
    for zone in blocked:
        muster.set_blocked(zone, True)
    muster.settle()
    return muster
