"""Sessions, form tokens, the Host check and roles, by plain HTTP."""

import asyncio
import re
import time

import pytest

from talaia.console.sections import sections_of
from talaia.console.templating import TEMPLATES
from talaia.node.ship.settings import ShipSettings
from talaia.wire import tables
from talaia.wire.passwords import MAX_GUESSES
from talaia.wire.sessions import SESSION_LIFETIME_S
from tests.console.plain_http import PlainBrowser
from tests.console.samples import publish

PASSWORD = "tramuntana forta"
# Only a ship has every section.
SHIP = {"ship": ShipSettings(name="Ferry 1", mmsi=224000001)}


def pages_of(server):
    for section in sections_of(server.home.kind):
        for page in section.pages:
            yield page, re.sub(r"{(?:[^{}]|{[^{}]*})*}", "1", page.path)


async def test_every_page_needs_a_session_and_every_form_its_token(federation):
    for server in (federation.catalogue, await federation.add("Ferry 1", settings=SHIP)):
        stranger, admin = PlainBrowser(server), await PlainBrowser(server).sign_in()
        await stranger.get("/console/sign-in")
        elsewhere = {"Origin": f"http://127.0.0.1:{server.port}"}
        for page, path in pages_of(server):
            if page.method == "POST":
                assert (await admin.post(path, csrf="")).status == 403, path
                for token, more in ((stranger.token, {}), (admin.token, elsewhere)):
                    assert (await admin.post(path, {"Talaia-Csrf": token} | more)).status == 403
                assert page.public or (await stranger.post(path)).status == 401, path
            elif not page.public:
                sent_to = (await stranger.get(path)).headers["Location"]
                assert sent_to.startswith("/console/sign-in"), path


async def test_an_empty_or_garbled_request_is_never_a_fault(federation):
    """The fixture fails on anything logged as one."""
    names = ["q", "name", "pattern", "field", "low", "before", "version", "rules", "role"]
    for server in (federation.catalogue, await federation.add("Ferry 1", settings=SHIP)):
        admin = await PlainBrowser(server).sign_in()
        for page, path in pages_of(server):
            for query in ("", "&".join(f"{name}=%00%FF%7B" for name in names)):
                if path != "/console/sign-out":
                    headers = {"Talaia-Csrf": admin.token}
                    headers["Content-Type"] = "application/x-www-form-urlencoded"
                    sent = await admin.send(
                        page.method, f"{path}?{query}", headers=headers, data=query
                    )
                    assert sent.status < 500, (path, query)


async def test_pages_have_the_roles_of_the_api(federation):
    node = await federation.add("Ferry 1")
    product = await publish(node, "Stowage plan")
    viewer = await PlainBrowser(node).sign_in("Ana", "viewer")
    for path in ("accounts", "audit", "share"):
        assert (await viewer.get(f"/console/{path}")).status == 403
    assert "/withdraw" not in (await viewer.get(f"/console/ours/{product.id}")).text
    assert (await viewer.post("/console/account", name="Ana", role="admin")).status == 403
    assert (await viewer.post("/console/account/link", name="admin")).status == 403
    assert (await viewer.post(f"/console/ours/{product.id}/withdraw")).status == 403
    assert await node.found() == [product.id]

    await node.api.set_account("Ana", "operator")
    assert (await viewer.post(f"/console/ours/{product.id}/withdraw")).status == 303
    entries = await node.api.audit("Ana", limit=2)
    assert [(e.via, e.action, e.subject, e.outcome) for e in entries] == [
        ("console", "withdraw", product.id, outcome) for outcome in ("ok", "forbidden")
    ]


async def test_a_product_for_one_duty_is_hidden_from_other_accounts(federation):
    owner, node = await federation.add("Port"), await federation.add("Ferry 1")
    product = await publish(owner, "Cargo", to=["everyone/role=master"])
    await node.api.set_account("Ana", "viewer", ["master"])
    master, other = await PlainBrowser(node).sign_in("Ana"), await PlainBrowser(node).sign_in()
    assert (await master.get(f"/console/files/{product.id}")).body == b"text"
    assert "Cargo" in (await master.get(f"/console/products/{product.id}")).text
    for path in ("find", "overview", "received", f"products/{product.id}"):
        assert "Cargo" not in (await other.get(f"/console/{path}")).text
    assert (await other.get(f"/console/files/{product.id}?version=1")).status == 404


async def test_only_known_host_names_are_answered(federation):
    catalogue = federation.catalogue
    catalogue.configure(console_hosts=["Ops.example.org"])
    await catalogue.restart()
    hosts = {"localhost:1": 200, "[::1]": 200, "ops.example.org:8443": 200, "example.org": 403}
    for host, status in (hosts | {"127.0.0.1.example.org": 403, "localhost@x": 403}).items():
        assert (await PlainBrowser(catalogue).get("/console/sign-in", Host=host)).status == status
    assert "//Ops.example.org:" in (await catalogue.api.sign_in_link("admin")).url


