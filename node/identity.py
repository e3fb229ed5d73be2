"""Who this node is, and how it proves it."""

from collections.abc import Callable

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key, peek
from talaia.wire.protocol.membership import Contact, Proof, SignIn
from talaia.wire.roster import Roster


class Identity:
    def __init__(
        self, key: Key, first_card: str, roster: Roster, contact: Callable[[], Contact]
    ) -> None:
        self.key = key
        self.unit = peek(first_card, UnitCard).unit
        self.federation = roster.directory.federation
        self.contact = contact
        self._first_card = first_card
        self._roster = roster

    @property
    def card(self) -> UnitCard:
        return self._roster.require(self.unit)

    @property
    def signed_card(self) -> str:
        # If our key has been replaced, showing our own card gets us told so.
        ours = self.card.key == self.key.public
        return self._roster.signed_card(self.unit) if ours else self._first_card

    def sign_in(self, proof: Proof) -> SignIn:
        return SignIn(self.signed_card, self.key.sign(proof), self.contact())
