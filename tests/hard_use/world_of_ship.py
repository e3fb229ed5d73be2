import json
from importlib.resources import files

from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
from tests.formats.ship.examples import EXAMPLES
from tests.hard_use.world import body, query
from tests.hard_use.world_of_node import TO, Shore
from tests.node.ship.command.support import answer, run_aground
from tests.node.ship.ngsi.weather import SPEC

PLAN = example_file(PLAN_NAME)
# The first few passengers and the crew that the file begins with are enough.
_ROWS = example_file(MANIFEST_NAME).splitlines(keepends=True)
MANIFEST = b"".join(_ROWS[:12] + [row for row in _ROWS if row.startswith(b"C0")])
POLICY = files("talaia.node.evacuation").joinpath("policy.toml").read_bytes()
NGSI = "/ngsi-ld/v1"
MAYDAY = TO | {"incident_type": "Fire", "passengers": 9, "latitude": 42.2, "longitude": 3.2}
HEAT = {
    "type": "Property",
    "value": 21.5,
    "observedAt": "2026-07-01T10:00:00Z",
    "unitCode": "CEL",
    "source": {"type": "Relationship", "object": "urn:x:sensor"},
}
ATTRIBUTES = {
    "heat": HEAT,
    "label": {"type": "LanguageProperty", "languageMap": {"en": "Hold"}},
    "location": {"type": "GeoProperty", "value": {"type": "Point", "coordinates": [3.1, 42.2]}},
}
ENTITY = {"id": "urn:x:hold", "type": "Room", "scope": "/Deck/3"} | ATTRIBUTES
NEAR = {"georel": "near;maxDistance==2000", "geometry": "Point", "coordinates": "[3.1,42.2]"}
SUBSCRIPTION = {
    "type": "Subscription",
    "entities": [{"type": "Room", "idPattern": "urn:.*"}],
    "watchedAttributes": ["heat"],
    "q": "heat>20",
    "geoQ": NEAR,
    "expiresAt": "2999-01-01T00:00:00Z",
    "throttling": 1,
    "notification": {
        "attributes": ["heat"],
        "endpoint": {"uri": "-", "receiverInfo": [{"key": "A", "value": "b"}], "timeout": 500},
    },
}


