"""Publishing the topics that the master has chosen, each as one product that is kept current."""

import functools
import logging
import time
from collections.abc import Sequence

from talaia.acl.manifests import Manifest
from talaia.acl.rules import admitted_units, checked_rules, idle_rule_warnings
from talaia.formats.ship.topics import TOPICS, MaydayMessage
from talaia.naming import Name, encode
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.products.tables import products
from talaia.node.ship.bus.access import no_such_topic
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.command.snapshots import Snapshot, is_wholly_personal, snapshot_of
from talaia.node.ship.command.tables import shares
from talaia.node.ship.command.words import one_line
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api import ship_command as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import Upload
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, Forbidden, NoReaders, NotFound
from talaia.wire.protocol.publications import ProductRecord
from talaia.wire.tasks import Signal, explain, wait_for_any

log = logging.getLogger("talaia")

# A slow reader may still be fetching the one before.
KEPT_VERSIONS = 3
_LEAST_REST_S = 1.0
_FIRST_LABEL, _PERSONAL_LABEL = "Ship data/", "/Personal data"


class Sharing:
    def __init__(self, core: Core, ship: ShipSettings, bus: Bus, owner: Products) -> None:
        self._core = core
        self._ship = ship
        self._bus = bus
        self._products = owner
        self._ordered = Signal()
        # When each topic was last looked at. A restart looks again, and publishes only news.
        self._looked: dict[str, float] = {}
        owner.owned.saved_hooks.append(_follow_product)
        owner.fetching.guards.append(_guard_personal)

    def start(self) -> None:
        self._core.tasks.repeat(self._run, "publishing the ship's topics", when=[self._ordered])

    def all(self, tx: Transaction) -> list[api.SharedTopic]:
        return [self._shown(row) for row in sorted(tx.find(shares), key=lambda row: row.topic)]

    async def share(self, topic: str, order: api.ShareOrder, account: Account) -> api.SharedTopic:
        rules = await self._rules(topic, order)

        def store(tx: Transaction) -> api.SharedTopic:
            if (old := tx.get(shares, topic=topic)) and old.personal != order.personal:
                self._stop(tx, old)
            elif old:
                self._apply(tx, old.product, rules=rules)
            terms = {"rules": rules, "every_s": order.every_s, "personal": order.personal}
            tx.put(shares, topic=topic, **terms, account=account.name, digest="", doubted=False)
            tx.on_commit(lambda: self._looked.pop(topic, None))
            tx.on_commit(self._ordered.fire)
            return self._shown(tx.find(shares, topic=topic)[0])

        return await self._core.database.write(store)

    def unshare(self, tx: Transaction, topic: str) -> None:
        row = tx.get(shares, topic=topic) if topic in TOPICS else None
        if row is None:
            raise NotFound(f"The topic {topic!r} is not shared. See `talaia ship shared`.")
        self._stop(tx, row)

    def end_personal(self, tx: Transaction) -> None:
        """The master's decision was about the people of one voyage."""
        for row in tx.find(shares, personal=True):
            self._stop(tx, row)

    def doubt(self, tx: Transaction) -> None:
        """The master may have ended or narrowed any order since the backup."""
        self.end_personal(tx)
        tx.run(shares.update().values(doubted=True))

    def settle(self, tx: Transaction) -> None:
        """The catalogue has been heard. A product that it gave back may have lost its order."""
        tx.run(shares.update().values(doubted=False))
        ordered = {(row.topic, row.personal) for row in tx.find(shares)}
        ours = products.c.name.startswith(_FIRST_LABEL)
        for row in tx.rows(products.select().filter_by(withdrawn=False).where(ours)):
            _, is_topic, end = row.name.partition(f"/MMSI={self._ship.mmsi}/Topic=")
            topic = end.removesuffix(_PERSONAL_LABEL)
            if is_topic and topic in TOPICS and (topic, topic != end) not in ordered:
                self._withdraw(tx, row.id)

    async def _rules(self, topic: str, order: api.ShareOrder) -> list[str]:
        if topic not in TOPICS:
            raise NotFound(no_such_topic(topic))
        if TOPICS[topic] is MaydayMessage:
            raise BadRequest("A mayday leaves the ship only with `talaia ship mayday send`.")
        if is_wholly_personal(TOPICS[topic]) and not order.personal:
            raise BadRequest(
                f"{topic} holds personal or medical data, so nothing was shared. "
                "To share it on purpose, add --personal and name its readers with --to."
            )
        if rules := checked_rules(order.to):
            return rules
        if order.personal:
            raise NoReaders("Name the readers of personal data with --to. No policy chooses them.")
        vocabulary, us = self._core.lexicon.vocabulary, self._core.identity.unit
        name = Name.parse(self._name(topic, personal=False), vocabulary, owner=us)
        if rules := await self._products.policies.rules_for(name) or []:
            return rules
        raise NoReaders("No readers are named and no sharing policy applies. Add --to RULE.")

    async def _run(self) -> None:
        """It returns when nothing is shared, or when a new order has come."""
        ordered = self._ordered.watch()
        while rows := await self._core.database.read(lambda tx: tx.find(shares)):
            for row in rows:
                if self._wait_s(row) <= 0 and not row.doubted:
                    await self._try_to_publish(row)
            rest_s = max(_LEAST_REST_S, min(map(self._wait_s, rows)))
            if await wait_for_any(ordered, timeout_s=rest_s):
                return

    def _wait_s(self, row: Row) -> float:
        looked = self._looked.get(row.topic)
        return 0 if looked is None else looked + row.every_s - time.monotonic()

    async def _try_to_publish(self, row: Row) -> None:
        """A topic that fails waits for its next turn, and holds up no other."""
        try:
            await self._publish(row)
        except Exception as error:
            self._looked[row.topic] = time.monotonic()
            log.warning("%s was not published: %s", row.topic, explain(error, "sharing a topic"))

    async def _publish(self, row: Row) -> None:
        ship = {"ship": self._ship.name, "mmsi": self._ship.mmsi}
        snapshot = await self._core.database.read(
            lambda tx: snapshot_of(tx, self._bus, TOPICS[row.topic], ship, personal=row.personal)
        )
        # A topic that has yet to speak is looked at often, so that its first word is not late.
        if snapshot is None:
            return
        if snapshot.digest != row.digest:
            name = self._name(row.topic, personal=row.personal)
            upload = Upload(
                name=name, to=row.rules, private=not row.rules, filename=snapshot.filename
            )
            stored = functools.partial(self._on_stored, row, snapshot)
            await self._products.publishing.publish_bytes(upload, snapshot.content, stored)
        if await self._core.database.read(lambda tx: _is_as_ordered(tx, row)):
            self._looked[row.topic] = time.monotonic()

    def _on_stored(self, row: Row, snapshot: Snapshot, tx: Transaction, product: str) -> None:
        self._products.owned.keep_newest(tx, product, KEPT_VERSIONS)
        # The master may have changed the order while the file was being written.
        now = tx.get(shares, topic=row.topic, personal=row.personal)
        if now is None:
            self._withdraw(tx, product)
            return
        self._apply(tx, product, rules=now.rules)
        done = {"product": product, "published": time.time(), "digest": snapshot.digest}
        tx.change(shares, topic=row.topic, **done)

    def _stop(self, tx: Transaction, row: Row) -> None:
        tx.remove(shares, topic=row.topic)
        if row.product:
            self._withdraw(tx, row.product)

    def _withdraw(self, tx: Transaction, product: str) -> None:
        self._apply(tx, product, withdrawn=True)
        self._products.owned.keep_newest(tx, product, 0)

    def _apply(self, tx: Transaction, product: str | None, **fields: object) -> None:
        row = tx.get(products, id=product) if product else None
        if row is not None and any(getattr(row, name) != value for name, value in fields.items()):
            self._products.owned.change(tx, row, **fields)

    def _name(self, topic: str, *, personal: bool) -> str:
        ship = f"Ship={encode(one_line(self._ship.name) or '?')}/MMSI={self._ship.mmsi}"
        return f"{_FIRST_LABEL}{ship}/Topic={topic}" + (_PERSONAL_LABEL if personal else "")

    def _shown(self, row: Row) -> api.SharedTopic:
        us, known = self._core.identity.unit, self._core.roster.readers()
        rules: Sequence[str] = row.rules
        return api.SharedTopic(
            topic=row.topic,
            name=self._name(row.topic, personal=row.personal),
            to=list(rules),
            readers=admitted_units(us, rules, known),
            every_s=row.every_s,
            personal=row.personal,
            by=row.account,
            product=row.product,
            published=None if row.published is None else timestamp(row.published),
            warnings=idle_rule_warnings(us, rules, known),
        )


def _guard_personal(manifest: Manifest, account: Account) -> None:
    """Aboard, the file is as closed as the topic that it was made from."""
    is_personal = manifest.name.startswith(_FIRST_LABEL) and manifest.name.endswith(_PERSONAL_LABEL)
    if is_personal and not account.has_role("operator"):
        raise Forbidden("It holds personal data. Reading it needs the role operator.")


def _follow_product(tx: Transaction, old: Row | None, record: ProductRecord) -> None:
    """Whoever withdraws or narrows the product does not want its next version to undo that."""
    if old is None:
        return
    for row in tx.find(shares, product=record.id):
        if record.withdrawn:
            tx.remove(shares, topic=row.topic)
        elif old.version == record.version or row.doubted:
            tx.change(shares, topic=row.topic, rules=list(record.rules))


def _is_as_ordered(tx: Transaction, row: Row) -> bool:
    """An order clears the digest, and wants a publication at once."""
    now = tx.get(shares, topic=row.topic)
    return now is not None and bool(now.digest)
