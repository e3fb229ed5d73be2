"""This unit's public feed, and other people's alerts from feeds and files."""

import itertools

import aiohttp
import pytest
from aiohttp import web

from talaia.formats import cap
from talaia.formats.errors import FormatError
from talaia.wire.errors import BadSettings, Conflict
from tests.node.alerts.servers import WebServer
from tests.node.alerts.support import fire, foreign, person, send, states, updated
from tests.support.checks import refused
from tests.support.ports import claim_port
from tests.support.shared import shared_data
from tests.support.waiting import eventually


async def get(url, **headers):
    async with aiohttp.request("GET", url, headers=headers) as response:
        return response.status, await response.read(), response.headers


def atom(*links):
    entries = "".join(f'<entry><id>{each}</id><link href="{each}"/></entry>' for each in links)
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'.encode()


def redirect(location):
    return lambda: web.Response(status=302, headers={"Location": location})


async def test_the_public_feed_shows_only_public_alerts_and_needs_no_token(owner):
    feed = f"{owner.api.url}/alerts/feed.atom"
    alert = await send(owner)
    _, _, headers = await get(feed)
    hidden = [
        await send(owner, scope="Private", addresses="medics", channels="feed,field"),
        await send(owner, scope="Restricted", restriction="Crews", roles="medics"),
        await send(owner, channels="field"),
        await owner.api.draft_alert(fire()),
        *await owner.api.import_alerts(foreign("M-1")),
    ]

    (entry,) = cap.read_feed((await get(feed))[1]).entries
    assert (await get(entry.link))[1] == await owner.api.alert_document(alert.id)
    assert (await get(feed, **{"If-None-Match": headers["ETag"]}))[0] == 304
    for each in hidden:
        assert (await get(entry.link.replace(alert.id, each.id)))[0] == 404


async def test_a_node_follows_anothers_feed_on_a_listener_of_its_own(owner, reader):
    address = f"127.0.0.1:{claim_port()}"
    owner.configure(alert_feed=address)
    await owner.restart()
    assert (await get(f"http://{address}/api/v1/openapi.json"))[0] == 404
    first = await send(owner)

    await reader.api.set_alert_feed("bombers", f"http://{address}/alerts/feed.atom", field=True)
    await eventually(lambda: states(reader), {first.id: "active"})
    second = await updated(owner, first, severity="Extreme")
    await owner.restart()
    await reader.api.poll_alert_feed("bombers")
    assert await states(reader) == {first.id: "superseded", second.id: "active"}
    await owner.api.cancel_alerts([second.id])
    await reader.api.poll_alert_feed("bombers")

    assert list((await states(reader)).values()) == ["cancelled"] * 3
    assert len(await reader.api.field_items()) == 3


@pytest.mark.parametrize(
    "setting, error", [("alert_feed", Conflict), ("alert_certificate", BadSettings)]
)
async def test_an_unusable_setting_stops_the_start(owner, setting, error):
    await owner.stop()
    async with WebServer() as taken:
        owner.configure(**{setting: f"127.0.0.1:{taken.port}"})
        with pytest.raises(error):
            await owner.start()
    await owner.stop()


async def test_one_bad_entry_holds_nothing_up_and_only_what_is_missing_is_asked_again(owner):
    async with WebServer() as server:
        server.pages = {
            "/feed": atom("broken", "late", "huge", "loop", "good"),
            "/broken": b"<alert",
            "/huge": b" " * (8 * 2**20 + 1),
            "/loop": redirect("/loop"),
            "/good": foreign("good"),
        }
        await owner.api.set_alert_feed("meteo", f"{server.url}/feed", every_s=86_400)
        await eventually(lambda: states(owner), {"good": "active"})
        feed = await owner.api.poll_alert_feed("meteo")
        assert (feed.problem, feed.alerts, len(feed.warnings)) == (None, 1, 4)

        server.pages["/late"] = foreign("late")
        server.requests.clear()
        await owner.api.poll_alert_feed("meteo")
        feed = await owner.api.poll_alert_feed("meteo")

        assert (feed.alerts, len(feed.warnings)) == (2, 3)
        assert server.paths() == ["/feed", "/late", "/feed"]
        assert "If-None-Match" in server.requests[-1].headers

    await owner.restart()
    assert "cannot be reached" in (await owner.api.poll_alert_feed("meteo")).problem
    assert [(each.id, each.state) for each in await owner.waiting()] == [("meteo", "failed")]
    async with server:
        server.pages["/feed"] = b"<html>Under maintenance</html>"
        assert "no CAP alert" in (await owner.api.poll_alert_feed("meteo")).problem
        server.pages["/feed"] = shared_data("cap-feeds", "se-smhi-alerts-wrapper.xml").read_bytes()
        assert (await owner.api.poll_alert_feed("meteo")).alerts > 2
    assert await owner.waiting() == []


