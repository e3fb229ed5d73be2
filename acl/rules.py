"""Access rules, and the one check that the catalogue and every owner both make."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from talaia.acl.cards import EVERYONE, UnitCard
from talaia.acl.errors import BadRule
from talaia.naming import NamingError, decode, encode, fold

MAX_RULES = 1000
MAX_RULE_CHARACTERS = 1000


@dataclass(frozen=True, slots=True)
class Reader:
    """A unit as rules see it: the folded `attribute=value` pairs that are true of it."""

    unit: str
    facts: frozenset[tuple[str, str]]
    # The members of each of its workgroups, by folded ID.
    workgroups: Mapping[str, Container[str]]
    # The role names that it has announced, folded. They serve only to warn of a misspelling.
    roles: frozenset[str]

    @classmethod
    def of(
        cls,
        card: UnitCard,
        workgroups: Mapping[str, Container[str]] | None = None,
        roles: Iterable[str] = (),
    ) -> "Reader":
        facts = {
            (name, fold(value)) for name, values in card.attributes.items() for value in values
        }
        facts.add(("unit", fold(card.unit)))
        folded = {fold(group): members for group, members in (workgroups or {}).items()}
        return cls(card.unit, frozenset(facts), folded, frozenset(map(fold, roles)))


@dataclass(frozen=True, slots=True)
class Rule:
    text: str
    conditions: frozenset[tuple[str, str]]
    workgroups: frozenset[str]
    role: str | None

    def admits(self, owner: str, reader: Reader) -> bool:
        # An owner outside a workgroup does not hear of removals, and so could not enforce them.
        return self.conditions <= reader.facts and all(
            owner in reader.workgroups.get(group, ()) for group in self.workgroups
        )


@dataclass(frozen=True, slots=True)
class Grant:
    """Leave to read: for all of a unit's users, or only for those with one of `roles`."""

    roles: tuple[str, ...] = ()

    def covers(self, other: "Grant") -> bool:
        """Whether everyone whom `other` lets read is let by this grant too."""
        return not self.roles or (bool(other.roles) and set(other.roles) <= set(self.roles))


def decide(owner: str, rules: Iterable[str], reader: Reader) -> Grant | None:
    """What the reader may do with a product of `owner`. None means that it must not learn of it."""
    if reader.unit == owner:
        return Grant()
    roles = {rule.role for rule in map(parse_rule, rules) if rule.admits(owner, reader)}
    if not roles:
        return None
    return Grant() if None in roles else Grant(tuple(sorted(filter(None, roles))))


def admitted_units(owner: str, rules: Sequence[str], readers: Iterable[Reader]) -> list[str]:
    return sorted(r.unit for r in readers if r.unit != owner and decide(owner, rules, r))


def checked_rules(texts: Iterable[str]) -> list[str]:
    """The rules, trimmed and without repeats. Raises BadRule if one cannot be read."""
    rules: dict[str, None] = {}
    for text in dict.fromkeys(texts):
        rules[parse_rule(text).text] = None
        if len(rules) > MAX_RULES:
            raise BadRule(
                f"A product has at most {MAX_RULES} rules. Use attributes to name many units."
            )
    return list(rules)


def idle_rule_warnings(owner: str, rules: Iterable[str], readers: Iterable[Reader]) -> list[str]:
    """A rule that admits nobody is usually misspelt, but it may be meant for a unit yet to join."""
    known, warnings = list(readers), []
    for rule in map(parse_rule, rules):
        admitted = [reader for reader in known if rule.admits(owner, reader)]
        if not admitted:
            advice = ", and that this unit is in the workgroup" if rule.workgroups else ""
            warnings.append(
                f"The rule {rule.text!r} admits no known unit. Check its spelling{advice}."
            )
        elif rule.role and not any(rule.role in reader.roles for reader in admitted):
            warnings.append(f"No unit that {rule.text!r} admits has announced that role.")
    return warnings


def rule_for(unit: str, role: str | None = None) -> str:
    return encode(unit) if role is None else f"unit={encode(unit)}/role={encode(role)}"


@lru_cache(maxsize=65536)
def parse_rule(text: str) -> Rule:
    text = text.strip()
    if len(text) > MAX_RULE_CHARACTERS:
        raise BadRule(f"An access rule has at most {MAX_RULE_CHARACTERS} characters.")
    # Word processors put in no-break spaces, which compare as any other space.
    if not fold(text).isprintable() or len(text.splitlines()) > 1:
        raise BadRule(f"The access rule {text!r} holds a control character. Retype it.")
    if not text.strip("/ "):
        raise BadRule("An access rule is empty. Give `everyone`, a unit's ID or `country=FR`.")
    try:
        # Without a condition the whole text is an ID, slashes and all.
        parts = [part for part in text.split("/") if part.strip()] if "=" in text else [text]
        pairs = [_condition(part, text) for part in parts]
    except NamingError as error:
        raise BadRule(f"The access rule {text!r} cannot be read: {error}") from error
    roles = {value for name, value in pairs if name == "role"}
    if len(roles) > 1:
        raise BadRule(f"The rule {text!r} names several roles. Write one rule for each.")
    if all(name == "role" for name, _ in pairs):
        raise BadRule(
            f"The rule {text!r} names a role but no units. "
            f"Write `country=FR/{text}`, or `everyone/{text}` if you mean every unit."
        )
    conditions = frozenset(pair for pair in pairs if pair[0] not in ("role", "workgroup", ""))
    workgroups = frozenset(value for name, value in pairs if name == "workgroup")
    return Rule(text, conditions, workgroups, roles.pop() if roles else None)


def _condition(part: str, rule: str) -> tuple[str, str]:
    if "=" not in part:
        unit = fold(decode(part))
        return ("", EVERYONE) if unit == EVERYONE else ("unit", unit)
    name, _, value = part.partition("=")
    if name.rstrip().endswith("!") or set(part) & set("<>{}|") or "=" in value:
        raise BadRule(
            f"The access rule {rule!r} cannot be read at {part.strip()!r}. "
            "Write conditions as `attribute=value`, joined by `/`, and one rule per alternative."
        )
    name, value = fold(decode(name)), fold(decode(value))
    if not name or not value:
        raise BadRule(f"The access rule {rule!r} has a condition with an empty side.")
    return name, value
