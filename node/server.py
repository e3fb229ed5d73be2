"""Puts a node together and runs it."""

import contextlib
import logging
from collections.abc import AsyncIterator

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key, peek
from talaia.node.chat.conversations import Conversations
from talaia.node.core import Core
from talaia.node.delivery.courier import Courier
from talaia.node.delivery.inbox import Inbox
from talaia.node.delivery.outbox import Outbox
from talaia.node.delivery.parcels import Parcels
from talaia.node.delivery.routes import OutboxRoutes
from talaia.node.doctor import Doctor
from talaia.node.identity import Identity
from talaia.node.network.directory_sync import DirectorySync
from talaia.node.network.gossip import Gossip
from talaia.node.network.pacing import Bandwidth
from talaia.node.network.peers import Peers
from talaia.node.network.tunnels import Tunnels
from talaia.node.network.uplink import Uplink
from talaia.node.products.capability import Products
from talaia.node.restoring import Restoring
from talaia.node.routes import CardRoutes, NodeRoutes
from talaia.node.settings import NodeSettings
from talaia.wire.database import Database, open_database
from talaia.wire.errors import BadSettings
from talaia.wire.gate import Gate
from talaia.wire.home import Home
from talaia.wire.lexicon import Lexicon
from talaia.wire.listener import Listener, Metrics
from talaia.wire.local_api import LocalApi, health_routes
from talaia.wire.roster import Roster
from talaia.wire.settings import parse_size, read_settings
from talaia.wire.tables import read_state
from talaia.wire.tasks import Tasks
from talaia.wire.tls import server_context

log = logging.getLogger("talaia")


@contextlib.asynccontextmanager
async def running_node(home: Home) -> AsyncIterator[Core]:
    """Serve for the length of the block. It needs nothing but its home to start."""
    settings = read_settings(home, NodeSettings)
    endpoint = settings.peer_endpoint()

    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(home.lock())
        database = stack.enter_context(open_database(home, settings.database))
        core, courier = await _build_core(home, settings, database)
        stack.push_async_callback(core.roster.save_last_contacts)
        stack.push_async_callback(core.uplink.link.aclose)
        stack.push_async_callback(core.peers.aclose)
        stack.push_async_callback(core.tasks.close)

        tunnels = Tunnels(core.uplink, core.peers, core.tasks)
        products = Products(core, home, parse_size(settings.ask_above))
        conversations = Conversations(core)
        await Restoring(core, home, products).start()
        await products.start()

        metrics, gate = Metrics(), Gate(core.identity.key, core.roster, core.peers.hear_from)
        for_peers = [
            gate,
            tunnels,
            core.inbox,
            health_routes(database),
            CardRoutes(core.identity),
            *products.peer_routes,
        ]
        listener = Listener(gate, for_peers, metrics, settings.requests_per_second)
        tunnels.serve = listener.accept
        tls = server_context(core.identity.key, (), home.folder)
        await stack.enter_async_context(listener.serving(endpoint, tls))

        local = LocalApi(home, settings, database, metrics)
        urls, queues = (settings.catalogue[0], local.url), [courier.waiting, products.waiting]
        for_own_people = [
            NodeRoutes(core, home, urls, Doctor(core, home, products.integrity), queues),
            OutboxRoutes(database, core.outbox),
            conversations,
            *products.local_routes,
        ]
        await stack.enter_async_context(local.serving(for_own_people))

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
        yield core


async def _build_core(
    home: Home, settings: NodeSettings, database: Database
) -> tuple[Core, Courier]:
    key = Key(home.read_seed())
    signed_card = await database.read(lambda tx: read_state(tx, "card"))
    card = signed_card and peek(signed_card, UnitCard)
    if not card or card.key != key.public:
        raise BadSettings(
            f"The database in {home.folder} does not belong to its key. "
            "Restore a backup, or join again with a new invitation for this unit."
        )
    roster, lexicon, tasks = Roster(database, card.federation), Lexicon(database), Tasks()
    await roster.load()
    await lexicon.load()
    identity, gossip = Identity(key, signed_card, roster, settings.contact), Gossip(roster, tasks)
    uplink = Uplink(database, identity, settings.catalogue, gossip)
    DirectorySync(database, identity, roster, lexicon, uplink)
    peers, bandwidth = Peers(identity, roster, gossip), Bandwidth(parse_size(settings.rate_cap))
    outbox, parcels = Outbox(), Parcels(identity, roster)
    inbox = Inbox(database, parcels, outbox, peers, uplink)
    core = Core(database, identity, roster, lexicon, uplink, peers, bandwidth, outbox, inbox, tasks)
    courier = Courier(database, identity, roster, outbox, parcels, peers, uplink, bandwidth, tasks)
    return core, courier
