"""The federation's vocabulary: the built-in terms, and those that its catalogue has added."""

from collections.abc import Callable

import msgspec

from talaia.acl.encoding import short_hash
from talaia.naming import Name, Term, Vocabulary
from talaia.wire.clock import next_serial
from talaia.wire.database import Database, Transaction
from talaia.wire.protocol.events import Terms
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal

# Called inside the transaction that changes the vocabulary.
VocabularyHook = Callable[[Transaction, Vocabulary], None]

_TRANSLATIONS = "translations_version"


def name_digest(name: Name) -> str:
    """A name's identity, short enough for a database index."""
    return short_hash("talaia/name/v1", name.key, length=32)


class Lexicon:
    def __init__(self, database: Database) -> None:
        self._adopt(Terms([], 0), Vocabulary.builtin())
        # At the catalogue, rises whenever a unit's translation of a term changes.
        self.translations_version = 0
        self.changed = Signal()
        self.hooks: list[VocabularyHook] = []
        self._database = database

    async def load(self) -> None:
        await self._database.read_in_turn(self.follow)

    def follow(self, tx: Transaction) -> None:
        """Take in what is stored and not yet in memory: another replica may have stored it."""
        added, vocabulary = self.current(tx)
        translations = read_state(tx, _TRANSLATIONS, 0)

        def apply() -> None:
            if (added.version, translations) != (self.added.version, self.translations_version):
                self._adopt(added, vocabulary)
                self.translations_version = translations
                self.changed.fire()

        tx.on_commit(apply)

    def current(self, tx: Transaction) -> tuple[Terms, Vocabulary]:
        """As of this very transaction, which memory may not have caught up with."""
        added, vocabulary = self._adopted
        if read_state(tx, "terms_version", 0) == added.version:
            return added, vocabulary
        added = self.stored(tx)
        return added, Vocabulary.builtin().extended(added.terms)

    def note_translations(self, tx: Transaction) -> None:
        version = next_serial(read_state(tx, _TRANSLATIONS, 0))
        write_state(tx, _TRANSLATIONS, version)

        def apply() -> None:
            self.translations_version = version
            self.changed.fire()

        tx.on_commit(apply)

    def stored(self, tx: Transaction) -> Terms:
        terms = msgspec.convert(read_state(tx, "terms", []), list[Term])
        return Terms(terms, read_state(tx, "terms_version", 0))

    def store(self, tx: Transaction, added: Terms) -> None:
        """Replace all the additions. Raises NamingError if they do not fit together."""
        vocabulary = Vocabulary.builtin().extended(added.terms)
        write_state(tx, "terms", msgspec.to_builtins(added.terms))
        write_state(tx, "terms_version", added.version)
        for hook in self.hooks:
            hook(tx, vocabulary)

        def apply() -> None:
            self._adopt(added, vocabulary)
            self.changed.fire()

        tx.on_commit(apply)

    def _adopt(self, added: Terms, vocabulary: Vocabulary) -> None:
        # Also as one value, for database threads.
        self.added, self.vocabulary = self._adopted = added, vocabulary
