"""Changing what a unit publishes and subscribes to.

There are two ways in. A node sends whole records, which it has numbered itself. Any other client
says what it wants; the catalogue then writes the next record and tells the unit's node.
"""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from talaia.acl.cards import UnitCard
from talaia.acl.keys import peek
from talaia.acl.manifests import MAX_COUNTER, Manifest, belongs_to, open_manifest, product_id
from talaia.acl.rules import checked_rules
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications import store
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.publications.writing import Batch, Subject, Write, write_all
from talaia.catalogue.tables import subscriptions
from talaia.naming import Name
from talaia.wire.batching import Batcher
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import (
    BadName,
    BadRequest,
    Forbidden,
    NotPublished,
    NotSubscribed,
    Refusal,
    TooLarge,
    TooMany,
    as_refusal,
)
from talaia.wire.lexicon import Lexicon
from talaia.wire.limits import MAX_PAGE, MAX_SUBSCRIPTIONS
from talaia.wire.protocol.publications import (
    ProductRecord,
    Publish,
    Records,
    SubscriptionRecord,
    manifest_of,
    record_of,
    subscription_id,
)
from talaia.wire.tasks import in_steps

T = TypeVar("T")


class Registry:
    def __init__(
        self, database: Database, lexicon: Lexicon, follower: Follower, events: EventLog
    ) -> None:
        self._database = database
        self._lexicon = lexicon
        self._follower = follower
        self._events = events
        self._writing: Batcher[Write, Row] = Batcher(self._write_all, most=MAX_PAGE)

    async def publish(self, owner: UnitCard, request: Publish) -> Row:
        return await self._writing.submit(self._publishing(owner, request))

    async def publish_many(
        self, owner: UnitCard, requests: Sequence[Publish]
    ) -> list[Row | Refusal]:
        return await self._write_each(requests, lambda request: self._publishing(owner, request))

    def _publishing(self, owner: UnitCard, request: Publish) -> Write:
        request.refuse_posing(owner.unit)
        vocabulary = self._lexicon.vocabulary
        name = Name.parse(request.name, vocabulary, owner=owner.unit)
        rules = checked_rules([*(request.rules or ()), *name.access])

        def decide(batch: Batch, subject: Subject) -> Row:
            named = batch.named(subject)
            old = named[0] if named else batch.get(subject.id)
            record = ProductRecord(
                id=old.id if old else subject.id,
                revision=_after(old.revision if old else 0),
                name=name.text,
                version=_after(old.version if old else 0),
                published_at=timestamp(),
                rules=rules,
                manifest=request.manifest,
            )
            if old and old.manifest and not old.withdrawn and request.manifest is None:
                # A bare name must not put nothing in the place of a file. It may change the rules.
                kept = old.rules if request.rules is None and not name.access else rules
                record = replace(
                    record_of(old, ProductRecord), revision=record.revision, rules=kept
                )
            _check_manifest(owner, record)
            return batch.save(subject, record, tell_owner=True)

        product = product_id(owner.unit, name.key)
        return Write(Subject.of(owner.unit, product, name, vocabulary), decide)

    async def withdraw(self, unit: str, texts: Sequence[str]) -> None:
        def save(tx: Transaction) -> None:
            _, vocabulary = self._lexicon.current(tx)
            names = (Name.parse(text, vocabulary, owner=unit, lenient=True) for text in texts)
            subjects = [Subject.of(unit, "", name, vocabulary) for name in names]
            batch = Batch(tx, subjects)
            for subject in subjects:
                rows = batch.named(subject)
                if not rows:
                    raise NotPublished(f"{unit} has published nothing named {subject.name.text!r}.")
                for row in (row for row in rows if not row.withdrawn):
                    ended = {"revision": _after(row.revision), "withdrawn": True}
                    record = replace(record_of(row, ProductRecord), **ended)
                    batch.save(subject, record, tell_owner=True)
            batch.store(self._events)

        await self._write(save)

    async def subscribe(self, unit: str, texts: Sequence[str]) -> None:
        mirror = self._follower.mirror
        known = {pattern.key for pattern in mirror.patterns[unit].values()}
        patterns = [mirror.parse_pattern(text) for text in texts]
        new = {subscription_id(p.key): p.text for p in patterns if p.key not in known}
        await self._write(lambda tx: self._set_subscriptions(tx, unit, new, active=True))

    async def unsubscribe(self, unit: str, texts: Sequence[str]) -> None:
        mirror = self._follower.mirror
        ended: dict[str, str] = {}
        for text in texts:
            key = mirror.parse_pattern(text, lenient=True).key
            same = {i: p.text for i, p in mirror.patterns[unit].items() if p.key == key}
            if not same:
                raise NotSubscribed(f"{unit} has no subscription to {text!r}.")
            ended |= same
        await self._write(lambda tx: self._set_subscriptions(tx, unit, ended, active=False))

    async def take_records(self, owner: UnitCard, sent: Records) -> Records:
        """Keep those that are newer than ours. The reply has what we now hold for each."""
        _refuse_too_many(sent.all())
        held = Records()

        def save_subscriptions(tx: Transaction) -> None:
            for record in sent.subscriptions:
                # One bad record must not hold up the others.
                try:
                    with tx.savepoint():
                        held.subscriptions.append(self._take_subscription(tx, owner.unit, record))
                except Exception as error:
                    held.refused[record.id] = str(_refusal_or_raise(error))

        outcomes = await self._write_each(sent.products, lambda one: self._taking(owner, one))
        for record, outcome in zip(sent.products, outcomes, strict=True):
            if isinstance(outcome, Refusal):
                held.refused[record.id] = str(outcome)
            else:
                held.products.append(record_of(outcome, ProductRecord))
        if sent.subscriptions:
            await self._write(save_subscriptions)
        return held

    def _taking(self, owner: UnitCard, sent: ProductRecord) -> Write:
        if not belongs_to(sent.id, owner.unit):
            raise Forbidden(f"That is not the ID of a product of {owner.unit}.")
        vocabulary = self._lexicon.vocabulary
        # Lenient, since the node may have accepted the name under an older vocabulary.
        name = Name.parse(sent.name, vocabulary, owner=owner.unit, lenient=True)
        if name.access:
            raise BadName("A record's name cannot hold access rules. They go in `rules`.")
        if checked_rules(sent.rules) != sent.rules:
            raise BadRequest("A record's rules must be trimmed and without repeats.")
        _check_time(sent.published_at)
        manifest = _check_manifest(owner, sent)

        def decide(batch: Batch, subject: Subject) -> Row:
            if (old := batch.get(sent.id)) is not None:
                stored = manifest_of(old)
                same_file = (manifest and manifest.sha256) == (stored and stored.sha256)
                follows = sent.version > old.version or (sent.version == old.version and same_file)
                if sent.revision <= old.revision or not follows:
                    return old
            return batch.save(subject, sent, tell_owner=False)

        return Write(Subject.of(owner.unit, sent.id, name, vocabulary), decide)

    def _take_subscription(
        self, tx: Transaction, unit: str, sent: SubscriptionRecord
    ) -> SubscriptionRecord:
        self._follower.mirror.parse_pattern(sent.pattern, lenient=True)
        old = tx.get(subscriptions, unit=unit, id=sent.id)
        if old is not None and sent.revision <= old.revision:
            return record_of(old, SubscriptionRecord)
        _save_subscription(tx, unit, sent)
        return sent

    def _set_subscriptions(
        self, tx: Transaction, unit: str, patterns: dict[str, str], *, active: bool
    ) -> None:
        for subscription, text in patterns.items():
            revision = _after(store.subscription_revision(tx, unit, subscription))
            record = SubscriptionRecord(
                id=subscription, revision=revision, pattern=text, active=active
            )
            _save_subscription(tx, unit, record)
            self._events.append(tx, "subscription", [(unit, subscription)])

    async def _write(self, work: Callable[[Transaction], T]) -> T:
        result = await self._database.write_grouped(work)
        await self._follower.catch_up()
        return result

    async def _write_each(
        self, given: Sequence[T], prepare: Callable[[T], Write]
    ) -> list[Row | Refusal]:
        """One that is refused does not hold up the others."""
        _refuse_too_many(given)
        prepared: list[Write | Refusal] = []

        def prepare_each() -> Iterator[None]:
            for item in given:
                try:
                    prepared.append(prepare(item))
                except Exception as error:
                    prepared.append(_refusal_or_raise(error))
                yield

        await in_steps(prepare_each())
        writes = (self._writing.submit(one) for one in prepared if isinstance(one, Write))
        written = iter(await asyncio.gather(*writes, return_exceptions=True))
        outcomes = (next(written) if isinstance(one, Write) else one for one in prepared)
        return [_refusal_or_raise(o) if isinstance(o, BaseException) else o for o in outcomes]

    async def _write_all(self, writes: list[Write]) -> list[Row | Exception]:
        outcomes, written = await self._database.write(
            lambda tx: write_all(tx, writes, self._lexicon, self._events)
        )
        await self._follower.catch_up(written)
        return outcomes


