"""The history as the API shows it."""

import re

import sqlalchemy as sa
from msgspec import Raw

from talaia.formats.errors import FormatError
from talaia.formats.ship.timestamps import read_time
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.bus import store, tables
from talaia.node.ship.bus.access import reading_role
from talaia.node.ship.bus.records import microseconds, moment_of, record_of
from talaia.node.ship.bus.settings import DERIVED_SUFFIX
from talaia.wire.api import ship_bus as api
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadCursor, BadRequest

# A page ends early once it holds this much, since a message may be large.
_PAGE_BYTES = 8 * 2**20


def list_topics(tx: Transaction) -> list[api.Topic]:
    counts = {row.topic: row for row in tx.rows(sa.select(tables.topics))}
    return [
        api.Topic(
            topic=name,
            messages=row.kept if row else 0,
            set_aside=row.set_aside if row else 0,
            last_received=moment_of(row.last_received) if row else None,
            role=reading_role(kind),
            personal=kind.PERSONAL,
            medical=kind.MEDICAL,
        )
        for topic, kind in TOPICS.items()
        for name in (topic, topic + DERIVED_SUFFIX)
        if (row := counts.get(name)) or name == topic
    ]


def read_page(tx: Transaction, topic: str, query: api.HistoryQuery) -> api.History:
    since, until = _edge("since", query.since), _edge("until", query.until)
    if since is not None and until is not None and since > until:
        raise BadRequest("`since` is after `until`. Swap them.")
    span, place = store.Span(topic, since, until, query.subject), _place(query.cursor)
    if query.order == "arrival":
        rows = store.by_arrival(tx, span, place[1] if place else 0, query.limit + 1)
    else:
        newest_first = query.order == "newest"
        rows = store.by_time(tx, span, query.limit + 1, newest_first=newest_first, beyond=place)
    page, size = [], 0
    for row in rows[: query.limit]:
        page.append(row)
        if (size := size + len(row.body)) > _PAGE_BYTES:
            break
    following = f"{page[-1].at}_{page[-1].number}" if page else query.cursor or "0_0"
    more = len(rows) > len(page) or query.order == "arrival"
    return api.History([_stored(row, query.as_sent) for row in page], following if more else None)


def _stored(row: Row, as_sent: bool) -> api.Stored:
    kind = None if as_sent else TOPICS.get(row.topic)
    message = Raw(row.body) if kind is None else record_of(kind, row).message.to_wire()
    return api.Stored(row.number, moment_of(row.at), moment_of(row.received), row.origin, message)


def _edge(name: str, text: str | None) -> int | None:
    if text is None:
        return None
    # A plus sign that was not percent-encoded arrives as a space.
    text = re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text)
    try:
        return microseconds(read_time(re.sub(r"^(\d{4}-\d\d-\d\d)$", r"\1T00:00", text)))
    except FormatError as error:
        raise BadRequest(f"`{name}`: {error}.") from None


def _place(cursor: str | None) -> tuple[int, int] | None:
    if cursor is None:
        return None
    found = re.fullmatch(r"(-?[0-9]{1,18})_([0-9]{1,18})", cursor)
    if found is None:
        raise BadCursor("That is not a cursor of this history. Start again without one.")
    return int(found[1]), int(found[2])
