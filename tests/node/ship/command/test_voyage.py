"""The voyage's report, and what the flush takes and leaves."""

import io
from datetime import UTC, datetime

import pytest
from pypdf import PdfReader

from talaia.formats.reports import LANGUAGES, voyage_pdf
from talaia.formats.reports.headings import heading
from talaia.formats.ship.voyage_log import LoggedAlarm, TrackPoint, VoyageLog
from tests.node.ship.command.support import add_ferry, add_rescue, alerts_at, answer, run_aground
from tests.support.checks import refused
from tests.support.waiting import eventually

NOW = datetime(2026, 3, 1, tzinfo=UTC)


def text_of(pdf):
    return " ".join(
        " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split()
    )


async def test_the_report_tells_the_voyage_and_outlasts_its_flush(federation):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    await run_aground(ferry)
    await answer(ferry)
    await ferry.api.ship_post("smart-bracelet-event-notification", {"ID": "SB0777", "event_id": 0})
    await ferry.api.declare_status(2, "grounding", note="<b>Two</b> tanks")
    assert "status is 2" in await refused(ferry.api.flush_voyage(1), "conflict")
    await ferry.api.send_mayday()
    await alerts_at(rescue, 1)
    await rescue.api.acknowledge_alert((await rescue.api.alerts())[0].id)

    async def acknowledged():
        return (await ferry.api.mayday()).mayday.acknowledged_by

    await eventually(acknowledged)
    await ferry.api.declare_status(0)
    assert "mayday is in force" in await refused(ferry.api.flush_voyage(1), "conflict")
    await ferry.api.cancel_mayday(over=True)
    assert "has not ended" in text_of(await ferry.api.voyage_report())
    await ferry.api.flush_voyage(1)

    report = text_of(await ferry.api.voyage_report(1))
    for part in (
        "Mar de Roses, voyage 1",
        "Distance run 12.5 NM",
        "2, Mustering (grounding) <b>Two</b> tanks Ordered by admin 42°19.02'N 003°20.04'E",
        "Acknowledged by MRCC",
        "Distress over",
        "Grounding (shm_01)",
        "Fall or call for help (Bracelets)",
        "42°15.00'N 003°10.32'E",
    ):
        assert part in report
    assert "SB0777" not in report and "has not ended" not in report

    bridge = await ferry.api.bridge()
    assert (bridge.position, bridge.alarms, bridge.mayday.mayday) == (None, [], None)
    assert "shm_01" in [each.id for each in bridge.components.components]
    assert "No position of the ship" in text_of(await ferry.api.voyage_report())
    await refused(ferry.api.voyage_report(3), "not_found")


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_crossing_of_the_date_line_is_printed_in_every_language(language):
    span = {"first": NOW, "last": NOW, "acknowledged": None, "acknowledged_by": None}
    log = VoyageLog(
        ship="船 {}",
        mmsi=1,
        call_sign="",
        number=7,
        name="",
        started=NOW,
        until=NOW,
        ended=True,
        track=[TrackPoint(NOW.timestamp(), 179.5, 0), TrackPoint(NOW.timestamp() + 9, -179.5, 0)],
        statuses=[],
        alarms=[LoggedAlarm(source="{0}", kind="Fire", count=2, **span)],
        calls=[],
    )
    report = text_of(voyage_pdf(log, language))
    assert heading("voyage_report", language) in report and "60.0 NM" in report
