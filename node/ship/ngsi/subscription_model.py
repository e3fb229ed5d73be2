"""A subscription as clients write it, and as it is stored."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from talaia.node.ship.ngsi.contexts import Context
from talaia.node.ship.ngsi.logic import WORD
from talaia.node.ship.ngsi.outlet import Progress
from talaia.node.ship.ngsi.rendering import Format
from talaia.node.ship.ngsi.selection import GeoQuery, Selector, Strict
from talaia.node.ship.ngsi.values import NULL, json_object, written
from talaia.wire.errors import BadRequest
from talaia.wire.problems import unsupported

Trigger = Literal[
    "entityCreated",
    "entityUpdated",
    "entityDeleted",
    "attributeCreated",
    "attributeUpdated",
    "attributeDeleted",
]
Names = Annotated[list[str], Meta(min_length=1, max_length=1000)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]

# Clients send back what they have read, so these are passed over.
_READ_ONLY = ("status", "createdAt", "modifiedAt", "@context")
_REPORTED = ("status", "timesSent", "timesFailed", "lastNotification", "lastSuccess", "lastFailure")
_UNSUPPORTED = ("temporalQ", "csf", "join", "joinLevel", "expandValues", "jsonKeys", "ordering")


class Pair(Strict):
    key: str
    value: str | int


class Endpoint(Strict):
    uri: str
    accept: Literal["application/json", "application/ld+json", "application/geo+json"] = (
        "application/json"
    )
    receiver_info: Annotated[list[Pair], Meta(max_length=32)] = []
    notifier_info: list[Pair] = []
    # Both in milliseconds.
    timeout: Positive | None = None
    cooldown: Positive | None = None


class Delivery(Strict):
    endpoint: Endpoint
    attributes: Annotated[list[str], Meta(max_length=1000)] = []
    pick: Names | None = None
    omit: Names | None = None
    format: Format = "normalized"
    sys_attrs: bool = False
    show_changes: bool = False


class Wishes(Strict):
    id: str
    type: Literal["Subscription"]
    notification: Delivery
    subscription_name: str = ""
    # What editions before 1.3 called `subscriptionName`.
    name: str = ""
    description: str = ""
    entities: Annotated[list[Selector], Meta(min_length=1, max_length=1000)] | None = None
    watched_attributes: Names | None = None
    notification_trigger: Annotated[list[Trigger], Meta(min_length=1)] | None = None
    time_interval: Annotated[float, Meta(ge=1, le=1e9)] | None = None
    q: str | None = None
    geo_q: GeoQuery | None = None
    scope_q: str | None = None
    is_active: bool = True
    expires_at: str | None = None
    throttling: Positive | None = None
    lang: str = ""
    dataset_id: Names | None = None
    jsonld_context: str | None = None
    local_only: bool = False


class Definition(msgspec.Struct, kw_only=True):
    """It holds the meaning of each name, so it outlives changes to the registered contexts."""

    document: dict[str, Any]
    # For each member of the document, the IRI of each name in it.
    names: dict[str, dict[str, str]]
    # The context of its notifications, and an address that stands for that.
    terms: dict[str, str]
    source: list[Any]
    link: str
    created: float
    modified: float


def cleaned(sent: Any) -> dict[str, Any]:
    """What a client has sent, with None for each member that is to go."""
    members = {
        name: None if value == NULL else _without_nulls(value)
        for name, value in json_object(sent, "A subscription").items()
        if name not in _READ_ONLY
    }
    if isinstance(delivery := members.get("notification"), dict):
        members["notification"] = {k: v for k, v in delivery.items() if k not in _REPORTED}
    refuse_unsupported(members)
    refuse_unsupported(delivery)
    return members


def refuse_unsupported(members: Any) -> None:
    for name in _UNSUPPORTED if isinstance(members, dict) else ():
        if members.get(name) is not None:
            raise unsupported(f"`{name}`")


def wishes_of(document: dict[str, Any]) -> Wishes:
    try:
        return msgspec.convert(document, Wishes)
    except msgspec.ValidationError as error:
        raise BadRequest(f"The subscription is not as expected: {error}.") from None


def shown(
    definition: Definition, status: str, progress: Progress, context: Context, system_times: bool
) -> dict[str, Any]:
    """In the words of the reader's context. `q` stays as it was written."""

    def reworded(member: str, name: str) -> str:
        iri = definition.names.get(member, {}).get(name)
        return context.compact(iri) if iri else name

    document: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(definition.document))
    for selector in document.get("entities", ()):
        selector["type"] = WORD.sub(lambda word: reworded("entities", word[0]), selector["type"])
    if watched := document.get("watchedAttributes"):
        watched[:] = [reworded("watchedAttributes", name) for name in watched]
    if name := document.get("geoQ", {}).get("geoproperty"):
        document["geoQ"]["geoproperty"] = reworded("geoQ", name)
    delivery = document["notification"]
    for member in {"attributes", "pick", "omit"} & delivery.keys():
        delivery[member] = [reworded("notification", name) for name in delivery[member]]
    if progress.last_attempt:
        delivery["status"] = "failed" if progress.is_failing else "ok"
        delivery["timesSent"] = progress.succeeded + progress.failed
        delivery["timesFailed"] = progress.failed
    times = {
        "lastNotification": progress.last_attempt,
        "lastSuccess": progress.last_success,
        "lastFailure": progress.last_failure,
    }
    delivery |= {name: written(at) for name, at in times.items() if at}
    if system_times:
        document["createdAt"] = written(definition.created)
        document["modifiedAt"] = written(definition.modified)
    return document | {"status": status}


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(inner) for key, inner in value.items() if inner is not None}
    return [*map(_without_nulls, value)] if isinstance(value, list) else value
