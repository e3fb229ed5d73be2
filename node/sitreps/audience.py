"""Which other units a report goes to, and which of their users it is for."""

from collections.abc import Sequence

from talaia.acl.rules import Reader, decide, idle_rule_warnings
from talaia.naming import fold


def audience(
    owner: str, rules: Sequence[str], roles: Sequence[str], known: Sequence[Reader]
) -> dict[str, tuple[str, ...]]:
    """The roles at each unit. A role in a rule takes the place of the report's own."""
    grants = {one.unit: decide(owner, rules, one) for one in known if one.unit != owner}
    return {unit: grant.roles or tuple(roles) for unit, grant in grants.items() if grant}


def audience_warnings(
    owner: str, rules: Sequence[str], roles: Sequence[str], known: Sequence[Reader]
) -> list[str]:
    """A report that arrives where nobody has its role is read by nobody."""
    wanted = audience(owner, rules, roles, known)
    unread = sorted(
        one.unit
        for one in known
        if wanted.get(one.unit) and one.roles.isdisjoint(map(fold, wanted[one.unit]))
    )
    warnings = idle_rule_warnings(owner, rules, known)
    if unread:
        warnings.append(f"No user is known to have that role at: {', '.join(unread)}.")
    return warnings
