"""Turning an invitation into a node's home."""

import contextlib
import functools
from collections.abc import Sequence

from msgspec.structs import replace

from talaia.acl.cards import UnitCard
from talaia.acl.errors import Forged
from talaia.acl.invitations import Invitation, JoinRequest, read_invitation
from talaia.acl.keys import Key, peek
from talaia.node.settings import NO_LISTENER, NodeSettings
from talaia.wire.addresses import Endpoint, settled_endpoint
from talaia.wire.database import Database, Transaction, open_database
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import BadInvitation, BadSettings, Unreachable
from talaia.wire.home import Home, write_private
from talaia.wire.link import Link
from talaia.wire.protocol.membership import Card, Contact, Join
from talaia.wire.roster import Roster
from talaia.wire.settings import read_settings, write_settings
from talaia.wire.tables import read_state, write_state
from talaia.wire.tls import trust_anchor

# A new key waits here until the catalogue has answered, so that joining can be repeated.
_NEXT_KEY = "next-key"


async def join(
    home: Home,
    invitation_text: str,
    *,
    listen: str | None = None,
    api: str | None = None,
    advertise: Sequence[str] = (),
    **other_settings: str,
) -> tuple[UnitCard, NodeSettings]:
    """Join a federation. In the invited unit's own home, replace its key and keep its data."""
    try:
        invitation = read_invitation(invitation_text)
    except Forged as error:
        raise BadInvitation(str(error)) from error
    settings = _settings(home, invitation, listen, api, advertise, other_settings)
    is_new = not (home.exists() or home.file("db").exists() or settings.database)
    home.create()
    with home.lock():
        if not is_new:
            with open_database(home, settings.database) as database:
                await _refuse_other_unit(home, database, invitation)
        if not home.file(_NEXT_KEY).exists():
            home.write_seed(Key.generate().seed, _NEXT_KEY)
        key = Key(home.read_seed(_NEXT_KEY))
        try:
            signed = await _redeem(invitation, key, settings.contact())
        except BadInvitation:
            home.file(_NEXT_KEY).unlink()
            raise
        with open_database(home, settings.database) as database:
            card = await _keep_card(database, invitation, signed)
        if card.former_keys:
            home.restored_mark.touch()
        write_private(home.file("catalogue.pem"), trust_anchor(card.federation).encode())
        write_settings(home, settings)
        home.file(_NEXT_KEY).replace(home.file("key"))
    return card, settings


def _settings(
    home: Home,
    invitation: Invitation,
    listen: str | None,
    api: str | None,
    advertise: Sequence[str],
    others: dict[str, str],
) -> NodeSettings:
    old = read_settings(home, NodeSettings) if home.exists() else None
    listen = listen or (old.listen if old else None)
    listening = [] if (listen or "").lower() == NO_LISTENER else [settled_endpoint(listen)]
    chosen = NodeSettings(
        catalogue=[Endpoint.of_url(invitation.url).url()],
        listen=str(listening[0]) if listening else NO_LISTENER,
        api=str(settled_endpoint(api or (old.api if old else None), *listening)),
    )
    if old is not None:
        urls = list(dict.fromkeys(chosen.catalogue + old.catalogue))
        chosen = replace(old, catalogue=urls, listen=chosen.listen, api=chosen.api)
    settings = replace(chosen, advertise=list(advertise) or chosen.advertise, **others)
    settings.check()
    return settings


async def _refuse_other_unit(home: Home, database: Database, invitation: Invitation) -> None:
    signed = await database.read(lambda tx: read_state(tx, "card"))
    card = signed and peek(signed, UnitCard)
    if card and (card.federation, card.unit) != (invitation.federation, invitation.unit):
        raise BadSettings(
            f"{home.folder} is the home of {card.unit}, and the invitation is for another unit "
            "or federation. Choose another --home."
        )


async def _redeem(invitation: Invitation, key: Key, contact: Contact) -> str:
    dial = functools.partial(dial_addresses, [invitation.url], invitation.federation)
    request = key.sign(JoinRequest(invitation.federation, invitation.secret, key.public))
    async with contextlib.aclosing(Link("The catalogue", invitation.federation, dial)) as link:
        try:
            body = Join(request, contact)
            return (await link.call("POST", "/catalogue/join", Card, body, signed_in=False)).card
        except Unreachable as error:
            raise Unreachable(f"{error} Try the same invitation again when it is up.") from error


async def _keep_card(database: Database, invitation: Invitation, signed: str) -> UnitCard:
    roster = Roster(database, invitation.federation)

    def keep(tx: Transaction) -> None:
        roster.store(tx, [signed])
        write_state(tx, "card", signed)

    await database.write(keep)
    return roster.directory.open_card(signed)
