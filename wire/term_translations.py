"""Units' own translations of terms, as both servers check and store them.

They are shown to people and widen their searches. They are never part of the vocabulary, or any
user could change what other units' sharing policies and subscriptions match.
"""

from collections.abc import Iterable

import sqlalchemy as sa

from talaia.acl.cards import checked_text
from talaia.naming import Vocabulary
from talaia.wire import tables
from talaia.wire.api.translations import TermTranslation
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadName


def checked_translation(
    given: TermTranslation, unit: str, vocabulary: Vocabulary
) -> TermTranslation:
    term = vocabulary.find(given.term)
    if term is None:
        raise BadName(f"{given.term!r} is not a term. The catalogue's administrator can add it.")
    text = given.text.strip() and checked_text(given.text, "A translation")
    if text and (other := vocabulary.find(text)) and other.name != term.name:
        raise BadName(f"{text!r} already means {other.name}, so it cannot also mean {term.name}.")
    return TermTranslation(term.name, given.language.strip().lower(), text, unit)


def store_translation(
    tx: Transaction, translation: TermTranslation, *, pending: bool = False
) -> None:
    which = {"term": translation.term, "language": translation.language, "unit": translation.unit}
    if translation.text or pending:
        tx.put(tables.term_translations, **which, text=translation.text, pending=pending)
    else:
        tx.remove(tables.term_translations, **which)


def stored_translations(tx: Transaction) -> list[TermTranslation]:
    table = tables.term_translations
    return translations_in(
        tx.rows(sa.select(table).where(table.c.text != "").order_by(*table.primary_key))
    )


def translations_in(rows: Iterable[Row]) -> list[TermTranslation]:
    return [TermTranslation(row.term, row.language, row.text, row.unit) for row in rows]
