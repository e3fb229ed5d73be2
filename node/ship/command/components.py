"""Which components answer the coordinator, and whether each is in the mode that it should be."""

import time
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, get_args

import sqlalchemy as sa

from talaia.formats.ship.modes import expected_mode, kind_of
from talaia.formats.ship.topics import ComponentReport
from talaia.node.ship.bus.bus import Bus, Record
from talaia.node.ship.command.coordinator import Coordinator
from talaia.node.ship.command.settings import CommandSettings
from talaia.node.ship.command.tables import components
from talaia.wire.api import ship_command as api
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import Conflict, NotFound

# Every bracelet of the largest ship may answer for itself.
MAX_COMPONENTS = 20_000
HEALTHS: tuple[api.Health, ...] = get_args(api.Health)
_IDS_PER_QUERY = 500


class Answer(NamedTuple):
    mode: int
    heard: float


class Watch(NamedTuple):
    """Times are this node's own, so that a component's clock does not matter."""

    now: float
    started: float
    status_changed: float
    switch_within_s: float
    silent_after_s: float


def health_of(answer: Answer | None, expected: int | None, watch: Watch) -> api.Health:
    if answer is None or watch.now - answer.heard > watch.silent_after_s:
        # While the node was down, nobody asked.
        return "silent" if watch.now - watch.started > watch.silent_after_s else "awaited"
    if expected in (None, answer.mode):
        return "ok"
    is_switching = answer.heard < watch.status_changed > watch.now - watch.switch_within_s
    return "awaited" if is_switching else "wrong_mode"


class Components:
    def __init__(self, bus: Bus, coordinator: Coordinator, settings: CommandSettings) -> None:
        self._coordinator = coordinator
        self._settings = settings
        self._started = time.time()
        bus.listen(ComponentReport, self._on_reports)

    def all(self, tx: Transaction, limit: int | None = None) -> api.Components:
        status, settings = self._coordinator.status(tx).status, self._settings
        watch = Watch(
            time.time(),
            self._started,
            self._coordinator.changed_at(tx),
            # One that only answers heartbeats has had its turn by then.
            (settings.heartbeat_s + settings.silent_after_s) / 2,
            settings.silent_after_s,
        )
        answers = {row.id: Answer(row.mode, row.heard) for row in tx.find(components)}
        kinds = {id: kind_of(id) for id in answers} | settings.components
        health = {
            id: health_of(answers.get(id), expected_mode(kind, status), watch)
            for id, kind in kinds.items()
        }

        def shown(id: str) -> api.Component:
            answer = answers.get(id)
            return api.Component(
                id=id,
                kind=kinds[id],
                health=health[id],
                mode=answer.mode if answer else None,
                expected_mode=expected_mode(kinds[id], status),
                heard=timestamp(answer.heard) if answer else None,
            )

        # Thousands of bracelets must not hide the one hull monitor.
        order = sorted(
            kinds, key=lambda id: (HEALTHS.index(health[id]) // 2, kinds[id] == "bracelet", id)
        )
        counts = Counter(health.values())
        return api.Components({h: counts[h] for h in HEALTHS}, [*map(shown, order[:limit])])

    def forget(self, tx: Transaction, id: str) -> None:
        if id in self._settings.components:
            raise Conflict(f"The settings list {id!r} under `components`. Remove it there.")
        if "\0" in id or not tx.remove(components, id=id):
            raise NotFound(f"No component {id!r} has answered. See `talaia ship components`.")

    def forget_bracelets(self, tx: Transaction) -> None:
        """They leave with their wearers. The rest of the ship is still expected."""
        self._remove(tx, [row.id for row in tx.find(components) if kind_of(row.id) == "bracelet"])

    def _on_reports(self, tx: Transaction, records: Sequence[Record[ComponentReport]]) -> None:
        rows: dict[str, dict[str, object]] = {}
        for record in records:
            id, mode = record.message.component_id, record.message.operation_mode
            rows[id] = {"id": id, "mode": mode, "heard": record.received.timestamp()}
        self._remove(tx, list(rows))
        tx.add_many(components, list(rows.values()))
        if (excess := tx.count(components) - MAX_COMPONENTS) > 0:
            longest_silent = sa.select(components.c.id).order_by(components.c.heard).limit(excess)
            self._remove(tx, [row.id for row in tx.rows(longest_silent)])

    def _remove(self, tx: Transaction, ids: list[str]) -> None:
        for start in range(0, len(ids), _IDS_PER_QUERY):
            these = components.c.id.in_(ids[start : start + _IDS_PER_QUERY])
            tx.run(sa.delete(components).where(these))
