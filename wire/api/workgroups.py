"""Workgroups, as a node's own people see them."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from talaia.wire.api.chat import ChatText
from talaia.wire.api.translations import Language, Translation

Standing = Literal["member", "invited", "declined", "left", "removed"]


class Summary(Struct, kw_only=True):
    """`standing` is this unit's. `catching_up` says that a member has changes that we lack."""

    id: str
    name: str
    convener: str
    standing: Standing
    closed: bool
    members: list[str]
    invited: list[str]
    former: dict[str, Standing]
    catching_up: bool


class Candidate(Struct, kw_only=True):
    """One of several values written without knowledge of each other. Null is a deletion."""

    unit: str
    value: Any
    shown: bool
    change: str
    account: str
    at: str


class Localised(Struct):
    label: str
    value: Any


class Workgroup(Summary, kw_only=True):
    """In `conflicts` and `translations`, a feature's key is `feature:ID` and a link's `link:ID`.

    `localised` has each field in the reader's language, as far as the vocabulary and the members'
    translations go.
    """

    scenario: dict[str, Any]
    features: dict[str, dict[str, Any]]
    links: dict[str, str]
    conflicts: dict[str, list[Candidate]]
    translations: dict[str, list[Translation]]
    localised: dict[str, Localised]
    warnings: list[str] = []


class Viewing(Struct):
    """`at` is a change's ID: the scenario as its author saw it on making that change."""

    at: str | None = None
    language: Language | None = None


class HistoryEntry(Struct, kw_only=True):
    """`counts` is false for a change made after its author's removal, or after the closing."""

    change: str
    unit: str
    account: str | None
    at: str
    action: Literal["set", "delete", "invite", "accept", "decline", "leave", "remove", "close"]
    subject: str
    value: Any = None
    counts: bool = True


class GroupLine(Struct, kw_only=True):
    """`received_by` lists the other members that have confirmed having it.

    `counts` is false for a line that crossed the closing, or this unit's own removal.
    """

    id: str
    unit: str
    account: str
    text: str
    at: str
    received_by: list[str]
    counts: bool = True


class Create(Struct):
    name: str = ""
    values: dict[str, Any] = {}


class Units(Struct):
    units: Annotated[list[str], Meta(min_length=1)]


class Edit(Struct):
    """Fields, GeoJSON features by ID, and links from a product's ID to a title. Null deletes."""

    values: dict[str, Any] = {}
    features: dict[str, dict[str, Any] | None] = {}
    links: dict[str, str | None] = {}


class Settle(Struct):
    """Keep the value that this unit wrote, or that this change did."""

    key: str
    choice: str


class Translate(Struct):
    key: str
    language: Language
    text: ChatText


class Line(Struct):
    text: ChatText


class PublishScenario(Struct):
    """Without `to` or `private`, the sharing policies choose the readers."""

    to: list[str] = []
    private: bool = False
