"""How a server lets units in: a challenge, a signed proof, a short-lived token.

A token names a unit and its key. The card is looked up afresh on every request, so suspending a
unit or replacing its key stops its tokens at once.
"""

import secrets
import time
from collections.abc import Awaitable, Callable

from talaia.acl.cards import UnitCard
from talaia.acl.errors import Forged, Revoked
from talaia.acl.keys import Key, verify
from talaia.wire.api.accounts import Token
from talaia.wire.errors import Unauthorized
from talaia.wire.protocol.membership import (
    REVOCATIONS_HEADER,
    Challenge,
    Proof,
    Revocations,
    SignIn,
)
from talaia.wire.roster import Roster, checked_contact
from talaia.wire.routes import Access, route
from talaia.wire.tokens import Minter

CHALLENGE_LIFETIME_S = 300
TOKEN_LIFETIME_S = 2 * 3600


class Gate:
    def __init__(
        self,
        key: Key,
        roster: Roster,
        on_contact: Callable[[str], object],
        spend_everywhere: Callable[[str], Awaitable[bool]] | None = None,
    ) -> None:
        """Replicas give `spend_everywhere`, which is true only once for each challenge."""
        self._key = key
        self._roster = roster
        self._on_contact = on_contact
        self._spend_everywhere = spend_everywhere
        # Where answered challenges are forgotten at a restart, none may outlive this process.
        seed = key.seed if spend_everywhere else secrets.token_bytes(32)
        self._challenges = Minter(seed, "challenge")
        self._tokens = Minter(key.seed, "unit")
        self._answered: dict[str, float] = {}

    def admit(self, token: str, access: Access) -> tuple[str, UnitCard]:
        claims = self._tokens.claims(token)
        if claims is None or self._roster.directory.find(claims[0]) is None:
            raise Unauthorized(
                "The token has expired or is not for this server. Sign in again, "
                "or get one with `talaia token --catalogue`."
            )
        try:
            card = self._roster.directory.standing(*claims)
        except Revoked as error:
            # The caller may hold a newer card than we know of. Signing in again settles it.
            raise Unauthorized(f"The token no longer counts. {error}") from error
        self._on_contact(card.unit)
        return f"unit {card.unit}", card

    def reply_headers(self) -> dict[str, str]:
        return {REVOCATIONS_HEADER: self._roster.directory.revocations_digest}

    @route("POST", "/auth/challenge", "open")
    async def challenge(self) -> Challenge:
        nonce = secrets.token_urlsafe(16)
        return Challenge(self._challenges.mint(nonce, lifetime_s=CHALLENGE_LIFETIME_S))

    @route("POST", "/auth/token", "open")
    async def sign_in(self, body: SignIn) -> Token:
        try:
            shown = self._roster.directory.open_card(body.card)
            proof = verify(body.proof, Proof, shown.key)
        except Forged as error:
            raise Unauthorized(f"Sign-in failed: {error}.") from error
        if proof.server != self._key.public:
            raise Unauthorized("Sign-in failed: the proof was made for another server.")
        await self._spend(proof.challenge)
        # The card may be newer than ours: we were cut off, or restored from a backup.
        await self._roster.learn(cards=[body.card])
        card = self._roster.directory.standing(shown.unit, shown.key)
        if body.contact is not None:
            await self._roster.learn(contacts={card.unit: checked_contact(body.contact)})
        self._on_contact(card.unit)
        token = self._tokens.mint(card.unit, card.key, lifetime_s=TOKEN_LIFETIME_S)
        return Token(token, TOKEN_LIFETIME_S)

    @route("POST", "/auth/revocations", "unit")
    async def exchange_revocations(self, body: Revocations) -> Revocations:
        await self._roster.learn(revocations=body.revocations)
        theirs = set(body.revocations)
        ours = self._roster.directory.revocations.values()
        return Revocations([signed for signed in ours if signed not in theirs])

    async def _spend(self, challenge: str) -> None:
        now = time.monotonic()
        while self._answered and next(iter(self._answered.values())) < now:
            del self._answered[next(iter(self._answered))]
        claims = self._challenges.claims(challenge)
        if claims is not None and (nonce := claims[0]) not in self._answered:
            self._answered[nonce] = now + CHALLENGE_LIFETIME_S
            if self._spend_everywhere is None or await self._spend_everywhere(nonce):
                return
        raise Unauthorized("Sign-in failed: the challenge is used, expired or not ours.")
