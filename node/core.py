"""The services on which each of a node's capabilities is built."""

from dataclasses import dataclass

from talaia.node.delivery.inbox import Inbox
from talaia.node.delivery.outbox import Outbox
from talaia.node.identity import Identity
from talaia.node.network.pacing import Bandwidth
from talaia.node.network.peers import Peers
from talaia.node.network.uplink import Uplink
from talaia.wire.database import Database
from talaia.wire.lexicon import Lexicon
from talaia.wire.roster import Roster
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
    bandwidth: Bandwidth
    outbox: Outbox
    inbox: Inbox
    tasks: Tasks