class Ship(Shore):
    async def prepare(self):
        await super().prepare()
        await run_aground(self.node)

    async def aboard(self):
        await self.call("PUT", "evacuation/plan", PLAN)
        await self.call("PUT", "evacuation/manifest", MANIFEST)

    async def declare(self, status):
        if (await self.call("GET", "ship/status"))["status"] != status:
            await self.call("PUT", "ship/status", {"status": status})
        return body()

    async def at_peace(self):
        await self.declare(0)
        await self.aboard()
        return body()

    async def mustering(self):
        if (await self.call("GET", "ship/status"))["status"] != 1:
            await self.at_peace()
        return await self.declare(1)

    async def phone(self):
        (link,) = await self.call("GET", "evacuation/links?id=C01")
        return body(link=link["url"].rpartition("/")[2])

    async def task(self):
        task = await self.call("POST", "evacuation/tasks", {"kind": "help", "person": "P001"})
        return body({"number": task["number"], "crew": "C01", "step": "accept"})

    async def in_distress(self, *steps):
        await self.caller.send("POST", "/api/v1/ship/mayday/cancel", {"over": True})
        for value in steps:
            await self.call("POST", "ship/mayday", value)
        return body()

    async def component(self):
        await answer(self.node)
        listed = await self.call("GET", "ship/components")
        return query(id=listed["components"][0]["id"])

    async def voyage(self):
        await self.in_distress()
        await self.declare(0)
        numbers = [each["number"] for each in await self.call("GET", "ship/voyages")]
        return body({"voyage": max(numbers), "next_name": "Home"})

    async def entity(self):
        await self.call("POST", f"{NGSI}/entityOperations/upsert", [ENTITY])
        return body(id=ENTITY["id"], name="heat")

    async def named(self, path, value):
        id = f"urn:x:{next(self._numbers)}"
        return await self.after("POST", f"{NGSI}/{path}", value | {"id": id}, id=id)

    async def context(self):
        document = {"url": "-", "document": {"@context": "-"}}
        return await self.after("PUT", "ship/contexts", document, id=self.url)

    def examples(self):
        return super().examples() | self._evacuation() | self._bridge() | self._broker()

    def _evacuation(self):
        zone, topic = "8-cabins-1", "person:P001"
        return {
            "GET evacuation/*, POST evacuation/*, PATCH evacuation/*": self.mustering,
            "PUT evacuation/*, DELETE evacuation/*, POST evacuation/check": self.at_peace,
            "PUT evacuation/plan": body(PLAN),
            "PUT evacuation/manifest": body(MANIFEST),
            "PUT evacuation/policy": body(POLICY),
            "GET evacuation/lines": query(thread=topic, limit=5),
            "POST evacuation/lines": body({"thread": topic, "text": "Stay there"}),
            "GET evacuation/links, GET evacuation/person": query(id="P001"),
            "POST evacuation/links": body({"id": "P001"}),
            "GET evacuation/people": query(text="a", zone=zone, offset=0, limit=5),
            "POST evacuation/phase": body({"phase": 4}),
            "* evacuation/phones/*": self.phone,
            "POST evacuation/phones/*": body({"action": "locate", "zone": zone, "text": "Here"}),
            "POST evacuation/positions": body({"people": ["P002"], "zone": zone}),
            "POST evacuation/tasks": body({"kind": "hazard", "zone": zone, "note": "Smoke"}),
            "PATCH evacuation/tasks": self.task,
            "POST evacuation/zones": body({"zone": zone, "blocked": True}),
        }

    def _bridge(self):
        topic, share = "smart-safety-system", TO | {"every_s": 60}
        times = {"since": "2020-01-01T00:00:00Z", "until": "2999-01-01T00:00:00Z"}
        return {
            "GET ship, GET ship/mayday, GET ship/report": query(language="fr"),
            "POST ship/alarms/acknowledge": body({"numbers": [1]}),
            "DELETE ship/components": self.component,
            "POST ship/flush": self.voyage,
            "POST ship/mayday": self.in_distress,
            "PATCH ship/mayday, POST ship/mayday/cancel": lambda: self.in_distress(MAYDAY),
            "DELETE ship/mayday/*": lambda: self.in_distress(),
            "POST ship/mayday, PATCH ship/mayday": body(MAYDAY),
            "POST ship/mayday/cancel": body({"over": True, "reason": "Afloat"}),
            "GET ship/set-aside": query(topic=topic, before=100, limit=5),
            "* ship/shared/*": lambda: self.after("PUT", f"ship/shared/{topic}", share),
            "PUT ship/shared/*": body(share),
            "PUT ship/status": body({"status": 1, "note": "Smoke"}),
            "* ship/*/{topic}": body(topic=topic),
            "POST ship/topics/*": body(json.dumps(EXAMPLES[topic]).encode()),
            "GET ship/topics/*": query(limit=2, **times),
            "PUT ship/transforms/*": body({"spec": SPEC}),
            "PUT ship/voyage": body({"name": "Out"}),
        }

    def _broker(self):
        forward = {"url": "-", "type": "Room", "q": "heat>20", "headers": {"A": "b"}}
        search = {"type": "Room", "q": 'heat>20;label[en]=="Hold"', "scopeQ": "/Deck/#"}
        posted = {"type": "Query", "entities": [{"type": "Room"}], "q": "heat>20", "geoQ": NEAR}
        return {
            "* ship/forwards/*": lambda: self.after("PUT", "ship/forwards/a", forward, name="a"),
            "PUT ship/forwards/*": body(forward),
            "* ship/contexts, * */jsonldContexts/*": self.context,
            "PUT ship/contexts": body({"url": "-", "document": {"@context": "-"}}),
            "DELETE ship/contexts": query(url="-"),
            "POST */jsonldContexts": body({"@context": "-"}),
            "* */entit*, GET */attributes/*, GET */types/*": self.entity,
            "GET */types/*": body(name="Room"),
            "GET */entities": query(limit=5, offset=0, lang="en", **search, **NEAR),
            "POST */entities": body(ENTITY | {"id": "urn:x:new"}),
            "P* */entities/{id}": body(ENTITY),
            "P* */attrs": body(ATTRIBUTES),
            "P* */attrs/*": body(HEAT),
            "POST */entityOperations/*": body([ENTITY]),
            "POST */entityOperations/delete": body([ENTITY["id"]]),
            "POST */entityOperations/query": body(posted),
            f"* {NGSI}/subscriptions/*": lambda: self.named("subscriptions", SUBSCRIPTION),
            f"P* {NGSI}/subscriptions*": body(SUBSCRIPTION),
        }
