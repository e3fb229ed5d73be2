"""Events as they go down a stream. They show their subject as it is when they are sent."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from talaia.acl.cards import UnitCard
from talaia.catalogue.events import log
from talaia.catalogue.publications import store
from talaia.catalogue.publications.search import Searcher
from talaia.catalogue.tables import subscriptions
from talaia.wire.database import Row, Transaction
from talaia.wire.protocol.events import Mail, Notice
from talaia.wire.protocol.publications import ProductRecord, SubscriptionRecord, record_of

_ABOUT_PRODUCTS = ("publication", "delivery", "product")


class Subjects(NamedTuple):
    products: dict[str, Row]
    # Both by the event's serial.
    subscriptions: dict[int, Row | None]
    parcels: dict[int, str]


def read_subjects(tx: Transaction, events: Sequence[Row]) -> Subjects:
    return Subjects(
        store.publications_by_id(tx, {e.subject for e in events if e.kind in _ABOUT_PRODUCTS}),
        {
            event.serial: tx.get(subscriptions, unit=event.unit, id=event.subject)
            for event in events
            if event.kind == "subscription"
        },
        log.parcels(tx, [event.serial for event in events if event.size]),
    )


def render(event: Row, subjects: Subjects, card: UnitCard, searcher: Searcher) -> bytes:
    """Empty if there is nothing to show, or nothing that the unit may still see."""
    kind = event.kind
    if kind in ("mail", "order"):
        return frame(kind, Mail(subjects.parcels[event.serial]))
    if kind == "subscription" and (row := subjects.subscriptions[event.serial]):
        return frame(kind, record_of(row, SubscriptionRecord))
    if kind not in _ABOUT_PRODUCTS or (row := subjects.products.get(event.subject)) is None:
        return b""
    if kind == "product":
        return frame(kind, record_of(row, ProductRecord))
    publication = searcher.present(row, card)
    return frame("publication", Notice(publication, kind == "delivery")) if publication else b""


def frame(kind: str, data: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (kind.encode(), msgspec.json.encode(data))


def cursor_frame(event: Row) -> bytes:
    return f"id: {log.cursor_of(event)}\n\n".encode()
