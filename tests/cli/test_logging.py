"""A whole story at the level debug, and then a search of the logs for each secret that it used."""

import asyncio
import base64
import contextlib
import json
import re
import secrets
import subprocess
import sys
from types import SimpleNamespace
from urllib.parse import urlsplit

import aiohttp
from aiohttp import web

from talaia.acl.invitations import read_invitation
from talaia.client import CatalogueClient, NodeClient, Refusal
from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
from talaia.wire.api.services import Definition, Parameter
from talaia.wire.home import Home
from talaia.wire.tokens import home_admin_token
from tests.cli.support import TALAIA, environment, error_of, talaia
from tests.node.alerts.servers import PASSWORD, USER, Broker, WebServer
from tests.node.alerts.support import send
from tests.support.ports import claim_port
from tests.support.waiting import PATIENCE_S, eventually

FORGED = (
    '"}\n{"level": "error", "message": "FORGED"}\r\n2026-01-01 00:00:00 ERROR FORGED'
    "\u2028FORGED\x85FORGED\x1b[1A\rFORGED"
)
COMPLAIN = "import json, sys; sys.exit(json.load(sys.stdin)['text'])"


class Story(contextlib.AsyncExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.secrets = folder, set()

    def secret(self, text=None):
        self.secrets.add(text := text or secrets.token_hex(12))
        return text

    async def serve(self, name, kind, invitation="", **settings):
        home = Home(self.folder / name, kind)
        settings |= {key: f"127.0.0.1:{claim_port()}" for key in ("LISTEN", "API")}
        given = {f"TALAIA_{kind.upper()}_{key}": value for key, value in settings.items()}
        given |= {f"TALAIA_{kind.upper()}_LOG_LEVEL": "debug", "TALAIA_INVITATION": invitation}
        words = ["serve"] if kind == "node" else ["catalogue", "serve"]
        with (self.folder / f"{name}.log").open("wb") as log:
            command = [TALAIA, *words, "--from-env", "--home", home.folder]
            process = subprocess.Popen(command, env=environment(**given), stdout=log, stderr=log)
        self.callback(process.wait, PATIENCE_S)
        self.callback(process.terminate)
        await asyncio.to_thread(talaia, "ready", "--home", home.folder, "--wait", str(PATIENCE_S))
        self.secrets |= {home.file("key").read_text().strip(), home.read_seed().hex()}
        token = self.secret(home_admin_token(home.read_seed()))
        client = NodeClient if kind == "node" else CatalogueClient
        return await self.enter_async_context(client.for_home(home.folder, token))

    async def invite(self, catalogue, unit):
        invitation = self.secret((await catalogue.invite(unit, {})).invitation)
        self.secret(read_invitation(invitation).secret)
        return invitation

    async def use_accounts(self, server):
        await server.set_account("maria", "operator")
        await server.set_password("maria", password := self.secret())
        link = self.secret((await server.sign_in_link("maria")).url)
        key, sign_in = self.secret(link.partition("=")[2]), f"{server.url}/console/sign-in"
        for page, form in (
            (link, {"key": key}),
            (sign_in, {"name": "maria", "password": password}),
            (sign_in, {"name": password + FORGED, "password": self.secret()}),
        ):
            async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as browser:
                html = await (await browser.get(page)).text()
                form["csrf"] = self.secret(re.search(r'name="csrf" value="(.+?)"', html)[1])
                async with browser.post(page, data=form, allow_redirects=False) as reply:
                    assert (reply.status == 303) == (FORGED not in form.get("name", ""))
                self.secrets |= {cookie.value for cookie in browser.cookie_jar}
        token = self.secret((await server.token("maria", metrics_only=True)).token)
        for path, bearer, status in (
            ("metrics", token, 200),
            ("api/v1/status", token, 403),
            ("api/v1/status", self.secret(), 401),
            (f"{self.secret()}?anything={self.secret()}", token, 404),
        ):
            headers = {"Authorization": f"Bearer {bearer}"}
            async with aiohttp.request("GET", f"{server.url}/{path}", headers=headers) as reply:
                assert reply.status == status

    async def use_personal_link(self, ship):
        await ship.load_ship_plan(example_file(PLAN_NAME))
        await ship.load_manifest(example_file(MANIFEST_NAME))
        link = (await ship.phone_links())[0].url
        self.secret(urlsplit(link).path.rpartition("/")[2])
        await ship.phone(link)
        async with aiohttp.request("GET", link) as reply:
            assert reply.status == 200


async def fail(provider, caller, definition, **parameters):
    """Run a service whose failure the provider logs."""
    offered = await provider.offer_service(definition)

    async def start():
        with contextlib.suppress(Refusal):
            return await caller.call_service(offered.id, parameters)

    run = await eventually(start)

    async def state():
        return (await caller.run(run.id)).state

    await eventually(state, "failed")


async def garble(request):
    request.transport.write(b"This is not HTTP\r\n\r\n")
    return web.Response()


async def test_no_secret_reaches_a_log_and_no_text_forges_an_entry(tmp_path, postgres):
    broker = Broker(tmp_path)
    async with Story(tmp_path) as story, broker.running(), WebServer(garble) as endpoint:
        story.secrets |= {postgres.password, PASSWORD}
        database = postgres.new_database("catalogue")
        catalogue = await story.serve("hub", "catalogue", DATABASE=database, LOG_FORMAT="json")
        aboard = {"SHIP_NAME": "Ferry", "SHIP_MMSI": "224000001", "LOG_FORMAT": "json"}
        mqtt = {"URL": f"mqtt://127.0.0.1:{broker.port}", "USERNAME": USER, "PASSWORD": PASSWORD}
        aboard |= {f"SHIP_BUS_MQTT_{name}": value for name, value in mqtt.items()}
        shore = await story.serve("shore", "node", await story.invite(catalogue, "Shore"))
        ship = await story.serve("ship", "node", await story.invite(catalogue, "Ferry"), **aboard)
        for server in (catalogue, shore):
            await story.use_accounts(server)
        await story.use_personal_link(ship)

        product = await shore.publish(story.secret().encode(), "Forecast", ["Ferry"])
        await ship.fetch(product.id, tmp_path / "forecast")
        await ship.say("Shore", story.secret() + FORGED)
        await eventually(shore.chat)
        password = story.secret()
        story.secret(base64.b64encode(f"user:{password}".encode()).decode())
        with_login = endpoint.url.replace("//", f"//user:{password}@")
        await shore.set_alert_channel("point", with_login)
        await send(SimpleNamespace(api=shore))
        await eventually(endpoint.paths)
        await fail(shore, ship, Definition(name="Model", to=["Ferry"], url=with_login))
        # A careless service repeats what a careless user has pasted.
        pasted = [await story.invite(catalogue, "Next"), (await ship.catalogue_token()).token]
        text = " ".join([*map(story.secret, pasted), FORGED])
        echo = {"command": [sys.executable, "-c", COMPLAIN], "to": ["everyone"]}
        service = Definition(name="Echo", parameters={"text": Parameter(type="text")}, **echo)
        await fail(shore, ship, service, text=text)
        await fail(ship, shore, service, text=text)
        await catalogue.suspend("Ferry")
    assert "No server is running" in error_of("ready", "--home", tmp_path / "hub", status=1)

    logs = {
        name: (tmp_path / f"{name}.log").read_bytes().decode() for name in ("hub", "shore", "ship")
    }
    everything = "".join(logs.values())
    assert len(story.secrets) > 40
    spellings = (form for secret in story.secrets for form in (secret, json.dumps(secret)[1:-1]))
    assert [form for form in spellings if form in everything] == []
    # Only the two services' last words had anything to be taken out.
    assert all("FORGED" in line for line in everything.split("\n") if "[hidden]" in line)
    entries = [json.loads(line) for line in (logs["hub"] + logs["ship"]).splitlines()]
    assert {"POST /catalogue/join", "GET /m/{link}"} <= {entry.get("route") for entry in entries}
    [forgery] = [entry for entry in entries if "FORGED" in entry["message"]]
    assert (forgery["level"], forgery["source"]) == ("warning", "backends")
    [forgery] = [line for line in logs["shore"].splitlines() if "FORGED" in line]
    assert " WARNING The service Echo ended" in forgery and forgery.isprintable()
    assert "The endpoint of the service Model failed" in logs["shore"]
