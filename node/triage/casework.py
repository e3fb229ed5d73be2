"""What an officer does in a case."""

from talaia.node.alerts.errors import as_bad_request
from talaia.node.triage import rule_sets
from talaia.node.triage.answers import checked_answers, usable
from talaia.node.triage.facts import UNKNOWN
from talaia.node.triage.records import Record, Records, Said
from talaia.wire.api import triage as api
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, Conflict


class Casework:
    """`by` is the officer's account."""

    def __init__(self, records: Records) -> None:
        self._records = records

    def open(self, tx: Transaction, opening: api.Opening, by: str) -> Record:
        case = self._records.new(tx, _one_line(opening.title), drill=opening.drill)
        changes = _take_answers(tx, case, opening.answers, by)
        self._records.save(tx, case, "opened", by, subject=case.rules[-1], changes=changes)
        return case

    def answer(self, tx: Transaction, case: Record, answers: api.Answers, by: str) -> None:
        _require_open(case)
        if changes := _take_answers(tx, case, answers, by):
            self._records.save(tx, case, "answered", by, changes=changes)

    def note(self, tx: Transaction, case: Record, text: str, by: str) -> None:
        if not _one_line(text):
            raise BadRequest("The note is empty.")
        self._records.save(tx, case, "note", by, text=text)

    def override(self, tx: Transaction, case: Record, asked: api.Overriding, by: str) -> None:
        _require_open(case)
        if not (reason := _one_line(asked.reason)):
            raise BadRequest("Give the reason for the override.")
        assessed, old = self._records.state_of(tx, case).phase, case.override
        if old and (old.phase, old.reason, old.assessed) == (asked.phase, reason, assessed):
            return
        case.override = api.Override(
            phase=asked.phase, reason=reason, account=by, at=timestamp(), assessed=assessed
        )
        self._records.save(tx, case, "overridden", by, text=reason)

    def lift_override(self, tx: Transaction, case: Record, by: str) -> None:
        _require_open(case)
        if case.override:
            case.override = None
            self._records.save(tx, case, "override_lifted", by)

    def reassess(self, tx: Transaction, case: Record, by: str) -> None:
        """Answers that the new rules cannot use are kept, and named on the timeline."""
        _require_open(case)
        book, answers = rule_sets.keep_in_force(tx), case.call.officer
        if book.id == case.rules[-1]:
            return
        case.rules = [*(id for id in case.rules if id != book.id), book.id]
        fitting = usable(book, answers)
        lost = [name for name in answers if name not in fitting and answers[name] != UNKNOWN]
        changes = [api.Change(name, None) for name in lost]
        self._records.save(tx, case, "reassessed", by, subject=book.id, changes=changes)

    def set_closed(self, tx: Transaction, case: Record, closed: bool, text: str, by: str) -> None:
        if case.closed != closed:
            case.closed = closed
            self._records.save(tx, case, "closed" if closed else "reopened", by, text=text)


def _take_answers(tx: Transaction, case: Record, given: api.Answers, by: str) -> list[api.Change]:
    with as_bad_request("Nothing was recorded: "):
        answers = checked_answers(rule_sets.stored(tx, case.rules[-1]), given)
    before, changes = case.call.officer, []
    for name, value in answers.items():
        # A question that is put again in vain goes to the back once more.
        if value != before.get(name) or value == UNKNOWN:
            changes.append(api.Change(name, value))
            case.officer.pop(name, None)
            if value is not None:
                case.officer[name] = Said(value, by, timestamp())
    return changes


def _require_open(case: Record) -> None:
    if case.closed:
        raise Conflict(f"The case is closed. Reopen it with `talaia triage reopen {case.id}`.")


def _one_line(text: str) -> str:
    return " ".join(text.replace("\0", " ").split())