async def test_links_and_redirects_lead_only_to_the_feeds_origin_or_listed_hosts(owner):
    async with WebServer() as server, WebServer() as other:
        other.pages = {"/linked": foreign("linked"), "/moved": foreign("moved")}
        server.pages = {
            "/old": redirect("/feed"),
            "/feed": atom(f"{other.url}/linked", "moved", "own"),
            "/moved": redirect(f"{other.url}/moved"),
            "/own": foreign("own"),
        }
        await owner.api.set_alert_feed("away", f"{server.url}/moved")
        assert "not one of the feed's hosts" in (await owner.api.poll_alert_feed("away")).problem
        await owner.api.remove_alert_feed("away")
        await owner.api.set_alert_feed("meteo", f"{server.url}/old", hosts=["127.0.0.1"])
        assert len((await owner.api.poll_alert_feed("meteo")).warnings) == 2
        assert (other.requests, await states(owner)) == ([], {"own": "active"})

        await owner.api.set_alert_feed(
            "meteo", f"{server.url}/old", hosts=[f"127.0.0.1:{other.port}"]
        )
        await owner.api.poll_alert_feed("meteo")
        assert set(await states(owner)) == {"own", "linked", "moved"}

        server.pages["/second"] = foreign("C-1", server.pages["/own"], cancels=True, minute=1)
        await owner.api.set_alert_feed("second", f"{server.url}/second")
        assert (await owner.api.poll_alert_feed("second")).alerts == 1
        assert (await states(owner))["own"] == "active"
        for url, hosts in (("file:///feed", []), (server.url, ["*"]), (server.url, ["a:b"])):
            await refused(owner.api.set_alert_feed("bad", url, hosts=hosts), "bad_request")


async def test_an_alert_its_update_and_its_cancellation_agree_in_every_order(owner):
    expected = {}
    for number, order in enumerate(itertools.permutations(range(3))):
        alert = foreign(f"A-{number}")
        update = foreign(f"U-{number}", alert, minute=1)
        messages = [alert, update, foreign(f"C-{number}", update, cancels=True, minute=2)]
        for index in order:
            await owner.api.import_alerts(messages[index])
        expected |= {f"A-{number}": "superseded"}
        expected |= {f"U-{number}": "cancelled", f"C-{number}": "cancelled"}
    assert await states(owner) == expected


async def test_an_import_keeps_its_first_bytes_and_an_exercise_ends_no_real_alert(owner):
    alert = foreign("A")
    (first,) = await owner.api.import_alerts(alert)
    (again,) = await owner.api.import_alerts(foreign("A", severity="Minor"))
    await owner.api.import_alerts(foreign("C", alert, cancels=True, minute=1, status="Exercise"))
    await owner.api.import_alerts(foreign("P", scope="Private", addresses="someone"))
    await refused(owner.api.import_alerts(alert[:-20]), "bad_request")

    assert again.id == first.id and "imported before" in again.warnings[-1]
    assert await owner.api.alert_document("A") == alert
    assert await states(owner) == {"A": "active", "C": "cancelled", "P": "active"}
    async with person(owner, "Pau", "responder") as pau:
        assert {each.identifier for each in await pau.alerts()} == {"A", "C"}


async def test_every_real_alert_is_imported_and_shown_or_refused(owner):
    folder, imported = shared_data("cap"), 0
    for file in sorted(folder.glob("*.xml")):
        try:
            (reading,) = cap.read_alerts(file.read_bytes())
        except FormatError:
            await refused(owner.api.import_alerts(file.read_bytes()), "bad_request")
            continue
        (alert,) = await owner.api.import_alerts(file.read_bytes(), field=True)
        shown = await owner.api.alert(alert.id)
        assert (shown.identifier, shown.sender) == (reading.alert.identifier, reading.alert.sender)
        assert shown.headline and set(reading.warnings) <= set(alert.warnings), file.name
        imported += 1
    assert imported > 60 and await owner.api.alerts(state=["expired"])
