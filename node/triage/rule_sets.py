"""The rules in force, and the earlier ones that cases still use."""

import sqlalchemy as sa

from talaia.node.triage.rulebook import Rulebook, built_in, read_rulebook
from talaia.node.triage.tables import cases, rule_sets
from talaia.wire.api.triage import RuleSet
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import NotFound
from talaia.wire.tables import read_state, write_state

_IN_FORCE = "triage_rules"


def id_in_force(tx: Transaction) -> str:
    return str(read_state(tx, _IN_FORCE) or built_in().id)


def stored(tx: Transaction, id: str) -> Rulebook:
    if id == built_in().id:
        return built_in()
    row = tx.get(rule_sets, id=id)
    if row is None:
        raise NotFound(f"There are no rules {id!r}. See `talaia triage rules show`.")
    return read_rulebook(row.text)


def keep_in_force(tx: Transaction) -> Rulebook:
    """For a case to use. Even the built-in rules are stored, since an upgrade may change them."""
    book = stored(tx, id_in_force(tx))
    tx.put(rule_sets, id=book.id, text=book.text)
    return book


def describe(tx: Transaction, id: str | None = None) -> RuleSet:
    shown = stored(tx, id or id_in_force(tx)).described()
    if row := tx.get(rule_sets, id=shown.id):
        shown.account, shown.at = row.account, row.at
    return shown


def load(tx: Transaction, book: Rulebook, account: str) -> RuleSet:
    """With the built-in rules in force, new cases follow them through upgrades."""
    is_own = book.id != built_in().id
    write_state(tx, _IN_FORCE, book.id if is_own else "")
    if is_own:
        tx.put(rule_sets, id=book.id, text=book.text, account=account, at=timestamp())
    return describe(tx)


def forget_unused(tx: Transaction) -> None:
    """Rules stay for as long as any case was ever assessed under them."""
    rows = tx.rows(sa.select(cases.c.record))
    used = {id_in_force(tx), *(id for row in rows for id in row.record["rules"])}
    for row in tx.rows(sa.select(rule_sets.c.id)):
        if row.id not in used:
            tx.remove(rule_sets, id=row.id)
