"""The people aboard, one by one, and getting the ship ready: plan, manifest, rules and cards."""

import asyncio

from aiohttp import web
from msgspec.structs import replace

from talaia.console.node_muster import SECTION, page_number, told, view
from talaia.console.visits import Done, Fragment, Reply, Visit
from talaia.formats.tables import write_csv
from talaia.node.evacuation.routes import Mustering, Preparation
from talaia.node.evacuation.state import private_thread
from talaia.wire.api.evacuation import Loaded, PersonalLink

_PAGE = 100


@SECTION.get("/console/muster/people")
async def people(visit: Visit) -> Reply:
    page = page_number(visit)
    query = {
        "text": visit.text("text"),
        "missing": bool(visit.text("missing")),
        "zone": visit.text("zone") or None,
        "station": visit.text("station") or None,
    }
    paged = query | {"offset": page * _PAGE, "limit": _PAGE}
    return await view(
        visit,
        "muster_people.html",
        found=await visit.call(Mustering.list_people_aboard, query=paged),
        board=await visit.call(Mustering.muster_board),
        asked={name: value for name, value in query.items() if value},
        page=page,
        size=_PAGE,
    )


@SECTION.get("/console/muster/person")
async def person(visit: Visit) -> Reply:
    record = await visit.call(Mustering.show_person_aboard, query={"id": visit.text("id")})
    thread = private_thread(record.person.id)
    lines = await visit.call(Mustering.read_muster_lines, query={"thread": thread})
    return await view(visit, "muster_person.html", record=record, thread=thread, lines=lines)


@SECTION.post("/console/muster/place")
async def place(visit: Visit) -> Reply:
    body = {"people": [visit.text("id")], "zone": visit.text("zone") or None}
    return told(visit, await visit.call(Mustering.place_people, body=body))


@SECTION.get("/console/muster/setup")
async def setup(visit: Visit) -> Reply:
    board = await visit.call(Mustering.muster_board)
    policy = await visit.call(Preparation.show_evacuation_policy)
    return await view(visit, "muster_setup.html", board=board, packaged=policy.packaged)


@SECTION.post("/console/muster/plan", takes_file=True)
async def load_plan(visit: Visit) -> Reply:
    return _loaded("plan", await visit.call(Preparation.load_ship_plan))


@SECTION.post("/console/muster/manifest", takes_file=True)
async def load_manifest(visit: Visit) -> Reply:
    query = {"encoding": visit.text("encoding") or None}
    return _loaded("manifest", await visit.call(Preparation.load_manifest, query=query))


@SECTION.post("/console/muster/policy", takes_file=True)
async def load_policy(visit: Visit) -> Reply:
    return _loaded("policy", await visit.call(Preparation.load_evacuation_policy))


@SECTION.post("/console/muster/policy/reset")
async def reset_policy(visit: Visit) -> Reply:
    await visit.call(Preparation.reset_evacuation_policy)
    return Done()


@SECTION.get("/console/muster/policy")
async def policy(visit: Visit) -> Reply:
    rules = await visit.call(Preparation.show_evacuation_policy)
    return _download(rules.text.encode(), "policy.toml", "application/toml")


@SECTION.post("/console/muster/check")
async def check(visit: Visit) -> Reply:
    return Fragment("muster_proof.html", proof=await visit.call(Preparation.check_evacuation))


@SECTION.post("/console/muster/cards")
async def cards(visit: Visit) -> Reply:
    links = await _links(visit)
    if visit.text("format") == "csv":
        rows = [(link.id, link.name, link.language, link.url) for link in links]
        table = await asyncio.to_thread(write_csv, [("id", "name", "language", "link"), *rows])
        return _download(table, "links.csv", "text/csv")
    return _download(await asyncio.to_thread(_pdf, links), "cards.pdf", "application/pdf")


@SECTION.post("/console/muster/renew")
async def renew(visit: Visit) -> Reply:
    await visit.call(Preparation.renew_phone_link, body={"id": visit.text("id")})
    return Done(visit.gettext("The old card no longer works. Print the new one."))


async def _links(visit: Visit) -> list[PersonalLink]:
    links = await visit.call(Preparation.list_phone_links, query={"id": visit.texts("id")})
    origin = str(visit.request.url.origin())
    return [replace(x, url=origin + x.url) if x.url.startswith("/") else x for x in links]


def _pdf(links: list[PersonalLink]) -> bytes:
    from talaia.node.evacuation.cards import cards_pdf

    return cards_pdf(links)


def _loaded(what: str, loaded: Loaded) -> Fragment:
    return Fragment("muster_loaded.html", what=what, loaded=loaded)


def _download(content: bytes, name: str, media_type: str) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=content, content_type=media_type, headers=headers)
