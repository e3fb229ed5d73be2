"""Turning the bus's messages into entities."""

import asyncio
import functools
import re
import time
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace

from talaia.formats.errors import FormatError
from talaia.formats.ship import jolt
from talaia.formats.ship.message import Fields, key_of
from talaia.formats.ship.topics import TOPICS, AisPosition, Message
from talaia.node.ship.bus.access import no_such_topic
from talaia.node.ship.bus.bus import Bus, Record
from talaia.node.ship.bus.settings import DERIVED_SUFFIX
from talaia.node.ship.ngsi.backlog import Backlog
from talaia.node.ship.ngsi.model import Entity, Source
from talaia.node.ship.ngsi.normalising import Normalised, Place, normalise, own_place
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.store import Editor, Store
from talaia.node.ship.ngsi.tables import outcomes, transforms
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api.ship_ngsi import Transform
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, NotFound, Refusal, TooLarge

MAX_SPEC_CHARACTERS = 2**18
_MAX_NOTES = 20


class Transforming:
    def __init__(
        self, database: Database, ship: ShipSettings, bus: Bus, store: Store, contexts: Contexts
    ) -> None:
        self.backlog = Backlog(database, self._transform)
        self._database = database
        self._bus = bus
        self._store = store
        self._contexts = contexts
        self._shipped = jolt.shipped_specs()
        self._ship = {
            "name": ship.name,
            "key": "-".join(re.findall(r"\w+", ship.name)) or str(ship.mmsi),
            "mmsi": ship.mmsi,
            "callSign": ship.call_sign,
            "weatherProvider": ship.ngsi.weather_provider or None,
        }
        for kind in TOPICS.values():
            if not kind.PERSONAL:
                bus.listen(kind, self._take)

    async def all(self) -> list[Transform]:
        def describe(tx: Transaction) -> list[Transform]:
            topics = {*self._shipped, *(row.topic for row in tx.find(transforms))}
            return [self._describe(tx, topic) for topic in sorted(topics)]

        return await self._database.read(describe)

    async def save(self, topic: str, spec: list[Any] | str) -> Transform:
        _require_topic(topic)
        if TOPICS[topic].PERSONAL:
            raise BadRequest(f"{topic} holds personal data, and any viewer can read entities.")
        text = spec if isinstance(spec, str) else msgspec.json.encode(spec).decode()
        if len(text) > MAX_SPEC_CHARACTERS:
            raise TooLarge(f"A spec has at most {MAX_SPEC_CHARACTERS:,} characters.")
        text = text.replace("\0", " ") if isinstance(spec, str) else msgspec.json.format(text)
        try:
            chain = await asyncio.to_thread(_chain, text)
        except FormatError as error:
            raise BadRequest(f"The spec cannot be read: {error}.") from None

        def save(tx: Transaction) -> Transform:
            tx.put(transforms, topic=topic, spec=text, set_at=time.time())
            tx.remove(outcomes, topic=topic)
            return replace(self._describe(tx, topic), notes=chain.warnings[:_MAX_NOTES])

        return await self._database.write(save)

    async def remove(self, topic: str) -> None:
        _require_topic(topic)

        def remove(tx: Transaction) -> None:
            if not tx.remove(transforms, topic=topic):
                raise NotFound(f"{topic} has no spec of your own.")
            tx.remove(outcomes, topic=topic)

        await self._database.write(remove)

    def _describe(self, tx: Transaction, topic: str) -> Transform:
        own, outcome = tx.get(transforms, topic=topic), tx.get(outcomes, topic=topic)
        spec = own.spec if own else self._shipped[topic]
        found = Transform(topic=topic, origin="operator" if own else "shipped", spec=spec)
        found.waiting = self.backlog.length(tx, topic)
        if outcome:
            found.transformed, found.failed = outcome.transformed, outcome.failed
            found.last_failure, found.notes = outcome.failure, outcome.notes
            found.last_failed_at = timestamp(outcome.failed_at) if outcome.failed_at else None
        return found

    def _spec(self, tx: Transaction, topic: str) -> str | None:
        own: str | None = tx.value(sa.select(transforms.c.spec).filter_by(topic=topic))
        return own or self._shipped.get(topic)

    def _take(self, tx: Transaction, records: Sequence[Record[Any]]) -> None:
        if self._spec(tx, records[0].message.TOPIC):
            self.backlog.offer(tx, records)

    def _transform(self, tx: Transaction, records: Sequence[Record[Any]]) -> None:
        topic = records[0].message.TOPIC
        if not (spec := self._spec(tx, topic)):
            return
        ship = functools.cache(lambda: self._ship_place(tx))
        made: list[tuple[Record[Any], Normalised]] = []
        failures: dict[int, Exception] = {}
        notes: list[str] = []
        for record in records:
            message, at = _as_specs_see_it(record), _written(record.at)
            place = own_place(message)
            if place is None and not isinstance(record.message, AisPosition):
                place = ship()
            notes = []
            try:
                result = _chain(spec).apply(message, {"ship": self._ship, "time": at})
                found = normalise(result, self._contexts.library, place, at, notes)
                made += [(record, one) for one in found]
            except (FormatError, Refusal) as error:
                failures[record.number] = error
        documents: list[Fields] = []
        with self._store.editing(tx, topic) as editor:
            editor.load(one.entity.id for _, one in made)
            for record, one in made:
                try:
                    _keep(editor, one, record)
                    documents.append(one.document())
                except Refusal as error:
                    failures[record.number] = error
        self._bus.publish_raw(tx, topic + DERIVED_SUFFIX, documents)
        reasons = [f"Message {number}: {failures[number]}" for number in sorted(failures)]
        _tally(tx, topic, len(records), reasons, notes)

    def _ship_place(self, tx: Transaction) -> Place | None:
        report = self._bus.own_position(tx)
        if report is None or report.message.position is None:
            return None
        return Place(*report.message.position, _written(report.at))


