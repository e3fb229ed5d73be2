"""Finding units on the local network by mDNS, for when the catalogue cannot say where they are.

An announcement is only a hint. Its address is used once the server there has proved, by TLS, that
it holds the key of a card of this federation.
"""

import contextlib
import functools
import logging
import secrets
from collections.abc import AsyncIterator

from zeroconf import IPVersion, ServiceStateChange, Zeroconf
from zeroconf.asyncio import AsyncServiceBrowser, AsyncServiceInfo, AsyncZeroconf

from talaia.acl.encoding import short_hash
from talaia.node.identity import Identity
from talaia.node.network.peers import Peers
from talaia.wire.addresses import Endpoint, as_ip
from talaia.wire.dialling import dial_addresses
from talaia.wire.link import Link
from talaia.wire.protocol.membership import Card
from talaia.wire.roster import Roster
from talaia.wire.tasks import Tasks

SERVICE = "_talaia._tcp.local."
log = logging.getLogger("talaia")


def federation_tag(federation: str) -> str:
    return short_hash("talaia/discovery/v1", federation, length=16)


class Discovery:
    def __init__(self, identity: Identity, roster: Roster, peers: Peers, tasks: Tasks) -> None:
        self._identity = identity
        self._roster = roster
        self._peers = peers
        self._tasks = tasks
        self._federation = federation_tag(identity.federation)

    @contextlib.asynccontextmanager
    async def running(self, listener: Endpoint) -> AsyncIterator[None]:
        """Announce and browse only on the interfaces that the peer listener is bound to."""
        hosts = [host for host in listener.bound_addresses() if as_ip(host)]
        version = IPVersion.V6Only if ":" in listener.host else IPVersion.V4Only
        try:
            mdns = AsyncZeroconf(interfaces=hosts, ip_version=version)
        except (OSError, RuntimeError) as error:
            log.warning("Units on the local network will not be found: %s", error)
            yield
            return
        # New at each start, so that the others notice a node that returns at another address.
        name = f"talaia-{secrets.token_hex(6)}"
        announcement = AsyncServiceInfo(
            SERVICE,
            f"{name}.{SERVICE}",
            port=listener.port,
            properties={"federation": self._federation, "key": self._identity.key.public},
            server=f"{name}.local.",
            parsed_addresses=[Endpoint.of_url(url).host for url in listener.urls()],
        )
        async with mdns, AsyncServiceBrowser(mdns.zeroconf, SERVICE, handlers=[self._on_change]):
            self._tasks.spawn(mdns.async_register_service(announcement), "announcing by mDNS")
            yield

    def _on_change(
        self, zeroconf: Zeroconf, service_type: str, name: str, state_change: ServiceStateChange
    ) -> None:
        if state_change is not ServiceStateChange.Removed:
            self._tasks.spawn(self._meet(zeroconf, name), "meeting a unit found by mDNS")

    async def _meet(self, zeroconf: Zeroconf, name: str) -> None:
        found = AsyncServiceInfo(SERVICE, name)
        if not await found.async_request(zeroconf, 3000) or not found.port:
            return
        properties = found.decoded_properties
        key = properties.get("key") or ""
        if properties.get("federation") != self._federation or key == self._identity.key.public:
            return
        urls = [Endpoint(host, found.port).url() for host in found.parsed_addresses()]
        link = Link("A unit nearby", key, functools.partial(dial_addresses, urls, key))
        async with contextlib.aclosing(link):
            shown = await link.call("GET", "/peer/card", Card, signed_in=False)
        unit = self._roster.directory.open_card(shown.card).unit
        await self._roster.learn(cards=[shown.card])
        self._roster.directory.standing(unit, key)
        self._peers.nearby[unit] = urls
        self._peers.hear_from(unit)
        log.info("Found %s on the local network at %s", unit, urls[0])
