"""Puts a node together and runs it."""

import contextlib
import logging
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from talaia.node.alerts.capability import Alerts
from talaia.node.areas.capability import Areas
from talaia.node.assistance.capability import Assistance
from talaia.node.capability import Capability
from talaia.node.chat.conversations import Conversations
from talaia.node.core import Core, build_core
from talaia.node.delivery.routes import OutboxRoutes
from talaia.node.doctor import Doctor
from talaia.node.metrics import watch_node
from talaia.node.products.capability import Products
from talaia.node.restoring import Restoring
from talaia.node.routes import CardRoutes, NodeRoutes
from talaia.node.services.capability import Services
from talaia.node.settings import NodeSettings
from talaia.node.sitreps.capability import SitReps
from talaia.node.translations.capability import Translating
from talaia.node.translations.glossary import Glossary
from talaia.node.triage.capability import Triage
from talaia.node.workgroups.capability import Workgroups
from talaia.wire.database import open_database
from talaia.wire.gate import Gate
from talaia.wire.home import Home
from talaia.wire.listener import Listener
from talaia.wire.local_api import LocalApi, Pages, health_routes
from talaia.wire.metrics import Metrics
from talaia.wire.settings import parse_size, read_settings
from talaia.wire.tls import server_context

log = logging.getLogger("talaia")


class Parts(NamedTuple):
    core: Core
    capabilities: Sequence[Capability]


@contextlib.asynccontextmanager
async def running_node(home: Home, pages: Pages | None = None) -> AsyncIterator[Parts]:
    """Serve for the length of the block. It needs nothing but its home to start."""
    settings = read_settings(home, NodeSettings)
    endpoint = settings.peer_endpoint()

    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(home.lock())
        database = stack.enter_context(open_database(home, settings.database))
        metrics = Metrics()
        local = LocalApi(home, settings, database, metrics, pages)
        core, courier = await build_core(home, settings, database, local.accounts)
        stack.push_async_callback(core.roster.save_last_contacts)
        stack.push_async_callback(core.uplink.link.aclose)
        stack.push_async_callback(core.peers.aclose)
        stack.push_async_callback(core.tasks.close)

        products, capabilities = _capabilities(core, home, settings)
        await Restoring(core, home, products, capabilities).start()
        for capability in capabilities:
            await capability.start()

        watch_node(metrics, core, capabilities, is_ship=settings.ship is not None)
        gate = Gate(core.identity.key, core.roster, core.peers.hear_from)
        for_peers = [
            gate,
            core.tunnels,
            core.inbox,
            health_routes(database),
            CardRoutes(core.identity),
        ]
        for_peers += [routes for capability in capabilities for routes in capability.peer_routes]
        listener = Listener(gate, for_peers, metrics, settings.requests_per_second)
        core.tunnels.serve = listener.accept
        tls = server_context(core.identity.key, (), home.folder)
        await stack.enter_async_context(listener.serving(endpoint, tls))

        queues = [courier.waiting, *(capability.waiting for capability in capabilities)]
        attached = [capability.attachments for capability in capabilities]
        doctor = Doctor(core, home, products.integrity)
        for_own_people = [
            NodeRoutes(core, home, (settings.catalogue[0], local.url), doctor, queues, attached),
            OutboxRoutes(database, core.outbox),
            *(routes for capability in capabilities for routes in capability.local_routes),
        ]
        await stack.enter_async_context(
            local.serving(for_own_people, core.lexicon, core.identity.unit)
        )

        core.uplink.start(core.tasks)
        core.peers.start(core.tasks)
        core.tasks.repeat(core.roster.save_last_contacts, "saving last contacts", every_s=60)
        await courier.start()
        if endpoint is not None and settings.discovers():
            # Imported here, since most nodes never need it and it is slow to load.
            from talaia.node.network.discovery import Discovery

            discovery = Discovery(core.identity, core.roster, core.peers, core.tasks)
            await stack.enter_async_context(discovery.running(endpoint))
        reach = f"serves other units at {endpoint.url()}" if endpoint else "has no inbound address"
        log.info("%s %s. Its own API is at %s", core.identity.unit, reach, local.url)
        yield Parts(core, capabilities)


def _capabilities(
    core: Core, home: Home, settings: NodeSettings
) -> tuple[Products, list[Capability]]:
    glossary = Glossary(core, settings.language)
    products = Products(core, home, parse_size(settings.ask_above), glossary)
    workgroups, areas = Workgroups(core, products, glossary), Areas(core)
    alerts = Alerts(core, home, settings, areas)
    sitreps = SitReps(core, settings.language, areas, alerts, workgroups, settings.zone())
    capabilities = [
        products,
        Conversations(core),
        Translating(core, products, glossary),
        workgroups,
        Assistance(core),
        Services(core, products),
        areas,
        alerts,
        sitreps,
        Triage(core, settings.language or "en", products, alerts, sitreps),
    ]
    if settings.ship is not None:
        # Imported here, so that no other node loads any of it.
        from talaia.node.ship.assembly import ship_capabilities

        capabilities += ship_capabilities(
            core, home, settings.ship, products, alerts, workgroups, areas
        )
    return products, capabilities
