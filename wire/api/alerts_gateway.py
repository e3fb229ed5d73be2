"""The bodies of the /IG API, under the keys that its clients know."""

from typing import Any, Literal

from msgspec import Struct

from talaia.wire.api.alerts import State


class GatewayCommand(Struct, rename="camel"):
    """The one body of every POST. An unknown `language` is taken as en-GB."""

    incident_id: str | int | None = None
    message_id: str | int | None = None
    selected_item: str | None = None
    item_value: Any = None
    language: Any = None


class GatewayIds(Struct, rename="camel"):
    incident_id: str
    message_id: str


class GatewayMessage(GatewayIds, kw_only=True):
    """`complete` lists the items that are still missing."""

    header: str
    content: str
    complete: list[str]
    free_text: bool
    state: State
    problems: list[str]
    warnings: list[str]


class GatewayAck(Struct):
    ack: str


class GatewayCancelled(GatewayAck, kw_only=True, rename="camel"):
    """`messageId` is the cancellation's own, which an approver dispatches if it is pending."""

    message_id: str
    pending: bool


class GatewayEntry(Struct, kw_only=True, rename="camel"):
    message_id: str
    date: str
    time: str
    status: Literal["sent", "stored"]
    headline: str
    state: State


class GatewayList(Struct, rename="camel"):
    incident_id: str
    message: list[GatewayEntry]
