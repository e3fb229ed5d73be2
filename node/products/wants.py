"""The durable list of products that the node has yet to fetch."""

import secrets
import time
from collections.abc import Sequence

import sqlalchemy as sa

from talaia.node.products.tables import downloads
from talaia.wire.database import Row, Transaction


def add(
    tx: Transaction,
    product: str,
    owner: str,
    subject: str | None,
    size: int,
    *,
    asked: bool,
    expected: bool = False,
) -> Row:
    """Without a subject or a size, the one already known stays."""
    old = tx.get(downloads, product=product)
    tx.put(
        downloads,
        product=product,
        owner=owner,
        subject=old.subject if old and subject is None else subject or "",
        size=size or (old.size if old else 0),
        asked=asked or bool(old and old.asked),
        expected=expected or bool(old and old.expected),
        state="queued",
        problem=None,
        ticket=secrets.token_hex(8),
        since=old.since if old else time.time(),
    )
    return tx.find(downloads, product=product)[0]


def close(tx: Transaction, product: str, ticket: str) -> None:
    """Does nothing if the product has been wanted afresh since this ticket was issued."""
    tx.remove(downloads, product=product, ticket=ticket)


def set_aside(tx: Transaction, product: str, ticket: str, state: str, problem: str) -> None:
    this = sa.update(downloads).filter_by(product=product, ticket=ticket)
    tx.run(this.values(state=state, problem=problem, asked=False))


def in_order(tx: Transaction) -> Sequence[Row]:
    return tx.rows(sa.select(downloads).order_by(downloads.c.since))
