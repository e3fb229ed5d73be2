"""The terms that an administrator adds to the vocabulary."""

from talaia.catalogue.publications import store
from talaia.catalogue.publications.change_log import log_change
from talaia.catalogue.publications.follower import Follower
from talaia.naming import Term, Vocabulary
from talaia.wire.clock import next_serial
from talaia.wire.database import Database, Transaction
from talaia.wire.lexicon import Lexicon
from talaia.wire.protocol.events import Terms
from talaia.wire.routes import route


class TermRoutes:
    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon

    @route("GET", "/catalogue/terms", "unit")
    async def added_terms(self) -> Terms:
        return self._lexicon.added


class TermAdminRoutes:
    def __init__(self, database: Database, lexicon: Lexicon, follower: Follower) -> None:
        self._database = database
        self._lexicon = lexicon
        self._follower = follower

    @route("GET", "/api/v1/terms", "viewer")
    async def list_terms(self) -> list[Term]:
        """List what has been added to the built-in vocabulary."""
        return self._lexicon.added.terms

    @route("POST", "/api/v1/terms", "admin")
    async def add_terms(self, body: list[Term]) -> None:
        """Add terms, or add to known ones. This applies to what is already published."""

        def extend(tx: Transaction) -> None:
            added = self._lexicon.stored(tx)
            self._lexicon.store(tx, Terms([*added.terms, *body], next_serial(added.version)))
            old = Vocabulary.builtin().extended(added.terms)
            store.apply_vocabulary(tx, old, old.extended(body))
            log_change(tx, "vocabulary", before=len(added.terms))

        await self._database.write(extend)
        await self._follower.catch_up()
