"""A subscription at work: which changes it hears of, and what it sends."""

import contextlib
import functools
import math
import time
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Any

import msgspec

from talaia.node.alerts import to_mqtt
from talaia.node.alerts.to_access_point import FINAL
from talaia.node.alerts.transport import TIMEOUT_S, NotNow
from talaia.node.ship.ngsi import endpoints, limits, selection
from talaia.node.ship.ngsi.contexts import Context
from talaia.node.ship.ngsi.links import link_header
from talaia.node.ship.ngsi.model import Change, Entity
from talaia.node.ship.ngsi.outlet import Item, Outlet, Send
from talaia.node.ship.ngsi.rendering import OWN_MEMBERS, View, feature_property, preferred_languages
from talaia.node.ship.ngsi.subscription_model import Definition, Wishes, wishes_of
from talaia.node.ship.ngsi.values import instant, uri, written
from talaia.wire.errors import BadRequest

_MQTT_OPTIONS = {"MQTT-Version": ("mqtt5.0", "mqtt3.1.1"), "MQTT-QoS": ("1", "0", "2")}
_OF_ATTRIBUTES = {"attributeCreated", "attributeUpdated", "attributeDeleted"}


class Subscription(Outlet):
    KIND = "subscription"
    most_queued = limits.MAX_QUEUED
    most_queued_bytes = limits.MAX_QUEUED_BYTES
    give_up_after_s = limits.GIVE_UP_AFTER_S
    definition: Definition

    def __init__(self, definition: Definition, context: Context | None = None) -> None:
        """`context` gives the names that the definition does not hold yet, and they are added."""
        self.definition, self._context = definition, context
        self.wishes = wishes = wishes_of(definition.document)
        _check(wishes)
        self.id = uri(wishes.id, "A subscription's `id`")
        self.is_paused = not wishes.is_active
        self.pause_s = wishes.throttling or 0
        self.coalesces = bool(wishes.throttling or wishes.time_interval)
        self.expires_at = math.inf
        if wishes.expires_at is not None:
            self.expires_at = instant(wishes.expires_at, "`expiresAt`").timestamp()

        def names_in(member: str) -> Any:
            return functools.partial(self._expand, member)

        self.selection = selection.of_entities(
            wishes.entities or (), names_in("entities")
        ).narrowed(
            *selection.of_query(wishes.q, names_in("q")),
            *selection.of_place(wishes.geo_q, names_in("geoQ")),
            *selection.of_scopes(wishes.scope_q),
        )
        self._watched = set(map(names_in("watchedAttributes"), wishes.watched_attributes or ()))
        self._triggers: set[str] = set(
            wishes.notification_trigger or ("attributeCreated", "attributeUpdated")
        )
        if "entityUpdated" in self._triggers:
            self._triggers |= _OF_ATTRIBUTES
        self._view = self._make_view()
        self._read_endpoint()

    @property
    def status(self) -> str:
        if self.expires_at <= time.time():
            return "expired"
        return "paused" if self.is_paused else "active"

    def items(self, changes: Sequence[Change]) -> Iterator[tuple[str, bytes]]:
        if self.wishes.time_interval or self.status != "active":
            return
        previous = self.wishes.notification.show_changes
        deletions = "attributeDeleted" in self._triggers
        for change in changes:
            if self._is_triggered(change) and self.selection.holds(change.entity):
                shown = self._view.change(change, previous=previous, deletions=deletions)
                yield change.entity.id, self._body(shown)

    def item_of(self, entity: Entity) -> tuple[str, bytes]:
        return entity.id, self._body(self._view.entity(entity))

    def batches(self, items: Sequence[Item]) -> Iterator[Sequence[Item]]:
        return iter([items] if self.coalesces else [[item] for item in items])

    def connect(self) -> contextlib.AbstractAsyncContextManager[Send]:
        return self._by_mqtt() if self._is_mqtt else self._by_http()

    def _expand(self, member: str, name: str) -> str:
        names = self.definition.names.setdefault(member, {})
        if name not in names:
            if self._context is None:
                # Only a text in `q` that could never be a name gets here.
                raise BadRequest(f"{name!r} is not a name.")
            names[name] = self._context.expand(name)
        return names[name]

    def _make_view(self) -> View:
        def members(names: Sequence[str]) -> frozenset[str]:
            return frozenset(
                n if n in OWN_MEMBERS else self._expand("notification", n) for n in names
            )

        delivery = self.wishes.notification
        pick = [*delivery.attributes, *OWN_MEMBERS] if delivery.attributes else delivery.pick
        return View(
            Context(self.definition.terms, self.definition.source),
            delivery.format,
            delivery.sys_attrs,
            members(pick) if pick else None,
            members(delivery.omit or ()),
            frozenset(self.wishes.dataset_id) if self.wishes.dataset_id else None,
            preferred_languages(self.wishes.lang),
            feature_property(delivery.endpoint.accept),
        )

    def _read_endpoint(self) -> None:
        endpoint = self.wishes.notification.endpoint
        schemes = ("http", "https", "mqtt", "mqtts")
        self.url = endpoints.address(endpoint.uri, schemes, "The endpoint's `uri`")
        self.cooldown_s = (endpoint.cooldown or 0) / 1000
        self._timeout_s = endpoint.timeout / 1000 if endpoint.timeout else None
        self._is_mqtt = self.url.scheme.startswith("mqtt")
        self._topic = self.url.path.removeprefix("/")
        is_topic = self._topic and self._topic.isprintable() and not {"+", "#"} & set(self._topic)
        if self._is_mqtt and (not is_topic or "#" in endpoint.uri or self.url.query_string):
            raise BadRequest("An MQTT endpoint names one topic: mqtt://HOST/TOPIC.")
        self._headers = {pair.key: str(pair.value) for pair in endpoint.receiver_info}
        endpoints.check_headers(self._headers, self.url)
        self._headers["Content-Type"] = endpoint.accept
        if endpoint.accept != "application/ld+json":
            self._headers["Link"] = link_header(self.definition.link)
        self._options = {name: choices[0] for name, choices in _MQTT_OPTIONS.items()}
        for pair in endpoint.notifier_info:
            if not self._is_mqtt or str(pair.value) not in _MQTT_OPTIONS.get(pair.key, ()):
                raise BadRequest(
                    "`notifierInfo` is for MQTT endpoints, and takes MQTT-Version (mqtt3.1.1 or "
                    "mqtt5.0) and MQTT-QoS (0, 1 or 2)."
                )
            self._options[pair.key] = str(pair.value)

    def _is_triggered(self, change: Change) -> bool:
        def touches(names: set[str]) -> bool:
            return bool(names & self._watched if self._watched else names)

        if change.before is None:
            wanted = self._triggers & {"entityCreated", "attributeCreated"}
            return bool(wanted) and (not self._watched or touches(change.created))
        if change.after is None and "entityDeleted" in self._triggers:
            return not self._watched or touches(change.deleted)
        if "entityUpdated" in self._triggers and change.after and not self._watched:
            # Also for a new type or scope, which touches no attribute.
            return True
        return (
            ("attributeCreated" in self._triggers and touches(change.created))
            or ("attributeUpdated" in self._triggers and touches(change.updated))
            or ("attributeDeleted" in self._triggers and touches(change.deleted))
        )

    def _body(self, entity: dict[str, Any]) -> bytes:
        if self.wishes.notification.endpoint.accept == "application/ld+json":
            entity["@context"] = self._view.context.inline
        return msgspec.json.encode(entity)

    def _notification(self, items: Sequence[Item]) -> dict[str, Any]:
        data: Any = [msgspec.Raw(item.body) for item in items]
        # The same in each attempt, so that a receiver can drop a repeat.
        key = f"{self.id} {items[0].number} {items[-1].number} {items[0].queued_at}"
        notification = {
            "id": f"urn:ngsi-ld:Notification:{uuid.uuid5(uuid.NAMESPACE_URL, key)}",
            "type": "Notification",
            "subscriptionId": self.id,
            "notifiedAt": written(items[-1].queued_at),
            "data": {"type": "FeatureCollection", "features": data} if self._view.feature else data,
        }
        if "Link" not in self._headers:
            notification["@context"] = self._view.context.inline
        return notification

    @contextlib.asynccontextmanager
    async def _by_http(self) -> AsyncIterator[Send]:
        async def send(items: Sequence[Item]) -> list[str]:
            body = msgspec.json.encode(self._notification(items))
            status, _ = await endpoints.post(session, self.url, body, self._timeout_s)
            if 200 <= status < 300:
                return []
            if status in FINAL:
                return [f"The endpoint answered {status}."] * len(items)
            raise NotNow(f"The endpoint answered {status}.")

        async with endpoints.http_session(self._headers) as session:
            yield send

    @contextlib.asynccontextmanager
    async def _by_mqtt(self) -> AsyncIterator[Send]:
        async def send(items: Sequence[Item]) -> list[str]:
            message = {"metadata": self._headers, "body": self._notification(items)}
            quality = int(self._options["MQTT-QoS"])
            await client.publish(self._topic, msgspec.json.encode(message), qos=quality)
            return []

        async with to_mqtt.session(
            self.url,
            self.url.user,
            self.url.password,
            version_5=self._options["MQTT-Version"] == "mqtt5.0",
            timeout_s=self._timeout_s or TIMEOUT_S,
        ) as client:
            yield send


def _check(wishes: Wishes) -> None:
    delivery = wishes.notification
    if not (wishes.entities or wishes.watched_attributes or wishes.local_only):
        raise BadRequest("A subscription needs `entities` or `watchedAttributes`.")
    on_change = wishes.watched_attributes, wishes.throttling, wishes.notification_trigger
    if wishes.time_interval and (any(on_change) or delivery.show_changes):
        raise BadRequest(
            "`timeInterval` cannot go with `watchedAttributes`, `throttling`, "
            "`notificationTrigger` or `showChanges`."
        )
    if delivery.show_changes and delivery.format in ("keyValues", "simplified"):
        raise BadRequest("Key-values have no place for `showChanges`. Use another `format`.")
    if delivery.attributes and (delivery.pick or delivery.omit):
        raise BadRequest("`attributes` cannot go with `pick` or `omit`.")
