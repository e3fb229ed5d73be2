"""Which open cases seem to be about one vessel.

They are pointed out and never merged, or whoever knows a ship's MMSI could change its case.
"""

from collections.abc import Mapping

import msgspec
import sqlalchemy as sa

from talaia.naming import fold
from talaia.node.triage.facts import UNKNOWN
from talaia.node.triage.records import Record
from talaia.node.triage.tables import cases
from talaia.wire.accounts import holds_any
from talaia.wire.api import triage as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Transaction

# The surest first.
_MARKS = ("mmsi", "call_sign", "vessel_name")
MAX_LINKED = 20


def is_same_vessel(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """The surest mark that both have decides, since many boats share a name."""
    return next(
        (one[mark] == other[mark] for mark in _MARKS if mark in one and mark in other), False
    )


def same_vessel(tx: Transaction, case: Record, account: Account) -> list[api.CaseSummary]:
    if not (marks := _marks(case)):
        return []
    others = sa.select(cases).filter_by(closed=False).where(cases.c.id != case.id)
    found = []
    for row in tx.rows(others.order_by(cases.c.number.desc())):
        other = msgspec.convert(row.record, Record)
        is_alike = other.drill == case.drill and is_same_vessel(marks, _marks(other))
        if is_alike and holds_any(account, other.roles):
            found.append(row.summary)
    return msgspec.convert(found[:MAX_LINKED], list[api.CaseSummary])


def _marks(case: Record) -> dict[str, str]:
    given = {
        name: "".join(filter(str.isalnum, fold(str(said.value)))).lstrip("0")
        for source in (case.ship, case.officer)
        for name, said in source.items()
        if name in _MARKS and said.value != UNKNOWN
    }
    return {name: mark for name, mark in given.items() if mark}
