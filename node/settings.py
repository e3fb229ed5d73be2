"""A node's settings."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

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

    def check(self) -> None:
        super().check()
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
