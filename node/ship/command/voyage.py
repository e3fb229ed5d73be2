"""A voyage's log, which outlasts the flush, and its report."""

import asyncio
from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa

from talaia.formats.areas import Area
from talaia.formats.errors import FormatError
from talaia.formats.extent import Extent
from talaia.formats.reports import ground_shown, voyage_pdf
from talaia.formats.ship.mayday import Mayday, mayday_of
from talaia.formats.ship.voyage_log import (
    LoggedAlarm,
    LoggedCall,
    LoggedStatus,
    VoyageLog,
    point_at,
)
from talaia.node.alerts.channels import UNITS
from talaia.node.alerts.ledger import brief_of
from talaia.node.alerts.tables import drafts
from talaia.node.alerts.tracking import Tracking
from talaia.node.areas.gazetteer import Gazetteer
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.command import alarms
from talaia.node.ship.command.calls import all_calls
from talaia.node.ship.command.coordinator import Coordinator
from talaia.node.ship.command.navigation import Navigation
from talaia.node.ship.command.tables import voyage_logs
from talaia.node.ship.settings import ShipSettings
from talaia.node.sitreps.printing import BACKGROUND_POSITIONS
from talaia.wire.api.ship_command import ReportQuery
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import BadRequest, NotFound

KEPT_VOYAGES = 200
_TRACK_POINTS = 2000
_ARRIVED = ("delivered", "opened", "acknowledged")


class Voyages:
    def __init__(
        self,
        database: Database,
        ship: ShipSettings,
        bus: Bus,
        coordinator: Coordinator,
        navigation: Navigation,
        tracking: Tracking,
        gazetteer: Gazetteer,
    ) -> None:
        self._database = database
        self._ship = ship
        self._bus = bus
        self._coordinator = coordinator
        self._navigation = navigation
        self._tracking = tracking
        self._gazetteer = gazetteer
        self._turn = asyncio.Lock()

    def keep_log(self, tx: Transaction) -> None:
        """The voyage is about to be flushed."""
        log = self._log(tx, ended=True)
        tx.put(voyage_logs, voyage=log.number, log=msgspec.json.encode(log))
        tx.run(sa.delete(voyage_logs).where(voyage_logs.c.voyage <= log.number - KEPT_VOYAGES))

    async def report(self, query: ReportQuery) -> tuple[int, bytes]:
        """The voyage's number and its PDF."""
        async with self._turn:
            log = await self._database.read(lambda tx: self._find(tx, query.voyage))
            background = await self._background(log)
            try:
                pdf = await asyncio.to_thread(voyage_pdf, log, query.language or "en", background)
            except FormatError as error:
                raise BadRequest(f"The report cannot be printed: {error}.") from error
            return log.number, pdf

    async def _background(self, log: VoyageLog) -> list[Area]:
        extent = Extent()
        extent.add_line([point[1:] for point in log.track], shortest_way=True)
        if (box := extent.box()) is None:
            return []
        drawn = await self._gazetteer.map(ground_shown(box), BACKGROUND_POSITIONS)
        return [Area("", f.properties.name, f.geometry, f.properties.bbox) for f in drawn.features]

    def _find(self, tx: Transaction, number: int | None) -> VoyageLog:
        if number in (None, self._bus.voyage(tx).number):
            return self._log(tx, ended=False)
        row = tx.get(voyage_logs, voyage=number)
        if row is None:
            raise NotFound(f"There is no log of voyage {number}. The last {KEPT_VOYAGES} are kept.")
        return msgspec.json.decode(row.log, type=VoyageLog)

    def _log(self, tx: Transaction, *, ended: bool) -> VoyageLog:
        voyage = self._bus.voyage(tx)
        changes = [
            msgspec.to_builtins(each) | {"at": each.since} for each in self._coordinator.changes(tx)
        ]
        raised = sorted(alarms.listed(tx, alarms.MAX_ALARMS), key=lambda a: (a.first, a.number))
        log = VoyageLog(
            ship=self._ship.name,
            mmsi=self._ship.mmsi,
            call_sign=self._ship.call_sign,
            number=voyage.number,
            name=voyage.name,
            started=voyage.started,
            until=datetime.now(UTC),
            ended=ended,
            track=self._navigation.track(tx, _TRACK_POINTS),
            statuses=msgspec.convert(changes, list[LoggedStatus]),
            alarms=msgspec.convert(msgspec.to_builtins(raised), list[LoggedAlarm]),
            calls=[self._logged(tx, each) for call in all_calls(tx) for each in call.messages],
        )
        # Thinning must not move the places where something happened.
        whole = self._navigation.track(tx)
        moments = [each.at for each in log.statuses] + [each.first for each in log.alarms]
        places = (point_at(whole, at.timestamp()) for at in moments + [c.at for c in log.calls])
        log.track = sorted({*log.track, *filter(None, places)})
        return log

    def _logged(self, tx: Transaction, message: Row) -> LoggedCall:
        states = {
            each.recipient: each.state
            for each in self._tracking.of(tx, message.id)
            if each.channel == UNITS
        }
        told = mayday_of(brief_of(message)) or Mayday()
        latitude, longitude = told.latitude, told.longitude
        return LoggedCall(
            at=datetime.fromtimestamp(message.stored_at, UTC),
            kind=message.kind,
            drill=message.status != "Actual",
            by=tx.find(drafts, alert=message.id)[0].approved_by,
            position=None if latitude is None or longitude is None else (latitude, longitude),
            received_by=[unit for unit, state in states.items() if state in _ARRIVED],
            acknowledged_by=[unit for unit, state in states.items() if state == "acknowledged"],
            not_received_by=[unit for unit, state in states.items() if state not in _ARRIVED],
        )
