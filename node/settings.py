"""A node's settings."""

import contextlib
import os
import re
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta

from talaia.node.ship.settings import ShipSettings
from talaia.wire.addresses import Endpoint
from talaia.wire.api.translations import Language
from talaia.wire.errors import BadSettings
from talaia.wire.limits import MAX_ADDRESSES
from talaia.wire.protocol.membership import Contact
from talaia.wire.roster import checked_contact
from talaia.wire.settings import ServerSettings, parse_size

NO_LISTENER = "none"
# Any slower, and a transfer would fall silent for long enough to be given up.
LEAST_RATE_BYTES_PER_S = 1000


class NodeSettings(ServerSettings, kw_only=True):
    catalogue: Annotated[
        list[str], Meta(min_length=1, description="The catalogue's URLs. Its key never changes.")
    ]
    listen: Annotated[
        str,
        Meta(description='HOST:PORT on which other units connect, always by TLS, or "none".'),
    ]
    advertise: Annotated[
        list[str],
        Meta(
            max_length=MAX_ADDRESSES,
            description="The URLs by which other units reach it. Empty: made from `listen`.",
        ),
    ] = []
    display_name: Annotated[
        str, Meta(description="A name that other units see beside the ID, which cannot change.")
    ] = ""
    language: Annotated[
        str,
        Meta(
            description='The language in which standard terms are shown, like "fr". '
            "Empty: as their authors wrote them."
        ),
    ] = ""
    rate_cap: Annotated[
        str,
        Meta(description='The most that transfers use each way, like "512 kbit/s". Empty: no cap.'),
    ] = ""
    ask_above: Annotated[
        str,
        Meta(
            description="Subscriptions wait for `talaia fetch` before taking a product larger "
            'than this, like "50 MB". Empty: they never ask.'
        ),
    ] = ""
    discovery: Annotated[
        Literal["auto", "on", "off"],
        Meta(
            description='Find units on the local network by mDNS: "on", "off", or "auto" for '
            "whenever `listen` is off loopback."
        ),
    ] = "auto"
    time_zone: Annotated[
        str,
        Meta(
            description='The zone of alerts\' times that give no offset, like "Europe/Madrid". '
            "Empty: this machine's."
        ),
    ] = ""
    alert_feed: Annotated[
        str,
        Meta(
            description="HOST:PORT of a plain HTTP listener that serves the public feed of alerts "
            "and nothing else. Empty: the feed is served only at `api`."
        ),
    ] = ""
    alert_feed_url: Annotated[
        str,
        Meta(
            description="The address under which the public reaches that feed through a proxy, "
            'like "https://alerts.example.org". Empty: the address that each reader used.'
        ),
    ] = ""
    alert_certificate: Annotated[
        str,
        Meta(
            description="A PEM file with an RSA or ECDSA key and its certificate, for XML "
            "signatures on alerts. Empty: alerts carry none."
        ),
    ] = ""
    ship: Annotated[
        ShipSettings | None, Meta(description="Makes this the node of a ship. See docs/ship.md.")
    ] = None

    def check(self) -> None:
        super().check()
        if self.ship is not None:
            self.ship.check()
        for url in self.catalogue:
            Endpoint.of_url(url)
        self.contact()
        parse_size(self.ask_above)
        try:
            msgspec.convert(self.language or "en", Language)
        except ValueError:
            raise BadSettings(f"{self.language!r} is not a language's code, like fr.") from None
        rate = parse_size(self.rate_cap)
        if rate is not None and rate < LEAST_RATE_BYTES_PER_S:
            raise BadSettings("`rate_cap` must be at least 8 kbit/s.")
        self.zone()
        if self.alert_feed:
            Endpoint.parse(self.alert_feed)
        if self.alert_feed_url and not re.fullmatch(r"https?://[^\s?#@]+", self.alert_feed_url):
            raise BadSettings("Write `alert_feed_url` like https://alerts.example.org.")

    def zone(self) -> tzinfo:
        try:
            return ZoneInfo(self.time_zone) if self.time_zone else _machine_zone()
        except (KeyError, ValueError, OSError):
            raise BadSettings(
                f"{self.time_zone!r} is not a time zone, like Europe/Madrid."
            ) from None

    def peer_endpoint(self) -> Endpoint | None:
        return None if self.listen.lower() == NO_LISTENER else Endpoint.parse(self.listen)

    def discovers(self) -> bool:
        endpoint = self.peer_endpoint()
        on_a_network = endpoint is not None and not endpoint.is_loopback
        return on_a_network if self.discovery == "auto" else self.discovery == "on"

    def contact(self) -> Contact:
        endpoint = self.peer_endpoint()
        if endpoint is None and self.advertise:
            raise BadSettings("A node that does not listen has no address to advertise.")
        urls = self.advertise or (endpoint.urls() if endpoint else [])
        return checked_contact(Contact(tuple(urls[:MAX_ADDRESSES]), self.display_name))


def _machine_zone() -> tzinfo:
    """With its rules for summer time, which `datetime.astimezone` does not give."""
    with contextlib.suppress(KeyError, ValueError, OSError):
        return ZoneInfo(os.environ["TZ"].removeprefix(":"))
    with contextlib.suppress(ValueError, OSError), Path("/etc/localtime").open("rb") as file:
        return ZoneInfo.from_file(file, "this machine's")
    return UTC
