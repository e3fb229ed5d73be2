"""What the foundation offers a section: its hooks, and the map with its tools and base layers."""

import contextlib
import json
import sqlite3

import jinja2
import pytest
from playwright.async_api import expect

from talaia.console import node_overview, sections
from talaia.console.sections import Layer, News, Section
from talaia.console.templating import environment
from talaia.console.visits import Fragment, View
from talaia.wire.accounts import AccountRoutes
from talaia.wire.routes import json_response
from tests.console.browsing import MARKUP
from tests.console.plain_http import PlainBrowser
from tests.console.samples import geojson, png

TEMPLATES = {
    "trial_banner.html": "<p>{{ text }}</p>",
    "trial.html": """{% extends "layout.html" %}{% import "map.html" as maps with context %}
        {% block title %}Trial{% endblock %}{% block head %}{{ maps.head() }}{% endblock %}
        {% block content %}<h1>Trial</h1>
        {{ maps.map("map", "Map", tools=["box", "point", "line", "circle", "polygon"]) }}
        {% endblock %}""",
}


@pytest.fixture
def trial(monkeypatch):
    """A section beside the overview, and no other that could fill the same hooks."""
    section = Section("Trial", "/console/trial", outlines="/console/trial/outlines")

    @section.get("/console/trial")
    async def page(visit):
        return View("trial.html")

    @section.get("/console/trial/outlines")
    async def outlines(visit):
        assert len(visit.text("bbox").split(",")) == 4
        return json_response(json.loads(geojson()))

    unlisted = [
        each for each in sections.sections_of("node") if not each.title and not each.outlines
    ]
    monkeypatch.setattr(
        sections, "sections_of", lambda _: [section, node_overview.SECTION, *unlisted]
    )
    loader = jinja2.ChoiceLoader([jinja2.DictLoader(TEMPLATES), environment("en").loader])
    monkeypatch.setattr(environment("en"), "loader", loader)
    return section


async def test_a_section_adds_to_every_page_and_to_the_overview(trial, federation):
    @trial.banners
    async def for_admins(visit):
        await visit.call(AccountRoutes.list_accounts)
        return [Fragment("trial_banner.html", text="<Mayday>")]

    @trial.layers
    async def layers(visit):
        return [Layer("Crews")]

    @trial.news
    async def news(visit):
        return [News("not a time", "Trial", "A crew has arrived", "")]

    trial.badges(news)
    node = await federation.add("Bombers")
    admin, viewer = (
        await PlainBrowser(node).sign_in(),
        await PlainBrowser(node).sign_in("Ana", "viewer"),
    )
    assert "<p>&lt;Mayday&gt;</p>" in (await admin.get("/console/me")).text
    overview = (await viewer.get("/console/overview")).text
    assert "Mayday" not in overview
    for part in ("Crews", "A crew has arrived", 'Trial <span class="count">1<'):
        assert part in overview


async def test_the_map_draws_by_mouse_and_keyboard_over_local_tiles(trial, federation, browse):
    node = await federation.add("Bombers", settings={"map_tiles": "base.mbtiles"})
    with contextlib.closing(sqlite3.connect(node.home.folder / "base.mbtiles")) as tiles, tiles:
        tiles.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        tiles.execute("INSERT INTO tiles VALUES (4, 8, 10, ?)", [png()])
    tab = await browse(node)
    page, view = tab.page, tab.page.get_by_role("application")
    await tab.go("trial")
    await expect(page.locator("img[src$='/tiles/4/8/5']")).to_have_js_property("naturalWidth", 256)
    await page.locator("path.outline").hover()
    await tab.sees(MARKUP, within=".leaflet-tooltip")

    async def drawn():
        return json.loads(await page.locator("[data-drawn]").input_value())

    async def type_positions(tool, *positions):
        await page.get_by_role("button", name=tool, exact=True).press("Enter")
        for position in positions:
            await tab.fill("Latitude, longitude", position)
            await page.keyboard.press("Enter")

    await page.get_by_role("button", name="Point", exact=True).press("Enter")
    await page.keyboard.press("Enter")
    assert (await drawn())["geometry"]["coordinates"] == pytest.approx([8, 44], abs=0.1)

    await tab.press("Polygon")
    for x, y in ((200, 100), (400, 100), (400, 250), (300, 300)):
        await view.click(position={"x": x, "y": y})
    await tab.press("Undo")
    await tab.review("drawing")
    await tab.press("Finish")
    [ring] = (await drawn())["geometry"]["coordinates"]
    assert len(ring) == 4 and ring[0] == ring[-1]

    await type_positions("Circle", "42, 3", "95, 3", "43,0 3,0")
    assert (await drawn())["properties"]["radius_m"] == pytest.approx(111_195, abs=5)
    await type_positions("Line", "42°30'N 3°15'W", "41.5 -3")
    await tab.press("Finish")
    assert (await drawn())["geometry"]["coordinates"] == [[-3.25, 42.5], [-3, 41.5]]
    await type_positions("Box", "43, 4", "41, 2")
    assert (await drawn())["bbox"] == [2, 41, 4, 43]
    await tab.press("Clear")
    await expect(page.locator("[data-drawn]")).to_have_value("")


async def test_a_tile_server_is_the_only_other_origin_allowed(federation):
    federation.catalogue.configure(map_tiles="https://{s}.tiles.example.org/{z}/{x}/{y}.png")
    await federation.catalogue.restart()
    headers = (await PlainBrowser(federation.catalogue).get("/console/sign-in")).headers
    assert "img-src 'self' data: https://*.tiles.example.org;" in headers["Content-Security-Policy"]
