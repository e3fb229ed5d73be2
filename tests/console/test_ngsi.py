"""The page of a ship's NGSI-LD broker, in a browser."""

import json

from tests.console.browsing import MARKUP
from tests.node.ship.ngsi.support import SETTINGS, Ngsi, Receiver


async def test_an_admin_sets_a_spec_a_context_and_a_broker(federation, browse):
    ferry = await federation.add("Ferry", settings=SETTINGS)
    tab, ngsi, nobody = await browse(ferry), Ngsi(ferry), Receiver()
    await tab.go("ngsi-ld")
    await tab.follow("smart-camera")
    await tab.sees("people_count", within="[name=spec]")
    await tab.page.locator("[name=spec]").fill('[{"operation": "shfit", "spec": {}}]')
    await tab.press("Use this spec")
    await tab.sees("Unknown operation 'shfit'")
    spec = [{"operation": "shift", "spec": {"component_id": "type", "urn": "id"}}]
    await tab.page.locator("[name=spec]").fill(json.dumps(spec))
    await tab.press("Use this spec")
    await tab.sees("Your own spec", within="#transform-smart-camera")
    await ngsi.tell("smart-camera", {"component_id": MARKUP, "people_count": 1, "urn": "urn:a:1"})
    await tab.sees("cannot be a name", within="#transform-smart-camera")

    await tab.fill("Address that requests name", "urn:context:" + "long" * 30)
    await tab.fill("JSON-LD document", '{"@context": "urn:context:other"}')
    await tab.press("Register a context")
    await tab.sees("It also needs urn:context:other", within="#contexts")
    await tab.fill("Name", "fleet")
    await tab.fill("Address of the broker", nobody.url)
    await tab.fill("HTTP headers (optional)", "NGSILD-Tenant: ferries")
    await tab.press("Forward to a broker")
    await ngsi.create("Lifeboat")
    await tab.sees("cannot be reached", within="#forwards")
    await tab.review("ngsi")

    assert (await ferry.api.ship_forwards())[0].headers == ["NGSILD-Tenant"]
    await tab.press("Remove : fleet", confirm=True)
    await tab.sees("Nothing is forwarded")
