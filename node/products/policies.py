"""Standing sharing policies: who may read a new publication that names no readers."""

from talaia.acl.rules import admitted_units, checked_rules, idle_rule_warnings
from talaia.naming import Name
from talaia.node.core import Core
from talaia.node.products.patterns import Patterns
from talaia.node.products.tables import policies
from talaia.wire.api.products import Admitted, Policy
from talaia.wire.database import Transaction
from talaia.wire.errors import NotFound


class Policies:
    def __init__(self, core: Core, patterns: Patterns) -> None:
        self._core = core
        self._patterns = patterns

    async def all(self) -> list[Policy]:
        rows = await self._core.database.read(lambda tx: tx.find(policies))
        return [Policy(row.pattern, row.rules) for row in sorted(rows)]

    async def set(self, policy: Policy) -> Admitted:
        pattern, rules = self._patterns.parse(policy.pattern), checked_rules(policy.to)

        def store(tx: Transaction) -> None:
            self._remove(tx, pattern.key)
            tx.add(policies, pattern=pattern.text, rules=rules)

        await self._core.database.write(store)
        return self.preview(rules)

    async def remove(self, text: str) -> None:
        key = self._patterns.stored(text).key
        if not await self._core.database.write(lambda tx: self._remove(tx, key)):
            raise NotFound(f"There is no policy for {text!r}. See `talaia policy list`.")

    async def rules_for(self, name: Name) -> list[str] | None:
        """The rules of every policy that applies, or None if none does."""
        applying = [p for p in await self.all() if self._patterns.stored(p.pattern).matches(name)]
        return checked_rules(rule for p in applying for rule in p.to) if applying else None

    def preview(self, rules: list[str]) -> Admitted:
        known = self._core.roster.readers()
        units = admitted_units(self._core.identity.unit, rules, known)
        return Admitted(units, idle_rule_warnings(self._core.identity.unit, rules, known))

    def _remove(self, tx: Transaction, key: str) -> int:
        same = [row for row in tx.find(policies) if self._patterns.stored(row.pattern).key == key]
        return sum(tx.remove(policies, pattern=row.pattern) for row in same)
