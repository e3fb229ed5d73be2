"""What this unit does in a workgroup. Each deed is signed, stored and queued in one transaction."""

import secrets
from collections.abc import Sequence
from typing import Any

from talaia.acl.manifests import MAX_COUNTER
from talaia.acl.rolls import MAX_HEADS, MAX_SEATS, Act, ActKind, Charter, Standing, id_of
from talaia.node.identity import Identity
from talaia.node.workgroups.groups import Group, Groups
from talaia.node.workgroups.spreading import Spreading
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, Conflict, Forbidden, TooMany
from talaia.wire.protocol.workgroups import Change
from talaia.wire.roster import Roster
from talaia.wire.scenario_fields import Write, check_writes

_WHY_NOT: dict[Standing | None, str] = {
    "invited": "This unit has yet to accept the invitation. Run `talaia workgroup accept`.",
    "declined": "This unit has declined. The convener can invite it again.",
    "left": "This unit has left the workgroup, and its copy is read-only.",
    "removed": "This unit was removed from the workgroup, and its copy is read-only.",
}


class Acting:
    def __init__(
        self, identity: Identity, roster: Roster, groups: Groups, spreading: Spreading
    ) -> None:
        self._identity = identity
        self._roster = roster
        self._groups = groups
        self._spreading = spreading

    def convene(self, tx: Transaction, charter: Charter) -> Group:
        return self._groups.get(tx, charter.id) or self._groups.create(tx, charter)

    def invite(self, tx: Transaction, group: Group, units: Sequence[str]) -> None:
        self._require_convener(group, "invite")
        for unit in (self._roster.require(unit).unit for unit in units):
            if group.roll.standing(unit) not in ("member", "invited"):
                if len(list(group.roll.invitations())) >= MAX_SEATS:
                    raise TooMany(f"A workgroup has at most {MAX_SEATS} invitations in its life.")
                self._act(tx, group, "invite", unit=unit, nonce=secrets.token_hex(4))
        self._spreading.spread(tx, group)

    def remove(self, tx: Transaction, group: Group, units: Sequence[str]) -> None:
        """Also takes back an invitation. What we have of the unit's work still counts."""
        self._require_convener(group, "remove")
        for unit in (self._roster.require(unit).unit for unit in units):
            if not group.roll.seats(unit):
                raise BadRequest(
                    f"{unit} was never invited. The convener closes, and is not removed."
                )
            for seat in group.roll.seats(unit):
                if group.roll.state_of(seat) != "removed":
                    self._act(tx, group, "remove", seat=seat, last=group.log.last_of(unit))
        self._spreading.spread(tx, group)

    def close(self, tx: Transaction, group: Group) -> None:
        if not (group.roll.is_closed and group.roll.charter.convener == self._identity.unit):
            self._require_convener(group, "close")
            # Nobody can be removed afterwards, so nobody may be left able to join.
            for seat, _ in list(group.roll.invitations()):
                if group.roll.state_of(seat) == "invited":
                    self._act(tx, group, "remove", seat=seat)
            self._act(tx, group, "close", last=sorted(group.log.heads))
            self._spreading.spread(tx, group)

    def accept(self, tx: Transaction, group: Group) -> None:
        if group.roll.standing(self._identity.unit) != "member":
            self._act(tx, group, "accept", seat=self._seat(group, "invited"))
            self._spreading.spread(tx, group)

    def leave(self, tx: Transaction, group: Group) -> None:
        """Leave as a member, or decline as an invited unit."""
        us, roll = self._identity.unit, group.roll
        if us == roll.charter.convener:
            raise Conflict("The convener cannot leave. Close the workgroup instead.")
        held = [seat for seat in roll.seats(us) if roll.state_of(seat) in ("member", "invited")]
        for seat in held:
            self._act(
                tx, group, "leave" if roll.state_of(seat) == "member" else "decline", seat=seat
            )
        if held:
            self._spreading.say_goodbye(tx, group)

    def write(
        self,
        tx: Transaction,
        group: Group,
        account: str,
        writes: Sequence[Write] = (),
        text: str | None = None,
    ) -> str:
        """Add one change, and return its ID."""
        check_writes(writes)
        change = Change(
            group=group.id,
            author=self._identity.unit,
            account=account,
            at=timestamp(),
            seat=self._seat(group, "member"),
            parents=tuple(sorted(group.log.heads)[:MAX_HEADS]),
            writes=tuple(writes),
            text=text,
        )
        signed = self._identity.key.sign(change)
        self._groups.add_changes(tx, group, [(signed, change)], written_here=True)
        self._spreading.spread(tx, group)
        return id_of(signed)

    def _seat(self, group: Group, wanted: Standing) -> str:
        us, roll = self._identity.unit, group.roll
        if roll.is_closed:
            raise Conflict("The workgroup is closed, and its copy here is read-only.")
        if roll.standing(us) != wanted:
            raise Conflict(_WHY_NOT[roll.standing(us)])
        return next((seat for seat in roll.seats(us) if roll.state_of(seat) == wanted), "")

    def _require_convener(self, group: Group, deed: str) -> None:
        if group.roll.charter.convener != self._identity.unit:
            raise Forbidden(f"Only the convener, {group.roll.charter.convener}, can {deed}.")
        self._seat(group, "member")

    def _act(
        self, tx: Transaction, group: Group, kind: ActKind, last: Sequence[str] = (), **more: Any
    ) -> None:
        depth = min(
            MAX_COUNTER, max([group.log.depth, *(a.depth for a in group.roll.acts.values())])
        )
        more["rank"] = len(group.roll.acts)
        us = self._identity
        act = Act(group.id, us.unit, kind, timestamp(), depth, last=tuple(last[:MAX_HEADS]), **more)
        self._groups.add_acts(tx, group, [(us.key.sign(act), act)])
