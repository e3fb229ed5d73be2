"""Loading an evacuation from the database, and saving its changes."""

import functools
import logging
from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from talaia.formats.errors import FormatError
from talaia.formats.tables import clean_cell
from talaia.node.evacuation import tables
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.people import Person
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import Policy, packaged_policy
from talaia.node.evacuation.state import Draft, Sent, Situation, State, Task, private_thread
from talaia.node.evacuation.wording import remember
from talaia.wire.api.evacuation import Line, ShipPlan
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.tables import read_state, write_state

log = logging.getLogger("talaia")

# Of earlier evacuations, on a ship that never ends its voyage. The current one is kept whole.
KEPT_ROWS = 1_000_000
_SITUATION = "evacuation"
_encode = msgspec.json.Encoder().encode
_person, _state = msgspec.json.Decoder(Person).decode, msgspec.json.Decoder(State).decode
_task, _draft = msgspec.json.Decoder(Task).decode, msgspec.json.Decoder(Draft).decode


def load(tx: Transaction) -> Muster:
    documents = {row.name: row.content for row in tx.find(tables.documents)}
    plan = msgspec.json.decode(documents.get("plan", '{"zones":[],"links":[]}'), type=ShipPlan)
    situation = msgspec.convert(read_state(tx, _SITUATION, {}), Situation)
    muster = Muster(Plan(plan), _policy(documents.get("policy")), situation)
    for id, _, person, state in tx.rows(sa.select(tables.people).order_by(tables.people.c.id)):
        muster.people[id], muster.states[id] = _person(person), _state(state)
    for row in tx.rows(sa.select(tables.tasks).filter_by(open=True).order_by("number")):
        muster.tasks[row.number] = task = _task(row.task)
        for index, id in ((muster.task_about, task.person), (muster.task_held, task.crew)):
            if id is not None:
                index[id] = task.number
    shared = functools.cache(_draft)
    recent = sa.select(tables.messages).where(tables.messages.c.number > situation.old_messages)
    for number, id, at, draft in tx.rows(recent.order_by("number")):
        muster.inbox[id] = remember(muster.inbox.get(id, ()), Sent(number, at, shared(draft)))
    return muster


def save(tx: Transaction, muster: Muster) -> None:
    changes, people = muster.changes, tables.people
    write_state(tx, _SITUATION, msgspec.to_builtins(muster.situation))
    _remove(tx, people.c.id, [*changes.removed, *changes.registered])
    _remove(tx, tables.messages.c.person, list(changes.removed))
    _remove(tx, tables.lines.c.thread, [private_thread(id) for id in changes.removed])
    new = changes.registered & muster.people.keys()
    tx.add_many(
        people,
        [
            {"id": p.id, "crew": p.crew, "person": _json(p), "state": _json(muster.states[p.id])}
            for p in map(muster.people.__getitem__, sorted(new))
        ],
    )
    if changed := sorted((changes.people - new) & muster.people.keys()):
        update = sa.update(people).where(people.c.id == sa.bindparam("who"))
        tx.connection.execute(
            update, [{"who": id, "state": _json(muster.states[id])} for id in changed]
        )
    _remove(tx, tables.tasks.c.number, list(changes.tasks))
    tx.add_many(
        tables.tasks,
        [
            {"number": number, "open": number in muster.tasks, "task": _json(task)}
            for number, task in changes.tasks.items()
        ],
    )
    shared = functools.cache(_json)
    tx.add_many(
        tables.messages,
        [
            {"number": sent.number, "person": id, "at": sent.at, "draft": shared(sent.draft)}
            for id, sent in changes.sent()
        ],
    )
    tx.add_many(tables.lines, [said._asdict() | {"at": muster.now} for said in changes.lines])
    if changes.announcing:
        _prune(tx, muster.situation)


def keep_document(tx: Transaction, name: str, content: str | None) -> None:
    tx.remove(tables.documents, name=name)
    if content is not None:
        tx.add(tables.documents, name=name, content=content)


def erase_voyage(tx: Transaction) -> None:
    for table in (tables.people, tables.tasks, tables.messages, tables.lines):
        tx.remove(table)
    write_state(tx, _SITUATION, {})


def head_count(tx: Transaction) -> tuple[int, int] | None:
    """Passengers and crew."""
    aboard, crew = tx.count(tables.people), tx.count(tables.people, tables.people.c.crew)
    return (aboard - crew, crew) if aboard else None


def messages_to(tx: Transaction, id: str) -> list[Sent]:
    rows = tx.rows(sa.select(tables.messages).filter_by(person=id).order_by("number"))
    return [Sent(row.number, row.at, _draft(row.draft)) for row in rows]


def lines(tx: Transaction, thread: str | None, limit: int, after: int = 0) -> list[Line]:
    """The latest, oldest first."""
    number = tables.lines.c.number
    wanted = sa.select(tables.lines).where(number > after).order_by(number.desc()).limit(limit)
    rows = tx.rows(wanted if thread is None else wanted.filter_by(thread=clean_cell(thread)))
    return [
        Line(
            number=row.number,
            at=timestamp(row.at),
            thread=row.thread,
            person=row.person,
            author=row.author,
            text=row.text,
            rule=row.rule,
        )
        for row in reversed(rows)
    ]


def has_line(tx: Transaction, thread: str, person: str, nonce: str) -> bool:
    return bool(
        nonce and tx.get(tables.lines, thread=clean_cell(thread), person=person, nonce=nonce)
    )


def _policy(text: str | None) -> Policy:
    try:
        return packaged_policy() if text is None else Policy(text)
    except FormatError as error:
        log.error("The ship's evacuation policy no longer reads, so Talaia's is used: %s", error)
        return packaged_policy()


def _json(value: object) -> str:
    return _encode(value).decode()


def _remove(tx: Transaction, column: sa.Column[object], keys: Sequence[object]) -> None:
    for start in range(0, len(keys), 1000):
        tx.run(sa.delete(column.table).where(column.in_(keys[start : start + 1000])))


def _prune(tx: Transaction, now: Situation) -> None:
    for table, old in ((tables.messages, now.old_messages), (tables.lines, now.old_lines)):
        tx.run(sa.delete(table).where(table.c.number <= old - KEPT_ROWS))
    is_old = tables.tasks.c.number <= now.tasks - KEPT_ROWS
    tx.run(sa.delete(tables.tasks).where(is_old).filter_by(open=False))
