"""Access points, MQTT and e-mail, each against a real server."""

import asyncio
import base64
import json
import sys
from urllib.parse import quote

import aiomqtt
from aiohttp import web

from talaia.formats import cap
from talaia.wire.tls import self_signed_pem
from tests.formats.cap.samples import assert_valid
from tests.node.alerts.servers import PASSWORD, USER, Broker, MailServer, WebServer
from tests.node.alerts.support import IN_FRENCH, PICTURE, fire, progress, send
from tests.support.checks import refused
from tests.support.waiting import PATIENCE_S, eventually

LOGIN = {"username": USER, "password": PASSWORD}


async def accept(request):
    return web.Response(status=204)


async def reason(node, saying):
    async def is_shown():
        return any(saying in each.reason for each in await node.waiting())

    await eventually(is_shown)


async def counts(node, name):
    (channel,) = [each for each in await node.api.alert_channels() if each.name == name]
    return channel.sent, channel.successful, channel.waiting, channel.failed, channel.rating


async def test_an_access_point_gets_each_format_at_its_url(owner):
    pem = self_signed_pem(["localhost"])
    (owner.home.folder / "alerts.pem").write_bytes(pem)
    async with WebServer(accept) as point:
        url = f"http://{USER}:{quote(PASSWORD, safe='')}@127.0.0.1:{point.port}"
        await refused(owner.api.set_alert_channel("signed", url, format="signed"), "bad_request")
        owner.configure(alert_certificate="alerts.pem")
        await owner.restart()
        for format in ("cap", "signed", "json", "compact"):
            await owner.api.set_alert_channel(format, f"{url}/in/{format}", format=format)

        alert = await send(owner)
        await owner.settled()

    name = f"Owner/{alert.incident}:{alert.message}"
    got = {request.path: request.body for request in point.requests}
    assert len(point.requests) == 4
    assert got[f"/in/cap/cap/{name}"] == await owner.api.alert_document(alert.id)
    signed = got[f"/in/signed/cap/{name}"]
    assert_valid(signed)
    assert cap.verify_alert(signed, pem).alert.identifier == alert.identifier
    assert signed == await owner.api.alert_document(alert.id, "signed")
    assert json.loads(got[f"/in/json/json/{name}"])["identifier"] == alert.identifier
    assert (
        cap.decode_compact(got[f"/in/compact/compact/{name}"], "fr").info[0].headline == IN_FRENCH
    )
    login = base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
    assert {request.headers["Authorization"] for request in point.requests} == {f"Basic {login}"}
    draft = await owner.api.draft_alert(fire())
    await refused(owner.api.alert_document(draft.id, "signed"), "not_found")


async def test_a_queue_outlasts_an_outage_and_a_restart_and_delays_no_other(owner, caplog):
    async def never(request):
        await asyncio.Event().wait()

    down = WebServer(accept)
    async with WebServer(never) as silent, WebServer(accept) as working:
        for name, point in {"down": down, "silent": silent, "working": working}.items():
            await owner.api.set_alert_channel(name, point.url, **LOGIN)
        mistake, alert = await send(owner), await send(owner)
        await eventually(lambda: counts(owner, "working"), (2, 2, 0, 0, "good"))
        cancellation = await owner.api.cancel_alerts([mistake.id])
        await reason(owner, "cannot be reached")
        assert (await counts(owner, "down"))[-1] == "low"
        shown = [await owner.waiting(), await owner.api.alert_channels(), caplog.text]
        assert "s3cr3t" not in repr([*shown, await owner.api.alert_deliveries(alert.id)])
        await owner.api.remove_alert_channel("silent")

        await owner.stop()
        async with down:
            await owner.start()
            await owner.settled()

    assert {path.rpartition(":")[2] for path in down.paths()} == {alert.id, cancellation.id}
    assert await progress(owner, mistake, "down") == {"down": "dropped"}
    assert await progress(owner, alert, "silent") == {"silent": "dropped"}


async def test_refusals_are_retried_or_given_up_and_redirects_are_not_followed(owner):
    statuses = [503, 307, 200, 422, 200]

    async def answer(request):
        return web.Response(status=statuses.pop(0), headers={"Location": "/elsewhere"})

    async with WebServer(answer) as point:
        await owner.api.set_alert_channel("sirens", point.url)
        await send(owner)
        await owner.settled()
        alert = await send(owner)
        await reason(owner, "answered 422")
        assert await counts(owner, "sirens") == (2, 1, 0, 1, "medium")

        await owner.api.resend_alert(alert.id)
        await eventually(lambda: progress(owner, alert, "sirens"), {"sirens": "delivered"})

    assert len(point.requests) == 5 and "/elsewhere" not in point.paths()
    assert point.requests[3][::2] == point.requests[4][::2]


async def test_a_channel_carries_only_what_is_chosen_allowed_and_fits(owner):
    async with WebServer(accept) as point:
        await owner.api.set_alert_channel("open", f"{point.url}/open")
        await owner.api.set_alert_channel("crews", f"{point.url}/crews", non_public=True)
        await owner.api.set_alert_channel("radio", f"{point.url}/radio", format="compact")

        await send(owner, channels="field")
        private = await send(owner, scope="Private", addresses="operator", channels="open,crews")
        wordy = await send(
            owner, instruction="Leave by the coast road. " * 10, channels="radio,open"
        )
        await eventually(lambda: len(point.requests), 2)

    assert {(path.split("/")[1], path.rpartition(":")[2]) for path in point.paths()} == {
        ("crews", private.id),
        ("open", wordy.id),
    }
    assert "open" in private.warnings[0] and "compact" in wordy.warnings[0]
    assert await progress(owner, wordy, "radio") == {"radio": "failed"}


