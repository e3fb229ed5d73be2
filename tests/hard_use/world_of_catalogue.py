import itertools

from talaia.acl.invitations import JoinRequest, read_invitation
from talaia.acl.keys import Key
from tests.hard_use.world import World, body, query
from tests.node.sitreps.support import SITREP
from tests.wire.callers import sign_in_body

TRANSLATION = {"term": "Flood", "language": "ca", "text": "Aiguat"}
NAME = "Catalonia/Forest fire/Windspeed=72/Date=2026-07-01/Bbox=2,42,3,43"
PATTERN = "Fire/Windspeed{50-100}/{Girona|Catalonia}"


class Administration(World):
    async def invited(self):
        await self.call("POST", "invitations", {"unit": "Late"})
        return query(unit="Late")

    def examples(self):
        attributes = {"country": ["ES"]}
        term = {"name": "Tramuntana", "aliases": ["North wind"], "translations": {"ca": "Vent"}}
        return self.account_examples() | {
            "POST invitations": body({"unit": "Port 1", "attributes": attributes, "days": 1}),
            "DELETE invitations": self.invited,
            "PUT relay": body({"relay": True}),
            "POST terms": body([term | {"broader": ["Flood"]}, {"name": "Gust", "type": "number"}]),
            "DELETE translations": body(TRANSLATION | {"unit": "Ferry"}),
            "POST units/*": body({"unit": "Other", "attributes": attributes}),
        }


class Units(World):
    def __init__(self, member, surroundings, catalogue):
        super().__init__(member, surroundings)
        self._catalogue, self._numbers = catalogue, itertools.count()
        self._contact = {"addresses": ["-"], "display_name": "Ferry", "roles": ["master"]}

    async def joining(self):
        unit, key = f"Port {next(self._numbers)}", Key.generate()
        invited = read_invitation((await self._catalogue.api.invite(unit, {})).invitation)
        request = key.sign(JoinRequest(invited.federation, invited.secret, key.public))
        return body({"request": request, "contact": self._contact})

    async def signing_in(self):
        proof = await sign_in_body(self._catalogue, self.caller.key, self.caller.card)
        return body(proof | {"contact": self._contact})

    async def in_workgroup(self, **more):
        group = await self.call("POST", "/catalogue/wg", {})
        await self.call("PATCH", "/catalogue/wg", group | {"users": [{"LU ID": "Other"}]})
        return body(group | more)

    async def held(self, path, text):
        await self.call("POST", path, {"CD": text})
        return body({"CD": text})

    async def records(self):
        await self.call("POST", "/catalogue/sub", {"CD": PATTERN})
        held = await self.call("GET", "/catalogue/records")
        return body({kind: held[kind][:2] for kind in ("products", "subscriptions")})

    def examples(self):
        publication = {"LU ID": "Ferry", "CD": NAME, "AccessRights": ["country=FR", "Other"]}
        letter = {"to": "Other", "id": "1", "parcel": "sealed", "urgent": True}
        return {
            "POST /auth/token": self.signing_in,
            "POST /auth/revocations": body({"revocations": []}),
            "POST /catalogue/join": self.joining,
            "PUT /catalogue/contact": body(self._contact),
            "GET /catalogue/units": query(since=1),
            "GET /catalogue/calls": query(to="Other", call="0" * 32),
            "GET /catalogue/calls/*": body(call="0" * 32),
            "GET /catalogue/events, GET /catalogue/records": query(cursor=""),
            "POST /catalogue/events/ack": body({"cursor": ""}),
            "POST /catalogue/mail": body({"letters": [letter]}),
            "POST /catalogue/map/topdf": body(SITREP),
            "POST /catalogue/pub": body(publication),
            "POST /catalogue/pub/bulk": body({"publications": [publication, {"CD": "Plan"}]}),
            "GET /catalogue/pub, POST /catalogue/sub": body({"CD": [PATTERN], "limit": 1}),
            "POST /catalogue/query": body({"CD": PATTERN, "limit": 1, "deliver": True}),
            "DELETE /catalogue/pub": lambda: self.held("/catalogue/pub", NAME),
            "DELETE /catalogue/sub": lambda: self.held("/catalogue/sub", PATTERN),
            "PUT /catalogue/records": self.records,
            "PUT /catalogue/translations": body(TRANSLATION),
            "POST /catalogue/wg": body({"scenario": "Flood/Girona"}),
            "PATCH /catalogue/wg": lambda: self.in_workgroup(Scenario=[{"Casualties": 4}]),
            "DELETE /catalogue/wg": lambda: self.in_workgroup(users=[{"UserId": "Other"}]),
        }
