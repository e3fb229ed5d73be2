"""The services on which each of a node's capabilities is built."""

from dataclasses import dataclass

from msgspec.structs import replace

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key, peek
from talaia.node.delivery.courier import Courier
from talaia.node.delivery.inbox import Inbox
from talaia.node.delivery.outbox import Outbox
from talaia.node.delivery.parcels import Parcels
from talaia.node.identity import Identity
from talaia.node.network.directory_sync import DirectorySync
from talaia.node.network.gossip import Gossip
from talaia.node.network.pacing import Bandwidth
from talaia.node.network.peers import Peers
from talaia.node.network.tunnels import Tunnels
from talaia.node.network.uplink import Uplink
from talaia.node.settings import NodeSettings
from talaia.wire.accounts import Accounts
from talaia.wire.database import Database
from talaia.wire.errors import BadSettings
from talaia.wire.home import Home
from talaia.wire.lexicon import Lexicon
from talaia.wire.limits import MAX_ANNOUNCED_ROLES
from talaia.wire.protocol.membership import Contact
from talaia.wire.roster import Roster
from talaia.wire.settings import parse_size
from talaia.wire.tables import read_state
from talaia.wire.tasks import Tasks


@dataclass(frozen=True)
class Core:
    """No capability is in here: one that needs another is handed it by name."""

    database: Database
    identity: Identity
    roster: Roster
    lexicon: Lexicon
    uplink: Uplink
    peers: Peers
    tunnels: Tunnels
    bandwidth: Bandwidth
    outbox: Outbox
    inbox: Inbox
    tasks: Tasks


async def build_core(
    home: Home, settings: NodeSettings, database: Database, accounts: Accounts
) -> tuple[Core, Courier]:
    key = Key(home.read_seed())
    signed_card = await database.read(lambda tx: read_state(tx, "card"))
    card = signed_card and peek(signed_card, UnitCard)
    if not card or card.key != key.public:
        raise BadSettings(
            f"The database in {home.folder} does not belong to its key. "
            "Restore a backup, or join again with a new invitation for this unit."
        )

    def contact() -> Contact:
        return replace(settings.contact(), roles=accounts.duties()[:MAX_ANNOUNCED_ROLES])

    roster, lexicon, tasks = Roster(database, card.federation), Lexicon(database), Tasks()
    await roster.load()
    await lexicon.load()
    identity, gossip = Identity(key, signed_card, roster, contact), Gossip(roster, tasks)
    uplink = Uplink(database, identity, settings.catalogue, gossip)
    directory = DirectorySync(database, identity, roster, lexicon, uplink)
    tasks.repeat(directory.announce_contact, "announcing roles", when=[accounts.changed])
    peers, bandwidth = Peers(identity, roster, gossip), Bandwidth(parse_size(settings.rate_cap))
    tunnels = Tunnels(uplink, peers, tasks)
    outbox, parcels = Outbox(), Parcels(identity, roster)
    inbox = Inbox(database, parcels, outbox, peers, uplink)
    core = Core(
        database, identity, roster, lexicon, uplink, peers, tunnels, bandwidth, outbox, inbox, tasks
    )
    courier = Courier(database, identity, roster, outbox, parcels, peers, uplink, bandwidth, tasks)
    return core, courier
