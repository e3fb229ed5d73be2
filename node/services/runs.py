"""The record of a run, which caller and provider both keep."""

from talaia.node.services.tables import runs
from talaia.wire.api.services import Run, RunState
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.protocol.services import Progressed

# A run only ever moves up, so news of it may arrive in any order.
STAGE: dict[RunState, int] = {
    "sent": 0,
    "queued": 1,
    "running": 2,
    "done": 3,
    "failed": 3,
    "cancelled": 3,
}


def advance(tx: Transaction, news: Progressed) -> bool:
    """Returns whether that was a step forward."""
    row = tx.find(runs, id=news.run)[0]
    if STAGE[news.state] <= STAGE[row.state]:
        return False
    tx.change(runs, number=row.number, state=news.state, detail=news.detail, result=news.result)
    return True


def show_run(row: Row) -> Run:
    fields = {name: getattr(row, name) for name in Run.__struct_fields__ if name != "at"}
    return Run(**fields, at=timestamp(row.at))