@functools.lru_cache(len(TOPICS) * 2)
def _chain(spec: str) -> jolt.Chain:
    return jolt.Chain(jolt.parse(spec))


def _require_topic(topic: str) -> None:
    if topic not in TOPICS:
        raise NotFound(no_such_topic(topic))


def _written(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def _as_specs_see_it(record: Record[Message]) -> Fields:
    """The checked message, and beside it any key that its sender spells another way."""
    kind = type(record.message)
    respelt = {k: v for k, v in record.as_sent().items() if key_of(kind, k) not in (None, k)}
    return respelt | record.message.as_sent()


def _keep(editor: Editor, normalised: Normalised, record: Record[Message]) -> None:
    """The message replaces all that its topic last said, and leaves what others have added."""
    new, topic = normalised.entity, record.message.TOPIC
    old = editor.find(new.id) or Entity(new.id, [])
    # A sender whose clock is ahead must not shut out every later message.
    at = min(record.at, record.received).timestamp()
    earlier = old.sources.get(topic, Source(at, []))
    if at < earlier.at <= record.received.timestamp():
        return
    others = {name: v for name, v in old.attributes.items() if name not in earlier.attributes}
    editor.put(
        replace(
            new,
            types=list(dict.fromkeys([*old.types, *new.types])),
            scopes=new.scopes or old.scopes,
            attributes=others | new.attributes,
            sources=old.sources | {topic: Source(at, list(new.attributes))},
        )
    )


def _tally(tx: Transaction, topic: str, count: int, failures: list[str], notes: list[str]) -> None:
    good = count - len(failures)
    latest: dict[str, object] = {"notes": list(dict.fromkeys(notes))[:_MAX_NOTES]}
    if failures:
        latest |= {"failure": failures[-1][:500].replace("\0", " "), "failed_at": time.time()}
    sums = {
        "transformed": outcomes.c.transformed + good,
        "failed": outcomes.c.failed + len(failures),
    }
    if not tx.change(outcomes, topic=topic, **sums, **latest):
        first = {"transformed": good, "failed": len(failures), "failure": ""}
        tx.add(outcomes, topic=topic, **(first | latest))
