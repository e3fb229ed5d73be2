"""A workgroup's membership: a set of signed acts, which gives the same result in any order.

The convener's invitation makes a seat, named by that act's ID. The invited unit takes the seat by
accepting, and it ends for good when that unit declines or leaves, or the convener removes it. A
unit that is invited again gets a new seat.
"""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct, convert

from talaia.acl.encoding import short_hash, to_text
from talaia.acl.keys import Signable, peek
from talaia.acl.manifests import Counter

# The whole roll travels in one message.
MAX_SEATS = 200
MAX_HEADS = 1000
# Several times a real one. A unit that padded its act could make the roll too large to send.
MAX_SEAT_ACT_CHARACTERS = 2000

Id = Annotated[str, Meta(max_length=32)]
Ids = Annotated[tuple[Id, ...], Meta(max_length=MAX_HEADS)]
Brief = Annotated[str, Meta(max_length=200)]
ActKind = Literal["invite", "accept", "decline", "leave", "remove", "close"]
Standing = Literal["member", "invited", "declined", "left", "removed"]

_ENDINGS: dict[ActKind, Standing] = {"remove": "removed", "leave": "left", "decline": "declined"}


class Charter(Struct, frozen=True):
    """A workgroup's ID is the hash of this, so nobody else can pose as its convener."""

    convener: Brief
    nonce: Brief
    name: Annotated[str, Meta(max_length=4096)]

    @property
    def id(self) -> str:
        parts = (self.convener, self.nonce, self.name)
        return short_hash("talaia/workgroup/v1", *map(short_hash_of, parts), length=16).upper()


class Act(Signable, frozen=True, omit_defaults=True):
    """`last` names the last changes that still count: the removed unit's, or on closing, all."""

    LABEL: ClassVar[bytes] = b"talaia/workgroup-act/v1"

    group: Id
    author: Brief
    kind: ActKind
    at: Brief
    # These place it in the history: after the changes of this depth, and after this many acts.
    depth: Counter
    rank: Counter = 0
    unit: Brief = ""
    seat: Id = ""
    nonce: Brief = ""
    last: Ids = ()


def short_hash_of(text: str) -> str:
    return to_text(hashlib.sha256(text.encode()).digest()[:21])


def id_of(signed: str) -> str:
    """The ID of an act or a change is the hash of its body, so it cannot be used for two."""
    return short_hash_of(signed.partition(".")[0])


class Roll:
    def __init__(self, charter: Charter) -> None:
        self.charter = charter
        self.id = charter.id
        self.signed: dict[str, str] = {}
        self.acts: dict[str, Act] = {}
        self._on_seat: dict[str, dict[ActKind, list[str]]] = {}
        self.digest = self._digest()

    @classmethod
    def of(cls, charter: object, acts: Iterable[str]) -> "Roll":
        """From a charter as JSON, and acts that were verified before they were stored."""
        roll = cls(convert(charter, Charter))
        roll.add((signed, peek(signed, Act)) for signed in acts)
        return roll

    def add(self, verified: Iterable[tuple[str, Act]]) -> bool:
        """Take in acts whose signatures are their authors'. Returns whether any was new."""
        before = self.digest
        for signed, act in sorted(verified, key=lambda pair: pair[1].kind != "invite"):
            if id_of(signed) not in self.acts and self._is_in_order(signed, act):
                self._record(id_of(signed), signed, act)
        self.digest = self._digest()
        return self.digest != before

    def _digest(self) -> str:
        return short_hash("talaia/roll/v1", *sorted(self.acts), length=16)

    @property
    def is_closed(self) -> bool:
        return bool(self._acts_on("", "close"))

    def units(self) -> list[str]:
        """Every unit that has been invited, and the convener."""
        return sorted({self.charter.convener, *(act.unit for _, act in self.invitations())})

    def members(self) -> list[str]:
        return [unit for unit in self.units() if self.standing(unit) == "member"]

    def standing(self, unit: str) -> Standing | None:
        if unit == self.charter.convener:
            return "member"
        states = [self.state_of(seat) for seat in self.seats(unit)]
        return next(
            (s for s in ("member", "invited") if s in states), states[-1] if states else None
        )

    def invitations(self) -> Iterator[tuple[str, Act]]:
        return ((seat, self.acts[seat]) for seat in self._on_seat if seat)

    def seats(self, unit: str) -> list[str]:
        """The unit's seats, oldest first."""
        own = [(act.rank, seat) for seat, act in self.invitations() if act.unit == unit]
        return [seat for _, seat in sorted(own)]

    def state_of(self, seat: str) -> Standing:
        ending = next(
            (state for kind, state in _ENDINGS.items() if self._acts_on(seat, kind)), None
        )
        return ending or ("member" if self._acts_on(seat, "accept") else "invited")

    def acts_about(self, unit: str) -> list[str]:
        """The signed acts that prove where the unit stands, and say nothing of any other."""
        seats = self.seats(unit)
        on_them = (act for seat in seats for acts in self._on_seat[seat].values() for act in acts)
        return sorted(self.signed[act] for act in (*seats, *on_them, *self._acts_on("", "close")))

    def acts_for(self, unit: str) -> list[str]:
        """The signed acts that the unit may be told."""
        is_in = self.standing(unit) in ("member", "invited")
        return sorted(self.signed.values()) if is_in else self.acts_about(unit)

    def cuts(self, author: str, seat: str) -> list[tuple[str, ...]] | None:
        """What limits the changes written from a seat. None: the author never held that seat."""
        is_convener = (author, seat) == (self.charter.convener, "")
        if not is_convener and not (
            self._acts_on(seat, "accept") and self.acts[seat].unit == author
        ):
            return None
        limiting = (*self._acts_on(seat, "remove"), *self._acts_on("", "close"))
        return [self.acts[act].last for act in limiting]

    def _acts_on(self, seat: str, kind: ActKind) -> list[str]:
        return self._on_seat.get(seat, {}).get(kind, [])

    def _is_in_order(self, signed: str, act: Act) -> bool:
        by_convener = act.author == self.charter.convener
        if act.group != self.id:
            return False
        if act.kind in ("invite", "close"):
            return by_convener and not act.seat and act.unit != act.author
        if not act.seat or act.seat not in self._on_seat:
            return False
        if act.kind == "remove":
            return by_convener
        is_plain = not act.last and len(signed) <= MAX_SEAT_ACT_CHARACTERS
        return act.author == self.acts[act.seat].unit and is_plain

    def _record(self, act_id: str, signed: str, act: Act) -> None:
        if act.kind == "invite":
            self._on_seat[act_id] = {}
        else:
            same = self._on_seat.setdefault(act.seat, {}).setdefault(act.kind, [])
            if same and act.author != self.charter.convener:
                # One of a kind is all that a member needs, and more would let it swell the roll.
                if act_id > same[0]:
                    return
                del self.acts[same[0]], self.signed[same.pop()]
            same.append(act_id)
        self.acts[act_id], self.signed[act_id] = act, signed
