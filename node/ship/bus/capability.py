"""Puts the parts of the data bus together."""

from typing import Any

from msgspec.structs import replace

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.bus.echoes import Echoes
from talaia.node.ship.bus.intake import Intake
from talaia.node.ship.bus.link import BrokerLink, Link
from talaia.node.ship.bus.mqtt_link import MqttLink
from talaia.node.ship.bus.outflow import Outflow, forget_broker
from talaia.node.ship.bus.receivers import Receiver
from talaia.node.ship.bus.routes import BusRoutes
from talaia.node.ship.bus.settings import BrokerSettings
from talaia.node.ship.bus.voyages import SWEEP_EVERY_S, Voyages
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api.federation import Attachment
from talaia.wire.database import Transaction
from talaia.wire.errors import BadSettings
from talaia.wire.home import Home


class DataBus(Capability):
    def __init__(self, core: Core, home: Home, ship: ShipSettings) -> None:
        self._core = core
        database, settings = core.database, ship.bus
        possible: dict[str, BrokerSettings] = {"mqtt": settings.mqtt, "kafka": settings.kafka}
        brokers = {origin: broker for origin, broker in possible.items() if broker.url}
        self._absent = possible.keys() - brokers.keys()
        self.bus = Bus(ship.mmsi)
        self.intake = Intake(database, self.bus, Echoes(list(brokers)))
        self.voyages = Voyages(database, self.bus, settings)
        self.local_routes = [BusRoutes(database, self.intake, self.voyages)]

        self._outflows: list[Outflow] = []
        self._links: list[Link] = []
        for origin, broker in brokers.items():
            broker = replace(broker, client_id=broker.client_id or f"talaia-{ship.mmsi}")
            not_from = [origin] if settings.bridge_brokers else list(possible)
            outflow = Outflow(database, self.bus, origin, broker, not_from)
            kind: type[BrokerLink[Any]] = MqttLink if origin == "mqtt" else _kafka_link()
            self._outflows.append(outflow)
            self._links.append(kind(database, self.intake, outflow, broker, home.folder))
        for number, url in enumerate(settings.ais_receivers, 1):
            name = "AIS" if len(settings.ais_receivers) == 1 else f"AIS {number}"
            self._links.append(Receiver(name, url, self.intake))

    async def start(self) -> None:
        tasks = self._core.tasks
        await self._core.database.write(self._prepare)
        tasks.spawn(self.intake.run(), "storing the ship's messages")
        tasks.repeat(self.voyages.sweep, "erasing old messages", every_s=SWEEP_EVERY_S)
        for link in self._links:
            tasks.spawn(link.run(), f"using {link.name}")

    async def attachments(self) -> list[Attachment]:
        return [await link.state() for link in self._links]

    def _prepare(self, tx: Transaction) -> None:
        self.voyages.begin(tx)
        for outflow in self._outflows:
            outflow.load(tx)
        for origin in self._absent:
            forget_broker(tx, origin)


def _kafka_link() -> type[BrokerLink[Any]]:
    try:
        from talaia.node.ship.bus.kafka_link import KafkaLink
    except ImportError:
        return _Uninstalled
    return KafkaLink


class _Uninstalled(BrokerLink[Any]):
    """The node must still start, to send a mayday."""

    NAME = "Kafka"

    async def session(self) -> None:
        raise BadSettings("It needs the package aiokafka. Install `talaia[kafka]` and restart.")
