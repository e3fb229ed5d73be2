from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from tests.support.checks import refused

FOUND = '[{"lat": "42.4187", "lon": "2.8741", "display_name": "3, Carrer Major, la Jonquera"}]'


@pytest.fixture
async def service(land):
    state = SimpleNamespace(asked=[], status=200, body=FOUND)

    async def search(request):
        state.asked.append(dict(request.query))
        return web.Response(text=state.body, status=state.status, headers={"Location": "/search"})

    app = web.Application()
    app.router.add_get("/search", search)
    async with TestServer(app, host="127.0.0.1") as state.server:
        await land.set_geocoder(str(state.server.make_url("/?countrycodes=es")))
        yield state


async def test_without_a_geocoder_only_imported_names_are_found(land):
    assert await land.geocoder() is None
    town = await land.locate("girona")
    assert (town.code, town.geometry) == ("01002", {"type": "Point", "coordinates": [2.15, 42.15]})

    assert "several" in await refused(land.locate("Sant Pau"), "bad_request")
    street = await refused(land.locate("Carrer Major 3, la Jonquera"), "bad_request")
    assert "no geocoder" in street and "town:01001" in street
    await refused(land.locate("01001"), "bad_request")
    await refused(land.set_geocoder("geocoder.example"), "bad_request")


async def test_the_geocoder_is_asked_only_for_what_is_not_imported(land, service):
    await land.locate("la Jonquera")
    place = await land.locate("Carrer Major 3 & 5, Llívia")

    assert place.geometry == {"type": "Point", "coordinates": [2.8741, 42.4187]}
    assert place.name == "3, Carrer Major, la Jonquera"
    assert service.asked == [
        {"countrycodes": "es", "q": "Carrer Major 3 & 5, Llívia", "format": "json", "limit": "1"}
    ]

    await land.set_geocoder(None)
    await refused(land.locate("Carrer Major 3"), "bad_request")
    assert len(service.asked) == 1


async def test_a_failing_geocoder_gives_a_refusal_and_never_a_position(land, service):
    failures = [
        (200, "[]", "bad_request"),
        (200, "<html>", "bad_reply"),
        (200, '[{"lat": "95", "lon": "2"}]', "bad_reply"),
        (200, '[{"lat": "nan", "lon": "2"}]', "bad_reply"),
        (200, " " * 2**20 + FOUND, "bad_reply"),
        (302, FOUND, "bad_reply"),
        (429, FOUND, "bad_reply"),
    ]
    for service.status, service.body, code in failures:
        await refused(land.locate("Carrer Major 3"), code)
    assert len(service.asked) == len(failures)

    await service.server.close()
    await refused(land.locate("Carrer Major 3"), "unreachable")
