"""Members with real databases, keys and workgroup code, whose messages the test carries by hand."""

import contextlib

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key
from talaia.acl.rolls import Charter
from talaia.naming import Vocabulary
from talaia.node import tables as node_tables
from talaia.node.delivery.outbox import Outbox
from talaia.node.delivery.tables import outbox
from talaia.node.identity import Identity
from talaia.node.workgroups import views
from talaia.node.workgroups.acting import Acting
from talaia.node.workgroups.groups import Groups
from talaia.node.workgroups.spreading import Spreading
from talaia.node.workgroups.taking import Taking
from talaia.wire import tables as shared_tables
from talaia.wire.database import Transaction
from talaia.wire.protocol.membership import Contact
from talaia.wire.protocol.workgroups import Sync
from talaia.wire.roster import Roster
from talaia.wire.scenario_fields import field_write

CATALOGUE = Key(bytes(32))


class Member:
    def __init__(self, world, unit):
        self.world, self.unit = world, unit
        self.key = Key(unit.encode().ljust(32))
        self.card = CATALOGUE.sign(UnitCard(CATALOGUE.public, unit, self.key.public, 1, {}))
        self.engine = sa.create_engine("sqlite://")
        for metadata in (shared_tables.metadata, node_tables.metadata):
            metadata.create_all(self.engine)
        self.roster = Roster(None, CATALOGUE.public)
        self.restart()

    def restart(self):
        """Forget all about workgroups that is not in the database."""
        self.outbox, self.groups = Outbox(), Groups(self.unit, self.roster)
        self.spreading = Spreading(self.unit, self.roster, self.outbox, self.groups)
        self.taking = Taking(
            self.unit, self.roster, self.groups, self.spreading, lambda: self.world.now
        )
        identity = Identity(self.key, self.card, self.roster, Contact)
        self.acting = Acting(identity, self.roster, self.groups, self.spreading)

    @contextlib.contextmanager
    def transaction(self):
        with self.engine.begin() as connection:
            tx = Transaction(connection)
            yield tx
        for callback in tx.callbacks:
            callback()

    @property
    def group(self):
        with self.transaction() as tx:
            return self.groups.get(tx, self.world.charter.id)

    @property
    def standing(self):
        return self.group and self.group.roll.standing(self.unit)

    def do(self, deed, *arguments, **options):
        with self.transaction() as tx:
            group = self.groups.get(tx, self.world.charter.id)
            return getattr(self.acting, deed)(tx, group, *arguments, **options)

    def set(self, field, value):
        return self.do("write", "tester", [field_write(field, value, Vocabulary.builtin())])

    def tick(self):
        with self.transaction() as tx:
            if (group := self.groups.get(tx, self.world.charter.id)) is not None:
                self.spreading.spread(tx, group, announce=True)
                self.taking.ask_for_the_rest(tx, group)

    def queued(self):
        with self.transaction() as tx:
            return [(self, row) for row in tx.find(outbox, state="queued")]

    def view(self, at=None):
        summary = views.summary_of(self.group, self.unit, catching_up=False)
        return views.workgroup_of(summary, views.scenario_of(self.group, at), "", lambda text: text)

    def history(self):
        return views.history_of(self.group)


class World:
    def __init__(self, units):
        self.now = 0
        self.members = {unit: Member(self, unit) for unit in units}
        self.convener = self.members[units[0]]
        self.charter = Charter(units[0], "nonce", "Fire")
        for member in self.members.values():
            # The others know only the convener, and learn the rest from the workgroup.
            known = self.members.values() if member is self.convener else (member, self.convener)
            with member.transaction() as tx:
                member.roster.store(tx, [other.card for other in known])
        with self.convener.transaction() as tx:
            self.convener.acting.convene(tx, self.charter)

    @classmethod
    def formed(cls, units):
        world = cls(units)
        world.convener.do("invite", units[1:])
        world.settle()
        for unit in units[1:]:
            world.members[unit].do("accept")
        world.settle()
        return world

    def in_flight(self):
        return [message for member in self.members.values() for message in member.queued()]

    def deliver(self, sender, row, *, acknowledge=True):
        """Without `acknowledge` it comes again, though a real inbox would drop the repeat."""
        message, recipient = msgspec.json.decode(row.body, type=Sync), self.members[row.recipient]
        with recipient.transaction() as tx:
            # A real parcel carries its sender's card.
            recipient.roster.store_new_cards(tx, [sender.card])
            recipient.taking.receive(tx, sender.unit, message)
        if acknowledge:
            with sender.transaction() as tx:
                tx.remove(outbox, id=row.id)
        return message

    def round(self, reaches=lambda sender, recipient: True, seconds=60):
        """Time passes, in which everything that can be delivered is. Returns those messages."""
        self.now += seconds
        for member in self.members.values():
            member.tick()
        due = [
            (sender, row) for sender, row in self.in_flight() if reaches(sender.unit, row.recipient)
        ]
        return [self.deliver(sender, row) for sender, row in due]

    def settle(self, reaches=lambda sender, recipient: True, seconds=60):
        carried = []
        for _ in range(50):
            if not (messages := self.round(reaches, seconds)):
                return carried
            carried += messages
        raise AssertionError("The members never stop talking.")
