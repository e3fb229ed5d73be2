"""Wrapping and unwrapping parcels. One looks the same whether it goes direct or by the mailbox."""

from collections.abc import Sequence

import msgspec

from talaia.acl.errors import Forged
from talaia.acl.keys import peek, seal, verify
from talaia.node.identity import Identity
from talaia.wire.protocol.parcels import Message, Parcel
from talaia.wire.roster import Roster


class Parcels:
    def __init__(self, identity: Identity, roster: Roster) -> None:
        self._identity = identity
        self._roster = roster

    def wrap(
        self,
        recipient: str,
        messages: Sequence[Message] = (),
        accepted: Sequence[str] = (),
        refused: dict[str, str] | None = None,
    ) -> str:
        """Signed at the time of sending, so that queued messages outlive a change of key."""
        us = self._identity
        parcel = Parcel(
            us.federation,
            us.unit,
            recipient,
            us.signed_card,
            [*messages],
            [*accepted],
            refused or {},
        )
        return seal(us.key.sign(parcel).encode(), self._roster.require(recipient).key)

    async def unwrap(self, sealed: str) -> Parcel:
        """The parcel, if it is for us and its sender's present key signed it."""
        signed = self._identity.key.unseal(sealed).decode(errors="replace")
        shown_card = peek(signed, Parcel).card
        shown = self._roster.directory.open_card(shown_card)
        parcel = verify(signed, Parcel, shown.key)
        addressed = (parcel.federation, parcel.sender, parcel.recipient)
        if addressed != (self._identity.federation, shown.unit, self._identity.unit):
            raise Forged("the parcel names another sender, recipient or federation")
        await self._roster.learn(cards=[shown_card])
        self._roster.directory.standing(shown.unit, shown.key)
        return parcel


def message_of(message_id: str, kind: str, body: bytes, serial: int = 0) -> Message:
    return Message(message_id, kind, msgspec.Raw(body), serial)
