"""Who gets an alert, and on which channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from talaia.acl.cards import EVERYONE
from talaia.acl.rules import Reader, decide, idle_rule_warnings, parse_rule, rule_for
from talaia.formats import cap
from talaia.naming import fold
from talaia.node.alerts.channels import FEED, FIELD, UNITS, Outlet
from talaia.node.alerts.items import Content
from talaia.wire.api.accounts import ROLES
from talaia.wire.api.alerts import Format


class Recipient(NamedTuple):
    channel: str
    target: str = ""
    format: Format = "cap"
    # At another unit or in the field. None of them: every account.
    roles: tuple[str, ...] = ()


class Surroundings(NamedTuple):
    unit: str
    duties: Sequence[str]
    readers: Sequence[Reader]
    outlets: Sequence[Outlet]
    signs: bool


@dataclass
class Audience:
    recipients: list[Recipient] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def audience_of(content: Content, around: Surroundings, earlier: Sequence[Recipient]) -> Audience:
    """`earlier` had the messages that this one refers to."""
    draft, routing = content
    rules, groups = _rules_and_groups(content, around)
    known = {*map(fold, around.duties), *ROLES}
    audience = Audience(warnings=idle_rule_warnings(around.unit, rules, around.readers))
    audience.warnings += [
        f"{group!r} is neither a unit nor the duty of any account here. Check its spelling."
        for group in groups
        if fold(group) not in known
    ]
    possible = [*_units(rules, around), *_field(draft, rules, groups, around)]
    is_public = draft.scope == "Public"
    if is_public and draft.status != "Draft":
        possible.append(Recipient(FEED, format="signed" if around.signs else "cap"))
    for outlet in around.outlets:
        if is_public or outlet.settings.non_public:
            possible += [Recipient(outlet.name, t, outlet.settings.format) for t in outlet.targets]
    chosen = routing.channels
    audience.recipients = [each for each in possible if not chosen or each.channel in chosen]
    used = {each.channel for each in audience.recipients}
    why = "has no recipient for it" if is_public else "is public, or has no recipient for it"
    audience.warnings += [f"The channel {name} {why}." for name in chosen if name not in used]
    _follow(audience, draft, _still_there(earlier, around))
    return audience


def _rules_and_groups(content: Content, around: Surroundings) -> tuple[list[str], list[str]]:
    """An address is a unit or an access rule if it can be, and else a group of our own people."""
    units = {fold(reader.unit): reader.unit for reader in around.readers}
    rules, groups = list(content.routing.to), list(content.routing.roles)
    for address in cap.split_list(content.draft.addresses):
        if fold(address) in units:
            rules.append(rule_for(units[fold(address)]))
        elif "=" in address or fold(address) == EVERYONE:
            rules.append(address)
        elif fold(address):
            groups.append(address)
    return rules, groups


def _units(rules: list[str], around: Surroundings) -> Iterator[Recipient]:
    for reader in sorted(around.readers, key=lambda reader: reader.unit):
        if reader.unit != around.unit and (grant := decide(around.unit, rules, reader)):
            yield Recipient(UNITS, reader.unit, roles=grant.roles)


def _field(
    draft: cap.Draft, rules: list[str], groups: list[str], around: Surroundings
) -> Iterator[Recipient]:
    roles = set(map(fold, groups))
    if draft.scope == "Public":
        yield Recipient(FIELD, roles=tuple(sorted(roles)))
        return
    for us in (reader for reader in around.readers if reader.unit == around.unit):
        # An owner is granted everything, so the rules are put to this unit as to any other.
        ours = [rule for rule in map(parse_rule, rules) if rule.admits(around.unit, us)]
        if any(rule.role is None for rule in ours):
            yield Recipient(FIELD)
            return
        roles |= {rule.role for rule in ours if rule.role}
    if roles:
        yield Recipient(FIELD, roles=tuple(sorted(roles)))


def _still_there(earlier: Sequence[Recipient], around: Surroundings) -> list[Recipient]:
    """Less suspended units, removed channels and people who have unsubscribed."""
    formats: dict[tuple[str, str], Format] = {(UNITS, r.unit): "cap" for r in around.readers}
    formats |= {(FIELD, ""): "cap", (FEED, ""): "signed" if around.signs else "cap"}
    formats |= {(o.name, t): o.settings.format for o in around.outlets for t in o.targets}
    return [each._replace(format=formats[each[:2]]) for each in earlier if each[:2] in formats]


def _follow(audience: Audience, draft: cap.Draft, earlier: list[Recipient]) -> None:
    """An ending reaches all who had the alert. An update says more, so only its own addresses."""
    now = {each[:2]: each for each in audience.recipients}
    if draft.kind in ("Cancel", "AllClear"):
        for each in earlier:
            other = now.get(each[:2], each)
            roles = sorted({*each.roles, *other.roles}) if each.roles and other.roles else []
            now[each[:2]] = each._replace(roles=tuple(roles))
        audience.recipients = list(now.values())
    elif left_out := sorted(
        {each.target or each.channel for each in earlier if each[:2] not in now}
    ):
        audience.warnings.append(
            f"These had the earlier alert and will not get this update: {', '.join(left_out[:20])}."
        )
