"""Workgroups between members, and between a unit and the catalogue."""

from typing import Annotated, Any, ClassVar, Literal

from msgspec import UNSET, Meta, Struct, UnsetType, field

from talaia.acl.keys import Signable
from talaia.acl.manifests import Counter
from talaia.acl.rolls import MAX_SEATS, Brief, Charter, Id, Ids
from talaia.wire.api.chat import ChatText
from talaia.wire.protocol.parcels import Payload
from talaia.wire.protocol.publications import Addressed
from talaia.wire.protocol.transfers import ProductId
from talaia.wire.scenario_fields import Write

Acts = Annotated[list[str], Meta(max_length=10 * MAX_SEATS)]


class Change(Signable, frozen=True, omit_defaults=True):
    """Writes to the scenario, or a line of chat. `parents` are the last changes its author had."""

    LABEL: ClassVar[bytes] = b"talaia/workgroup-change/v1"

    group: Id
    author: Brief
    account: Brief
    at: Brief
    seat: Id = ""
    parents: Ids = ()
    writes: tuple[Write, ...] = ()
    text: ChatText | None = None


class SignedRoll(Struct, frozen=True):
    charter: Charter
    acts: Acts


class Sync(Payload, frozen=True, omit_defaults=True):
    """The one message of a workgroup: an invitation, changes, a receipt, a question or an answer.

    `heads` are the sender's last changes. `have` asks for all that is not among these changes or
    before them, and `reply` marks the parts of the answer.
    """

    KIND: ClassVar[str] = "workgroup"

    group: Id
    roll_digest: Id
    roll: SignedRoll | None = None
    cards: list[str] = []
    changes: list[str] = []
    heads: Ids = ()
    have: Ids | None = None
    reply: Literal["part", "end"] | None = None

    def summary(self) -> str:
        what = f"{len(self.changes)} changes" if self.changes else "news"
        return f"{what} of workgroup {self.group}"


class Shared(Payload, frozen=True):
    """A product, or a new version of it, is open to a workgroup that the recipient is in.

    `acts` prove that the sender is a member, since the news of its joining may come later.
    """

    KIND: ClassVar[str] = "workgroup.product"

    group: Id
    id: ProductId
    size: Counter
    acts: Acts = []

    def summary(self) -> str:
        return f"notice of {self.id} for workgroup {self.group}"


class Report(Struct):
    """A member tells the catalogue the roll, and how many scenario changes it has made so far."""

    roll: SignedRoll
    changes: Counter


class Missed(Struct):
    """The catalogue's answer to a report: the acts that it lacked, and that its sender may know."""

    acts: Acts


class Order(Struct, omit_defaults=True):
    """What a unit asked of `/catalogue/wg`, sealed to its own node, which signs and sends it."""

    id: str
    charter: Charter
    invite: list[str] = []
    remove: list[str] = []
    close: bool = False
    writes: list[Write] = []


class Convene(Addressed, kw_only=True):
    scenario: str = ""


class Convened(Struct):
    id: str = field(name="WG")


class User(Struct):
    """The two requests that list users spell the key differently. Either works in both."""

    lu_id: str | None = field(default=None, name="LU ID")
    user_id: str | None = field(default=None, name="UserId")


Users = Annotated[list[User], Meta(min_length=1, max_length=MAX_SEATS)]


class Amend(Addressed, kw_only=True):
    id: str = field(name="WG")
    users: Users | None = None
    scenario: list[dict[str, Any]] | dict[str, Any] | None = field(default=None, name="Scenario")


class Dissolve(Addressed, kw_only=True, forbid_unknown_fields=True):
    """Without users it closes the workgroup, so a misspelt key must not pass unnoticed."""

    id: str = field(name="WG")
    user: Users | UnsetType = UNSET
    users: Users | UnsetType = UNSET


class Update(Struct):
    unit: str = field(name="LU ID")
    at: str = ""
    changes: int = 0


class Listed(Struct, kw_only=True):
    """A workgroup as the catalogue knows it: who is in it, and who changed something when."""

    id: str = field(name="WG")
    scenario: str
    convener: str
    members: list[str]
    invited: list[str]
    closed: bool
    updates: list[Update]


class Listing(Struct):
    workgroups: list[Listed]
