"""Writing publications. All that arrive while one commit is under way share the next.

A batch reads the rows that it may touch with one statement, decides in memory, and writes each
table with one more. So the cost of a commit is spread over the batch, and so is that of the SQL.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, cast

import sqlalchemy as sa
from msgspec.structs import asdict

from talaia.acl.manifests import owner_prefix
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications.change_log import Change, Entries, Place
from talaia.catalogue.tables import new_stamp, publications
from talaia.naming import Name, Term, Vocabulary
from talaia.wire.bulk import among, insert_all, listed
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import as_refusal
from talaia.wire.lexicon import Lexicon, name_digest
from talaia.wire.protocol.publications import ProductRecord

_WANTED = sa.select(publications).where(
    among(publications.c.id, "ids") | among(publications.c.name_digest, "digests")
)


class Stored(NamedTuple):
    """A row of `publications`."""

    id: str
    unit: str
    revision: int
    name: str
    name_digest: str
    version: int
    published_at: str
    rules: list[str]
    withdrawn: bool
    manifest: str | None
    position: int
    stamp: int
    ended_at: float | None


class Subject(NamedTuple):
    """What a write is about: the product with this ID, or those of the unit with this name."""

    unit: str
    id: str
    name: Name
    digest: str
    vocabulary: Vocabulary

    @classmethod
    def of(cls, unit: str, product: str, name: Name, vocabulary: Vocabulary) -> "Subject":
        return cls(unit, product, name, digest_of(unit, name), vocabulary)

    def under(self, vocabulary: Vocabulary) -> "Subject":
        """The vocabulary may have changed while the write waited for its turn."""
        if vocabulary is self.vocabulary:
            return self
        name = Name.parse(self.name.text, vocabulary, owner=self.unit, lenient=True)
        return Subject.of(self.unit, self.id, name, vocabulary)


def digest_of(unit: str, name: Name) -> str:
    """With the owner's prefix, since a thousand units may all publish `Situation`."""
    return owner_prefix(unit) + name_digest(name)


class Written(NamedTuple):
    """What a batch has added to the change log, each change with the row as it left it."""

    after: Place
    changes: Sequence[tuple[Change, Row | None]]
    # By product, as they were read under the vocabulary with these additions.
    names: Mapping[str, Name]
    terms: Sequence[Term]

    @property
    def end(self) -> Place:
        return Place(*self.changes[-1][0][:2]) if self.changes else self.after


class Batch:
    def __init__(self, tx: Transaction, subjects: Sequence[Subject]) -> None:
        self._tx = tx
        self._changes = Entries(tx)
        self._rows: dict[str, Row] = {}
        self._named: dict[str, set[str]] = defaultdict(set)
        self._saved: dict[str, Stored] = {}
        self._names: dict[str, Name] = {}
        self._to_tell: list[tuple[str, str]] = []
        ids, digests = listed(s.id for s in subjects), listed(s.digest for s in subjects)
        for row in tx.rows(_WANTED, ids=ids, digests=digests):
            self._hold(row)

    def get(self, product: str) -> Row | None:
        return self._rows.get(product)

    def named(self, subject: Subject) -> list[Row]:
        """In force first, then newest. There are several only where an alias has made names one."""
        rows = (self._rows[product] for product in self._named.get(subject.digest, ()))
        same = (row for row in rows if row.name_digest == subject.digest)
        return sorted(same, key=lambda row: (row.withdrawn, -row.position))

    def save(self, subject: Subject, record: ProductRecord, *, tell_owner: bool) -> Row:
        unit, old = subject.unit, self._rows.get(record.id)
        if old is not None and old.version == record.version and not old.withdrawn:
            self._changes.add("publication", unit, record.id, before=old.rules)
            position = old.position
        else:
            moved_from = None if old is None else old.position
            position = self._changes.add("publication", unit, record.id, moved_from=moved_from)
        stored = self._saved[record.id] = Stored(
            unit=unit,
            name_digest=subject.digest,
            position=position,
            stamp=new_stamp(),
            ended_at=time.time() if record.withdrawn else None,
            **asdict(record),
        )
        self._names[record.id] = subject.name
        if tell_owner:
            self._to_tell.append((unit, record.id))
        return self._hold(cast(Row, stored))

    def store(self, events: EventLog) -> None:
        self._changes.store()
        rows = [stored._asdict() for stored in self._saved.values()]
        insert_all(self._tx, publications, rows, replace=True)
        events.append(self._tx, "product", self._to_tell)

    def written(self, terms: Sequence[Term]) -> Written:
        changes = [(change, self._rows[change.subject]) for change in self._changes.added]
        return Written(self._changes.after, changes, self._names, terms)

    def _hold(self, row: Row) -> Row:
        self._rows[row.id] = row
        self._named[row.name_digest].add(row.id)
        return row


class Write(NamedTuple):
    """`decide` gives the row as it is afterwards. It may refuse, but only before it saves."""

    subject: Subject
    decide: Callable[[Batch, Subject], Row]


def write_all(
    tx: Transaction, writes: Sequence[Write], lexicon: Lexicon, events: EventLog
) -> tuple[list[Row | Exception], Written]:
    added, vocabulary = lexicon.current(tx)
    subjects = [write.subject.under(vocabulary) for write in writes]
    batch = Batch(tx, subjects)
    outcomes: list[Row | Exception] = []
    for write, subject in zip(writes, subjects, strict=True):
        try:
            outcomes.append(write.decide(batch, subject))
        except Exception as error:
            if as_refusal(error) is None:
                raise
            outcomes.append(error)
    batch.store(events)
    return outcomes, batch.written(added.terms)
