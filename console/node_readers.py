"""Choosing readers, and seeing whom the choice admits before it takes effect."""

from collections.abc import Sequence
from dataclasses import dataclass

from talaia.acl.cards import EVERYONE
from talaia.acl.encoding import short_hash
from talaia.acl.rules import checked_rules, parse_rule, rule_for
from talaia.console.scenario_view import name_of
from talaia.console.visits import Mistake, Visit
from talaia.naming import encode
from talaia.node.products.routes import OwnerRoutes
from talaia.node.routes import NodeRoutes
from talaia.node.workgroups.routes import WorkgroupRoutes


@dataclass(frozen=True)
class Choices:
    """Rules that take one tick. Those in the lists come with their labels."""

    units: list[tuple[str, str]]
    groups: list[tuple[str, str]]
    workgroups: list[tuple[str, str]]

    def others(self, rules: Sequence[str]) -> list[str]:
        offered = {EVERYONE, *(rule for rule, _ in (*self.units, *self.groups, *self.workgroups))}
        return [rule for rule in rules if rule not in offered]


@dataclass(frozen=True)
class Audience:
    """`units` gives, for each unit that is admitted, the only roles that may read, if any."""

    rules: list[str]
    units: dict[str, list[str]]
    left_out: list[str]
    warnings: list[str]

    @property
    def digest(self) -> str:
        facts = (f"{unit} {roles}" for unit, roles in self.units.items())
        return short_hash("talaia/audience/v1", *sorted(self.rules), "", *facts, length=16)


async def choices(visit: Visit) -> Choices:
    units = [
        unit
        for unit in await visit.call(NodeRoutes.list_units)
        if unit.unit != visit.backend.unit and not unit.suspended
    ]
    attributes = {
        (name, value)
        for unit in units
        for name, values in unit.attributes.items()
        for value in values
    }
    return Choices(
        sorted((rule_for(unit.unit), unit.unit) for unit in units),
        [
            (f"{encode(name)}={encode(value)}", f"{name}: {value}")
            for name, value in sorted(attributes)
        ],
        [
            (f"workgroup={group.id}", name_of(visit, group))
            for group in await visit.call(WorkgroupRoutes.list_workgroups)
            if visit.backend.unit in group.members and not group.closed
        ],
    )


def chosen_rules(visit: Visit) -> list[str]:
    with visit.field("rules"):
        return checked_rules([*visit.texts("to"), *visit.texts("rules")])


async def audience(visit: Visit, rules: list[str]) -> Audience:
    async def admitted_as(role: str | None) -> list[str]:
        some = [rule for rule in rules if parse_rule(rule).role == role]
        return (await visit.call(OwnerRoutes.preview_readers, body={"to": some})).readers

    admitted = await visit.call(OwnerRoutes.preview_readers, body={"to": rules})
    units: dict[str, list[str]] = {unit: [] for unit in admitted.readers}
    whole = set(await admitted_as(None))
    for role in sorted({role for rule in rules if (role := parse_rule(rule).role)}):
        for unit in set(await admitted_as(role)) - whole:
            units.setdefault(unit, []).append(role)
    known = [unit.unit for unit in await visit.call(NodeRoutes.list_units) if not unit.suspended]
    left_out = sorted(set(known) - set(units) - {visit.backend.unit})
    return Audience(rules, units, left_out, admitted.warnings)


async def require_seen(visit: Visit, rules: list[str]) -> None:
    """The form says what it showed. A quick click, or a unit that has joined, may outrun that."""
    if (await audience(visit, rules)).digest != visit.text("seen"):
        raise Mistake(
            visit.gettext("The list of readers has changed. Check it, and confirm again.")
        )
