"""Inviting, admitting, suspending and amending units.

A unit is suspended exactly when its newest card is revoked. Every other change to a unit revokes
its card too, and issues the next one in the same transaction.
"""

import hashlib
import secrets
import time

import sqlalchemy as sa

from talaia.acl.cards import (
    Attributes,
    Revocation,
    UnitCard,
    checked_attributes,
    checked_unit_id,
)
from talaia.acl.invitations import JoinRequest, write_invitation
from talaia.acl.keys import Key, peek, verify
from talaia.acl.manifests import owner_prefix
from talaia.catalogue.tables import invitations
from talaia.naming import Vocabulary, fold
from talaia.wire import tables
from talaia.wire.api.federation import InvitationRequest, IssuedInvitation, UnitChange
from talaia.wire.clock import DAY_S, next_serial, timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadInvitation, BadName, BadUnitId, Conflict, InvitationUsed, NotFound
from talaia.wire.lexicon import Lexicon
from talaia.wire.protocol.membership import Contact
from talaia.wire.roster import Roster

_ASK_AGAIN = "Ask the catalogue's administrator for a new invitation."


class Membership:
    def __init__(
        self, database: Database, key: Key, url: str, roster: Roster, lexicon: Lexicon
    ) -> None:
        self._database = database
        self._key = key
        self._url = url
        self._roster = roster
        self._lexicon = lexicon
        roster.card_hooks.append(self._keep_suspended)
        lexicon.hooks.append(self._refuse_ids_as_terms)

    async def invite(self, request: InvitationRequest) -> IssuedInvitation:
        """Inviting a unit that has joined lets it replace its key."""
        unit = checked_unit_id(request.unit, self._lexicon.vocabulary)
        attributes = None if request.attributes is None else checked_attributes(request.attributes)
        secret = secrets.token_urlsafe(16)
        expires_at = time.time() + request.days * DAY_S

        def store(tx: Transaction) -> bool:
            self._refuse_lookalike(tx, unit)
            cancel_invitations(tx, unit)
            tx.add(
                invitations,
                secret_hash=_hashed(secret),
                unit=unit,
                folded=fold(unit),
                prefix=owner_prefix(unit),
                attributes=attributes,
                expires_at=expires_at,
            )
            return self._roster.stored_card(tx, unit) is not None

        replaces_key = await self._database.write(store)
        invitation = write_invitation(self._key, self._url, unit, secret)
        return IssuedInvitation(invitation, unit, timestamp(expires_at), replaces_key)

    async def cancel_invitation(self, unit: str) -> None:
        def cancel(tx: Transaction) -> None:
            if not cancel_invitations(tx, unit):
                raise NotFound(f"There is no unused invitation for {unit!r}.")

        await self._database.write(cancel)

    async def join(self, signed: str, contact: Contact) -> str:
        request = verify(signed, JoinRequest, peek(signed, JoinRequest).key)

        def admit(tx: Transaction) -> str:
            row = tx.get(invitations, secret_hash=_hashed(request.secret))
            if row is None or request.federation != self._key.public:
                raise BadInvitation(f"The invitation is unknown or was cancelled. {_ASK_AGAIN}")
            old = self._roster.stored_card(tx, row.unit)
            if old is not None and row.used_by == request.key == old.key:
                # Our first answer was lost.
                return self._key.sign(old)
            if row.used_by is not None:
                raise InvitationUsed(f"The invitation has been used. {_ASK_AGAIN}")
            if row.expires_at < time.time():
                raise BadInvitation(f"The invitation has expired. {_ASK_AGAIN}")
            if old is not None and request.key in old.all_keys:
                raise BadInvitation("A key that is being replaced cannot be used again.")
            checked_unit_id(row.unit, self._lexicon.vocabulary)
            tx.change(invitations, secret_hash=row.secret_hash, used_by=request.key)
            attributes = None if row.attributes is None else checked_attributes(row.attributes)
            return self._issue(tx, row.unit, request.key, attributes, contact)

        return await self._database.write(admit)

    async def suspend(self, unit: str) -> None:
        unit = self._roster.require(unit).unit

        def revoke(tx: Transaction) -> None:
            card = self._roster.stored_card(tx, unit)
            assert card is not None
            cancel_invitations(tx, unit)
            tables.write_state(tx, _suspension_of(unit), _take_serial(tx, card))
            self._revoke(tx, card)

        await self._database.write(revoke)

    async def reissue(self, change: UnitChange, *, resume: bool) -> None:
        """Give the unit a new card for the same key."""
        unit = self._roster.require(change.unit).unit
        attributes = None if change.attributes is None else checked_attributes(change.attributes)

        def replace(tx: Transaction) -> None:
            card = self._roster.stored_card(tx, unit)
            assert card is not None
            suspended = tx.get(tables.revocations, serial=card.serial) is not None
            if suspended and not resume:
                raise Conflict(f"{unit} is suspended. Give its attributes when you resume it.")
            if suspended or attributes not in (None, card.attributes):
                self._issue(tx, unit, card.key, attributes)

        await self._database.write(replace)

    def _issue(
        self,
        tx: Transaction,
        unit: str,
        key: str,
        attributes: Attributes | None,
        contact: Contact | None = None,
    ) -> str:
        old = self._roster.stored_card(tx, unit)
        card = UnitCard(
            federation=self._key.public,
            unit=unit,
            key=key,
            serial=_take_serial(tx, old),
            attributes=attributes if attributes is not None else old.attributes if old else {},
            former_keys=tuple(k for k in old.all_keys if k != key) if old else (),
        )
        signed = self._key.sign(card)
        revocations = [self._key.sign(Revocation(old.serial))] if old else []
        self._roster.store(tx, [signed], revocations, {unit: contact} if contact else {})
        return signed

    def _revoke(self, tx: Transaction, card: UnitCard) -> None:
        self._roster.store(tx, revocations=[self._key.sign(Revocation(card.serial))])

    def _keep_suspended(self, tx: Transaction, old: UnitCard | None, new: UnitCard) -> None:
        """After a restore, a suspended unit may show a card that we forgot and never revoked."""
        if new.serial < tables.read_state(tx, _suspension_of(new.unit), 0):
            self._revoke(tx, new)

    def _refuse_ids_as_terms(self, tx: Transaction, vocabulary: Vocabulary) -> None:
        for unit in _taken_ids(tx):
            if vocabulary.knows(unit) and not self._lexicon.vocabulary.knows(unit):
                raise BadName(f"{unit!r} is a unit's ID, so it cannot be a term.")

    def _refuse_lookalike(self, tx: Transaction, unit: str) -> None:
        folded, prefix = fold(unit), owner_prefix(unit)
        card = self._roster.directory.find(unit)
        joined = [card.unit if card else None, self._roster.unit_with_prefix(prefix)]
        # Used ones too, for a unit that has joined so lately that memory does not have it yet.
        invited = sa.select(invitations.c.unit).where(
            (invitations.c.folded == folded) | (invitations.c.prefix == prefix),
            (invitations.c.expires_at > time.time()) | invitations.c.used_by.is_not(None),
        )
        for other in (*joined, *tx.run(invited).scalars().all()):
            if other not in (None, unit):
                raise BadUnitId(
                    f"The ID {unit!r} cannot be told from {other!r}. "
                    "Choose another, or use that spelling to replace its key."
                )


def cancel_invitations(tx: Transaction, unit: str | None = None) -> int:
    """Void the unused invitations of one unit, however it is spelled, or of all."""
    unused = sa.delete(invitations).where(invitations.c.used_by.is_(None))
    return tx.run(unused if unit is None else unused.filter_by(folded=fold(unit))).rowcount


def _taken_ids(tx: Transaction) -> list[str]:
    """The IDs of the units that have joined or still may."""
    invited = sa.select(invitations.c.unit).where(invitations.c.expires_at > time.time())
    return [unit for (unit,) in tx.rows(sa.select(tables.units.c.unit).union(invited))]


def _take_serial(tx: Transaction, old: UnitCard | None) -> int:
    serial = next_serial(max(tables.read_state(tx, "last_serial", 0), old.serial if old else 0))
    tables.write_state(tx, "last_serial", serial)
    return serial


def _suspension_of(unit: str) -> str:
    """Names a serial that is above every card issued before the unit was last suspended."""
    return f"suspension of {unit}"


def _hashed(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
