"""The local API for the rules, for assessing without a case, and for the console's menu."""

import asyncio

from talaia.naming import fold
from talaia.node.alerts.errors import as_bad_request
from talaia.node.core import Core
from talaia.node.triage import rule_sets
from talaia.node.triage.answers import checked_answers
from talaia.node.triage.assessing import Call, assess
from talaia.node.triage.rulebook import Rulebook, built_in, read_rulebook
from talaia.wire.api import triage as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Transaction
from talaia.wire.routes import route
from talaia.wire.tables import read_state, write_state

RESCUE_DISCIPLINES = ("sar", "search and rescue", "rescue", "coastguard", "coast guard")
_PINNED = "triage_pinned"


def pin_unless_chosen(tx: Transaction) -> None:
    """A unit that opens cases or loads rules of its own does search and rescue."""
    if read_state(tx, _PINNED) is None:
        write_state(tx, _PINNED, True)


class RuleRoutes:
    def __init__(self, core: Core, language: str) -> None:
        self._database = core.database
        self._identity = core.identity
        self._language = language

    @route("POST", "/api/v1/triage/assess", "viewer")
    async def assess_call(self, body: api.Answering, query: api.Reading) -> api.Assessment:
        """Assess answers under the rules in force. Nothing is stored."""

        def read(tx: Transaction) -> api.Assessment:
            book = rule_sets.stored(tx, rule_sets.id_in_force(tx))
            with as_bad_request():
                call = Call(officer=checked_answers(book, body.answers))
            return assess(book, call, query.language or self._language)

        return await self._database.read(read)

    @route("GET", "/api/v1/triage/rules", "viewer")
    async def show_triage_rules(self, query: api.WhichRules) -> api.RuleSet:
        """The rules in force, or those with this `id`, under which a case was assessed."""
        return await self._database.read(lambda tx: rule_sets.describe(tx, query.id))

    @route("POST", "/api/v1/triage/rules/check", "operator", changes=False)
    async def check_triage_rules(self, body: api.RuleText) -> api.RuleSet:
        """Check a rule file without loading it. An error names the line."""
        return (await _read(body.text)).described()

    @route("PUT", "/api/v1/triage/rules", "operator")
    async def load_triage_rules(self, caller: Account, body: api.RuleText) -> api.RuleSet:
        """Put a rule file in force for new cases. Open cases keep theirs until reassessed."""
        return await self._load(await _read(body.text), caller)

    @route("DELETE", "/api/v1/triage/rules", "operator")
    async def reset_triage_rules(self, caller: Account) -> api.RuleSet:
        """Return to the built-in rules."""
        return await self._load(await asyncio.to_thread(built_in), caller)

    @route("GET", "/api/v1/triage/menu", "viewer")
    async def show_triage_menu(self) -> api.Menu:
        """Until it is set, it follows the `discipline` on the unit's card."""
        pinned = await self._database.read(lambda tx: read_state(tx, _PINNED))
        disciplines = self._identity.card.attributes.get("discipline", ())
        rescues = any(fold(each) in RESCUE_DISCIPLINES for each in disciplines)
        return api.Menu(rescues if pinned is None else pinned)

    @route("PUT", "/api/v1/triage/menu", "operator")
    async def set_triage_menu(self, body: api.Menu) -> api.Menu:
        """Say whether the console lists triage even while no case is open."""
        await self._database.write(lambda tx: write_state(tx, _PINNED, body.pinned))
        return body

    async def _load(self, book: Rulebook, caller: Account) -> api.RuleSet:
        def load(tx: Transaction) -> api.RuleSet:
            pin_unless_chosen(tx)
            loaded = rule_sets.load(tx, book, caller.name)
            rule_sets.forget_unused(tx)
            return loaded

        return await self._database.write(load)


async def _read(text: str) -> Rulebook:
    with as_bad_request("Mend the rules: "):
        return await asyncio.to_thread(read_rulebook, text)