def _refusal_or_raise(error: BaseException) -> Refusal:
    """What is wrong with one entry. What is wrong with the server fails the whole request."""
    refusal = as_refusal(error)
    if refusal is None or refusal.status >= 500:
        raise error
    return refusal


def _refuse_too_many(entries: Sequence[object]) -> None:
    if len(entries) > MAX_PAGE:
        raise TooLarge(f"Send at most {MAX_PAGE} records at a time.")


def _after(counter: int) -> int:
    """Stops at the largest, since one counter out of range makes a whole page unreadable."""
    return min(counter + 1, MAX_COUNTER)


def _save_subscription(tx: Transaction, unit: str, record: SubscriptionRecord) -> None:
    store.save_subscription(tx, unit, record)
    if record.active and store.count_subscriptions(tx, unit) > MAX_SUBSCRIPTIONS:
        raise TooMany(f"A unit has at most {MAX_SUBSCRIPTIONS:,} subscriptions. End some first.")


def _check_time(text: str) -> None:
    try:
        msgspec.convert(text, datetime)
    except ValueError as error:
        raise BadRequest("`published_at` must be a time like 2019-04-01T10:30:00+00:00.") from error


def _check_manifest(owner: UnitCard, record: ProductRecord) -> Manifest | None:
    if record.manifest is None:
        return None
    claimed = peek(record.manifest, Manifest)
    if (claimed.id, claimed.name, claimed.version) != (record.id, record.name, record.version):
        raise BadRequest(
            f"The manifest must be for version {record.version} of {record.id}, "
            f"named {record.name!r}."
        )
    return open_manifest(record.manifest, owner, record.id)