async def test_bad_settings_are_refused_and_a_password_stays_with_its_server(owner):
    save, url = owner.api.set_alert_channel, WebServer().url
    for name, wrong, settings in (
        ("units", url, {}),
        ("Two words", url, {}),
        ("a", "ftp://me:s3cr3t@127.0.0.1", {}),
        ("a", "http://me:s3cr3t@127.0.0.1:99999", {}),
        ("a", f"{url}/?key=s3cr3t", {}),
        ("a", "mqtt://127.0.0.1", {}),
        ("a", "mqtt://127.0.0.1/a/+", {}),
        ("a", "smtp://127.0.0.1", {"sender": "a@example.org\nBcc: b@example.org"}),
        ("a", url, {"password": "s3cr3t"}),
    ):
        assert "s3cr3t" not in await refused(save(name, wrong, **settings), "bad_request")
    assert len(await owner.api.alert_channels()) == 3

    await save("a", url, **LOGIN)
    assert (await save("a", f"{url}/new", username=USER)).has_password
    assert not (await save("a", WebServer().url, username=USER)).has_password
    await refused(owner.api.add_alert_subscriber("a", "b@example.org"), "not_found")


async def test_mqtt_waits_for_the_broker_and_the_right_password(owner, tmp_path, caplog):
    broker = Broker(tmp_path)
    url = f"mqtt://127.0.0.1:{broker.port}/alerts/girona"
    await owner.api.set_alert_channel("radio", url, username=USER, password="wr0ng")
    alert = await send(owner)
    await reason(owner, "Connection refused")

    async with broker.running(), aiomqtt.Client("127.0.0.1", broker.port, **LOGIN) as listener:
        await listener.subscribe("alerts/#", qos=1)
        await owner.restart()
        await reason(owner, "Not authorized")
        await owner.api.set_alert_channel("radio", url, **LOGIN)
        message = await asyncio.wait_for(anext(listener.messages), PATIENCE_S)
        await owner.settled()

    assert message.topic.value == "alerts/girona"
    assert message.payload == await owner.api.alert_document(alert.id)
    assert await counts(owner, "radio") == (1, 1, 0, 0, "good")
    assert "s3cr3t" not in caplog.text and "wr0ng" not in caplog.text


async def test_mqtt_without_its_package_says_what_to_install(owner, monkeypatch):
    monkeypatch.setitem(sys.modules, "aiomqtt", None)
    await owner.api.set_alert_channel("radio", f"mqtt://127.0.0.1:{WebServer().port}/alerts")
    await send(owner)
    await reason(owner, "talaia[mqtt]")


async def test_each_subscriber_gets_a_mail_of_their_own(owner):
    server = MailServer()
    url = f"smtp://127.0.0.1:{server.port}"
    await owner.api.set_alert_channel("mail", url, sender="ops@example.org", **LOGIN)
    people = {"gone": "", "full": "", "left": "", "maire": "fr", "pau": None}
    for name, language in people.items():
        address, spelt = f"{name}@example.org", f'{name}", x@example.org\nBcc: y@example.org'
        await owner.api.add_alert_subscriber("mail", address, spelt, language or None)
    await refused(owner.api.add_alert_subscriber("mail", "a@b.org, c@d.org"), "bad_request")
    server.refusals = {"gone@example.org": "550 No such user", "full@example.org": "452 Full"}
    headline = "=?utf-8?q?Foc=0ABcc:_z@example.org?=\r\nBcc: z@example.org"
    draft = await owner.api.draft_alert(
        fire(language={"language": "ca", "headline": headline, "content": "Sortiu.\n.\nAra."})
    )
    await owner.api.attach_to_alert(draft.id, "perímetre.png", PICTURE)
    alert = await owner.api.dispatch_alert(draft.id)
    await reason(owner, "cannot be used")
    assert "example.org" not in repr(await owner.waiting())
    await owner.api.remove_alert_subscriber("mail", "left@example.org")

    async with server:
        await owner.restart()
        await reason(owner, "452")
        del server.refusals["full@example.org"]
        outcome = ["failed", "delivered", "dropped", "delivered", "delivered"]
        expected = {
            f"{name}@example.org": state for name, state in zip(people, outcome, strict=True)
        }
        await eventually(lambda: progress(owner, alert, "mail"), expected)

    assert sorted(to for to, _ in server.mail) == [
        [f"{n}@example.org"] for n in ("full", "maire", "pau")
    ]
    for (to,), message in server.mail:
        assert [each.addr_spec for each in message["To"].addresses] == [to]
        assert message["Bcc"] is None
        assert [name for name in people if f"{name}@" in str(message)] == [to.partition("@")[0]]
        picture, document = message.iter_attachments()
        assert (picture.get_filename(), picture.get_content()) == ("perímetre.png", PICTURE)
        assert document.get_content() == await owner.api.alert_document(alert.id)
    mail = {to: message for (to,), message in server.mail}
    assert mail["maire@example.org"]["Subject"].split() == IN_FRENCH.split()
    assert mail["pau@example.org"]["Subject"] == " ".join(headline.split())
    assert "Sortiu.\n.\nAra." in mail["pau@example.org"].get_body().get_content()
