"""The table `[ship]` of a node's settings. A node without it is not a ship."""

from typing import Annotated

import msgspec
from msgspec import Meta, field

from talaia.node.evacuation.settings import EvacuationSettings
from talaia.node.ship.bus.settings import BusSettings
from talaia.node.ship.command.settings import CommandSettings
from talaia.node.ship.ngsi.settings import NgsiSettings


class ShipSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1, max_length=100, description="The ship's name.")]
    mmsi: Annotated[
        int,
        Meta(
            ge=0,
            le=999_999_999,
            description="Its MMSI, which tells its own AIS reports from those of other ships.",
        ),
    ]
    call_sign: Annotated[str, Meta(max_length=20, description="Its radio call sign.")] = ""
    bus: Annotated[BusSettings, Meta(description="The data bus and its brokers.")] = field(
        default_factory=BusSettings
    )
    ngsi: Annotated[NgsiSettings, Meta(description="NGSI-LD.")] = field(
        default_factory=NgsiSettings
    )
    command: Annotated[
        CommandSettings, Meta(description="The coordinator, and what goes ashore.")
    ] = field(default_factory=CommandSettings)
    evacuation: Annotated[EvacuationSettings, Meta(description="Evacuation guidance.")] = field(
        default_factory=EvacuationSettings
    )

    def check(self) -> None:
        for part in (self.bus, self.ngsi, self.command, self.evacuation):
            part.check()
