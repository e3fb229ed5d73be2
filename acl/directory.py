"""Who belongs to a federation: the newest card of each unit, less the revoked ones.

Cards and revocations carry the catalogue's signature, so they count whoever passes them on, and
learning them in any order gives the same result.
"""

from collections.abc import Iterator

from talaia.acl.cards import Revocation, UnitCard
from talaia.acl.encoding import short_hash
from talaia.acl.errors import Forged, Revoked
from talaia.acl.keys import verify
from talaia.naming import fold


class Directory:
    def __init__(self, federation: str) -> None:
        self.federation = federation
        # Both are replaced whole, never changed in place, because database threads read them.
        self.by_folded_id: dict[str, UnitCard] = {}
        self.revocations: dict[int, str] = {}
        self.revocations_digest = self._digest()

    def open_card(self, signed: str) -> UnitCard:
        try:
            card = verify(signed, UnitCard, self.federation)
        except Forged as error:
            raise Forged("the card was not issued by this federation's catalogue") from error
        return card

    def open_revocation(self, signed: str) -> int:
        return verify(signed, Revocation, self.federation).serial

    def is_news(self, card: UnitCard) -> bool:
        known = self.find(card.unit)
        return known is None or card.serial > known.serial

    def learn(self, cards: list[UnitCard], revocations: dict[int, str]) -> None:
        newest = dict(self.by_folded_id)
        for card in sorted(filter(self.is_news, cards), key=lambda card: card.serial):
            newest[fold(card.unit)] = card
        self.by_folded_id = newest
        if revocations:
            self.revocations = self.revocations | revocations
            self.revocations_digest = self._digest()

    def find(self, unit: str) -> UnitCard | None:
        """The unit's newest card, revoked or not, however its ID is spelled."""
        return self.by_folded_id.get(fold(unit))

    def is_revoked(self, card: UnitCard) -> bool:
        return card.serial in self.revocations

    def active_card(self, unit: str) -> UnitCard | None:
        card = self.find(unit)
        return None if card is None or self.is_revoked(card) else card

    def active_cards(self) -> Iterator[UnitCard]:
        return (card for card in self.by_folded_id.values() if not self.is_revoked(card))

    def is_in_standing(self, card: UnitCard) -> bool:
        """Whether this card's key may still act, under this card or a newer one."""
        current = self.active_card(card.unit)
        return current is not None and current.key == card.key

    def standing(self, unit: str, key: str) -> UnitCard:
        """The card under which this key may act now."""
        card = self.find(unit)
        if card is None:
            raise Forged(f"{unit} is not a unit of this federation")
        if card.key != key:
            raise Revoked(f"This key of {unit} has been replaced.")
        if self.is_revoked(card):
            raise Revoked(f"{unit} is suspended, or its card is out of date.")
        return card

    def _digest(self) -> str:
        return short_hash("talaia/revocations/v1", *map(str, sorted(self.revocations)), length=16)
