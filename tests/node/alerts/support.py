"""What the tests of alerts share."""

import contextlib
from datetime import UTC, datetime, timedelta

from talaia.client import NodeClient
from talaia.formats import cap
from tests.formats.cap.samples import FIRE as DATED_FIRE
from tests.formats.cap.samples import assert_valid
from tests.support.waiting import eventually

IN_FRENCH = "Alerte feu de forêt\xa0: La Jonquera"
PICTURE = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def in_hours(hours):
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat(timespec="seconds")


def fire(**items):
    return DATED_FIRE | {"onsetDate": in_hours(-1), "expirationDate": in_hours(6)} | items


async def send(node, **items):
    """Draft and dispatch, as the admin."""
    alert = await node.api.dispatch_alert((await node.api.draft_alert(fire(**items))).id)
    assert alert.state == "active"
    return alert


async def updated(node, alert, **items):
    return await node.api.dispatch_alert((await node.api.update_alert(alert.id, items)).id)


async def assert_all_valid(node):
    for alert in await node.api.alerts(origin=["own"]):
        if alert.sent:
            assert_valid(await node.api.alert_document(alert.id))


async def states(node):
    return {alert.identifier: alert.state for alert in await node.api.alerts()}


async def arrival(node, alert):
    async def find():
        return [each for each in await node.api.alerts() if each.identifier == alert.identifier]

    (found,) = await eventually(find)
    return found


async def progress(node, alert, channel):
    deliveries = await node.api.alert_deliveries(alert.id)
    return {each.recipient: each.state for each in deliveries if each.channel == channel}


@contextlib.asynccontextmanager
async def person(node, name, role, *duties):
    await node.api.set_account(name, role, duties)
    async with NodeClient(node.api.url, (await node.api.token(name)).token) as client:
        yield client


def foreign(identifier, *refers_to, cancels=False, minute=0, **items):
    """The CAP of another issuer's alert, which may follow others."""
    draft = cap.Draft(
        identifier=identifier,
        references=[cap.reference_to(cap.read_alert(data).alert) for data in refers_to],
    )
    items = fire(sender="meteo@example.org", msgType="Cancel" if cancels else "Standard") | items
    for item, value in items.items():
        draft = cap.set_item(draft, item, value)
    return cap.write_alert(cap.build_alert(draft, datetime(2020, 1, 1, 0, minute, tzinfo=UTC)))