async def test_guessing_is_limited_and_learns_nothing(federation):
    catalogue = federation.catalogue
    await catalogue.api.set_password("admin", PASSWORD)
    browser = PlainBrowser(catalogue)
    await browser.get("/console/sign-in")

    async def guess(name, password="a wrong guess"):
        headers = {"Talaia-Script": "1"}
        return (await browser.post("/console/sign-in", headers, name=name, password=password)).text

    assert await guess("nobody") == await guess("admin")
    answers = await asyncio.gather(*(guess("ADMIN") for _ in range(10)))
    assert sum("is wrong" in answer for answer in answers) == MAX_GUESSES["pair"] - 1
    assert (await browser.try_password("admin", PASSWORD)).status == 429
    assert "nobody" not in repr(await catalogue.api.audit())


async def test_a_link_works_once_and_not_after_its_time(federation):
    catalogue = federation.catalogue
    link, late = (
        await catalogue.api.sign_in_link("admin"),
        await catalogue.api.sign_in_link("admin", 1e-9),
    )
    browsers = [PlainBrowser(catalogue) for _ in range(3)]
    assert (
        "Continue as admin" in (await browsers[0].get(link.url[link.url.index("/console") :])).text
    )
    assert (await browsers[0].use_link(late)).status == 400
    answers = await asyncio.gather(*(browser.use_link(link) for browser in browsers))
    assert sorted(answer.status for answer in answers) == [303, 400, 400]
    [cookie] = [answer.headers["Set-Cookie"] for answer in answers if answer.status == 303]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie


async def test_sessions_of_several_servers_share_a_browser_and_end_apart(federation):
    node = await federation.add("Ferry 1")
    here = await PlainBrowser(node).sign_in("Ana", "viewer")
    there = await PlainBrowser(federation.catalogue, here.jar).sign_in()
    await node.restart()
    assert await here.is_signed_in() and await there.is_signed_in()

    await node.api.remove_account("Ana")
    await node.api.set_account("Ana", "viewer")
    assert not await here.is_signed_in() and await there.is_signed_in()

    copied = PlainBrowser(federation.catalogue)
    copied.jar.update_cookies({cookie.key: cookie.value for cookie in there.jar})
    assert await copied.is_signed_in()
    await there.post("/console/sign-out")
    assert not await copied.is_signed_in()


async def test_a_session_is_renewed_by_use_and_ends_without(federation):
    node = await federation.add("Ferry 1")
    browser, database = await PlainBrowser(node).sign_in(), node.core.database
    for left_s, lasts in ((3600, True), (-1, False)):
        ending = tables.sessions.update().values(expires_at=time.time() + left_s)
        await database.write(lambda tx, ending=ending: tx.run(ending))
        assert await browser.is_signed_in() == lasts
        [row] = await database.read(lambda tx: tx.find(tables.sessions))
        assert (row.expires_at > time.time() + SESSION_LIFETIME_S / 2) == lasts


async def test_a_new_password_signs_other_browsers_out(federation):
    catalogue = federation.catalogue
    first, second = await PlainBrowser(catalogue).sign_in(), await PlainBrowser(catalogue).sign_in()
    change = {"new": PASSWORD, "again": PASSWORD}
    assert (await first.post("/console/me/password", **change)).status == 303
    assert await first.is_signed_in() and not await second.is_signed_in()
    assert (await first.post("/console/me/password", old="a wrong guess", **change)).status == 400
    await catalogue.api.set_password("admin", PASSWORD.upper())
    assert not await first.is_signed_in()


@pytest.mark.parametrize("wanted", ["//example.org/console/", "https://example.org"])
async def test_signing_in_never_leads_to_another_site(federation, wanted):
    admin = await PlainBrowser(federation.catalogue).sign_in()
    assert (await admin.get(f"/console/sign-in?next={wanted}")).headers["Location"] == "/console/"


async def test_pages_are_strict_and_sparing(federation):
    admin = await PlainBrowser(federation.catalogue).sign_in()
    page = await admin.get("/console/accounts")
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "http" not in policy
    assert (page.headers["Cache-Control"], page.headers["Content-Encoding"]) == ("no-store", "gzip")
    unchanged = {"Talaia-Refresh": re.search(r'data-digest="(\w+)"', page.text)[1]}
    assert (await admin.get("/console/accounts", **unchanged)).status == 204
    script = await admin.get(re.search(r'src="([^"]+\.js)"', page.text)[1])
    assert "immutable" in script.headers["Cache-Control"]
    assert script.headers["Content-Encoding"] == "gzip"


def test_no_template_has_inline_script_or_style():
    inline = re.compile(r"<style|<script(?![^>]*\bsrc=)|<[^>]*\s(?:style|on[a-z]+)=[\"']")
    found = {path.name for path in TEMPLATES.glob("*.html") if inline.search(path.read_text())}
    # A phone's page is one request, and its own policy names its style and script by their hashes.
    assert found == {"phone.html", "phone_gone.html"}
