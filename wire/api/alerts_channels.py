"""The channels on which alerts go out, and the feeds from which they come in."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from talaia.wire.api.alerts import Format
from talaia.wire.api.translations import Language

Short = Annotated[str, Meta(max_length=200)]
Url = Annotated[str, Meta(max_length=2000)]
ChannelKind = Literal["units", "feed", "field", "http", "mqtt", "email"]


class ChannelSettings(Struct, kw_only=True, forbid_unknown_fields=True):
    """The scheme of `url` gives the kind: http, https, mqtt, mqtts, smtp or smtps.

    Without `password`, the stored one is kept while the server and `username` stay the same. Only
    with `non_public` does it carry private and restricted alerts. `sender` is an e-mail's From.
    """

    url: Url
    format: Format = "cap"
    description: Short = ""
    username: Short = ""
    password: Annotated[str, Meta(max_length=1000)] | None = None
    non_public: bool = False
    sender: Short = ""
    gateway_id: Short = ""


class Channel(Struct, kw_only=True):
    """`sent` counts messages for recipients. `rating` is of those that have been tried."""

    name: str
    kind: ChannelKind
    description: str
    url: str = ""
    format: Format = "cap"
    username: str = ""
    has_password: bool = False
    non_public: bool = False
    sender: str = ""
    gateway_id: str = ""
    sent: int = 0
    successful: int = 0
    waiting: int = 0
    failed: int = 0
    rating: Literal["good", "medium", "low"] | None = None


class Subscriber(Struct, forbid_unknown_fields=True):
    """Without `language`, the unit's own."""

    email: Annotated[str, Meta(max_length=254)]
    name: Short = ""
    language: Language | None = None


class SubscriberQuery(Struct):
    email: str


class FeedSettings(Struct, kw_only=True, forbid_unknown_fields=True):
    """Links are followed to the feed's own origin, and to `hosts`: each a HOST or HOST:PORT.

    `field` also posts the feed's alerts to the field feed.
    """

    url: Url
    every_s: Annotated[int, Meta(ge=10, le=86_400)] = 60
    hosts: Annotated[list[Short], Meta(max_length=50)] = []
    field: bool = False


class Feed(FeedSettings, kw_only=True):
    """`problem` is why the last poll failed. `warnings` are about single entries."""

    name: str
    alerts: int
    polled_at: str | None
    problem: str | None
    warnings: list[str]
