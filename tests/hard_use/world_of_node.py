import base64
import itertools
from importlib.resources import files

from tests.formats.edxl.samples import FIRE, enveloped
from tests.hard_use.driving import Request
from tests.hard_use.world import World, body, query
from tests.hard_use.world_of_catalogue import NAME, PATTERN, TRANSLATION
from tests.node.alerts.support import PICTURE, fire, foreign, in_hours
from tests.node.areas.land import PROVINCES
from tests.node.sitreps.support import SITREP
from tests.node.sitreps.test_gateway import BODY as GATEWAY_REPORT
from tests.node.triage.support import NORDAVIND
from tests.support.waiting import eventually
from tests.support.workgroups import convene

RULES = files("talaia.node.triage").joinpath("rules.toml").read_text()
FORM = b'--b\r\nContent-Disposition: form-data; name="f"; filename="a.png"\r\n\r\n%s\r\n--b--\r\n'
TO = {"to": ["Other"]}
SERVICE = TO | {
    "name": "Fire spread",
    "url": "-",
    "parameters": {"hours": {"type": "number", "min": 1, "max": 48, "default": 6}},
    "timeout_s": 5,
}


class Shore(World):
    """`other` is a second node, with the ID Other."""

    def __init__(self, caller, surroundings, node, other):
        super().__init__(caller, surroundings)
        self.node, self.other, self._numbers = node, other, itertools.count()

    async def prepare(self):
        await self.call("POST", "areas?level=province&country=ES", PROVINCES)
        await self.call("PUT", "alert-policy", {"second_person": False})

    async def made(self, method, path, value=None, key="id"):
        return body(id=(await self.call(method, path, value))[key])

    async def after(self, method, path, value=None, **names):
        await self.call(method, path, value)
        return body(**names)

    async def draft(self, *steps):
        id = (await self.call("POST", "alerts", {"items": fire()}))["id"]
        await self.call("POST", f"alerts/{id}/files?name=a.png", PICTURE)
        for step in steps:
            await self.call("POST", f"alerts/{id}/{step}")
        return body(id=id, number=0, kind="alert")

    async def pending(self):
        await self.call("PUT", "accounts", {"name": "Op", "role": "operator"})
        operator = type(self.caller).of_api(self.node, (await self.node.api.token("Op")).token)
        draft = await self.draft()
        await operator.ok("POST", f"/api/v1/alerts/{draft.path['id']}/dispatch")
        return draft

    async def cancelling(self):
        return body({"ids": [(await self.draft("dispatch")).path["id"]], "all_clear": True})

    async def in_field(self):
        document = foreign(f"F-{next(self._numbers)}")
        (alert,) = await self.node.api.import_alerts(document, field=True)
        return body(id=alert.id, kind="alert")

    async def gateway_message(self, **more):
        ids = await self.call("POST", "/IG/new", {})
        for item, value in fire().items():
            await self.call("POST", "/IG/set", ids | {"selectedItem": item, "itemValue": value})
        pair = f"{ids['incidentId']}:{ids['messageId']}"
        path = {"id": pair, "incident": ids["incidentId"], "lang": "fr-FR", "which": "all"}
        return Request(path, {}, (ids | more) if more else None)

    async def gateway_report(self, unit=""):
        message = await self.call("POST", "/IG/sitrep/set/F-17", GATEWAY_REPORT)
        return body(id=f"F-17:{message}{unit}", incident="F-17", filter="all", lang="en-GB")

    async def mailing_list(self):
        url = f"smtp://127.0.0.1:{self.surroundings.mail.port}"
        settings = {"url": url, "sender": "ops@example.org"}
        await self.caller.ok("PUT", "/api/v1/alert-channels/mail", settings)
        subscriber = {"email": "ana@example.org"}
        return await self.after("PUT", "alert-channels/mail/subscribers", subscriber, name="mail")

    async def product(self):
        return await self.made("POST", f"products?name=Plan+{next(self._numbers)}&to=Other", b"x")

    async def others_product(self):
        path = self.surroundings.folder / "theirs.txt"
        path.write_text("theirs")
        id = (await self.other.api.publish(path, f"Map {next(self._numbers)}", to=["everyone"])).id
        await self.call("POST", f"products/{id}/transfer", {"wait_s": 30})
        return body(id=id)

    async def asked(self):
        theirs = type(self.caller).of_api(self.other)
        await self.call("PUT", "askers", {"allow": ["everyone"]})
        asked = await theirs.ok("POST", "/api/v1/assistance", {"what": "Pumps", "to": ["Own"]})
        await eventually(lambda: self._is_listed("assistance", asked["id"]))
        return body({"answer": "accepted", "note": "Two"}, id=asked["id"])

    async def _is_listed(self, path, id):
        return id in [each["id"] for each in await self.call("GET", path)]

    async def invited(self):
        group = (await self.other.api.create_workgroup("")).id
        await self.other.api.invite_to_workgroup(group, ["Own"])
        await eventually(lambda: self._is_listed("workgroups", group))
        return body(id=group)

    async def workgroup(self):
        group = await convene(self.node, self.other, name="Flood/Girona")
        await self.call("PATCH", f"workgroups/{group}/scenario", {"values": {"Notes": "Wet"}})
        return body(id=group)

    async def run(self):
        service = await self.call("PUT", "services", SERVICE)
        return await self.made("POST", f"services/{service['id']}/runs", {})

    async def case(self, *steps):
        case = await self.made("POST", "triage/cases", {"title": "Call", "answers": NORDAVIND})
        for method, step, value in steps:
            await self.call(method, f"triage/cases/{case.path['id']}/{step}", value)
        return case

    def examples(self):
        return self.account_examples() | self._alerts() | self._sharing() | self._reports()

    def _alerts(self):
        items = {"items": fire()}
        item = {"selectedItem": "area", "itemValue": fire()["area"], "language": "es-ES"}
        feed = {"url": "-", "every_s": 3600, "hosts": ["-"]}
        return {
            "GET /IG/[cfg]*, POST /IG/addFile*": self.gateway_message,
            "POST /IG/addFile*": body(FORM % b"picture"),
            "POST /IG/new": body({"incidentId": "F-1"}),
            "POST /IG/set, POST /IG/dispatch": lambda: self.gateway_message(**item),
            "POST /IG/reset": lambda: self.gateway_message(selectedItem="reset"),
            "* /IG/sitrep/*}": self.gateway_report,
            "DELETE /IG/sitrep/*": lambda: self.gateway_report(":Own"),
            "POST /IG/sitrep/set/*": body(GATEWAY_REPORT),
            "PUT alert-channels/{name}": body({"url": "-", "username": "u"}, name="web"),
            "* alert-channels/*/subscribers, DELETE alert-channels/{name}": self.mailing_list,
            "PUT alert-channels/*/subscribers": body({"email": "pau@example.org", "name": "Pau"}),
            "DELETE alert-channels/*/subscribers": query(email="ana@example.org"),
            "* alert-feeds/*": lambda: self.after("PUT", "alert-feeds/met", feed, name="met"),
            "PUT alert-feeds/*": body(feed),
            "PUT alert-policy": body({"second_person": False, "web": "-"}),
            "GET alert-options, GET alerts, GET alerts/{id}": query(language="fr"),
            "POST alerts": body(items | {"incident": "F-1"}),
            "POST alerts/cancel": self.cancelling,
            "POST alerts/import": body(foreign("M-1")),
            "* alerts/{id}, POST alerts/*/files, POST alerts/*/dispatch": self.draft,
            "PATCH alerts/{id}, POST alerts/*/update": body(items),
            "POST alerts/*/files": query(PICTURE, name="b.png", media_type="image/png"),
            "POST alerts/*/approve, POST alerts/*/reject": self.pending,
            "POST alerts/*/reject": body({"reason": "Too wide"}),
            "GET alerts/*/*, POST alerts/*/resend, POST alerts/*/update, GET /alerts/cap/*": (
                lambda: self.draft("dispatch")
            ),
            "POST field/*, POST alerts/*/open, POST alerts/*/acknowledge": self.in_field,
            "GET field": query(limit=5, before=100),
            "GET field/stream": query(after=1),
            "GET areas": query(text="Girona", level="province", country="ES", limit=5),
            "POST areas": query(PROVINCES, level="county", country="ES", name_field="name"),
            "DELETE areas/levels": query(level="county", country="ES"),
            "GET areas/address": lambda: self.after("PUT", "geocoder", {"url": "-"}),
            "GET areas/addr*": query(address="Carrer Major 1"),
            "GET areas/map": query(bbox="1,42,3,43", level="province", max_positions=1000),
            "GET areas/place": query(area="Lleida"),
            "PUT geocoder": body({"url": "-"}),
        }

    def _sharing(self):
        ask = TO | {"what": "Pumps", "where": "Roses", "position": [3.1, 42.2], "by": in_hours(2)}
        policy, subscription = TO | {"pattern": PATTERN}, {"pattern": PATTERN, "into": "-"}
        edit = {"values": FIRE.fields, "features": FIRE.features}
        return {
            "PUT askers": body({"allow": ["country=ES"]}),
            "POST assistance": body(ask),
            "GET assistance/*, POST assistance/*/close": lambda: self.made(
                "POST", "assistance", ask
            ),
            "POST assistance/*/answer": self.asked,
            "GET chat": query(unit="Other"),
            "POST chat": body({"to": "Other", "text": "Hello", "urgent": True}),
            "GET fetch-log": query(before=100, limit=5),
            "PUT policies": body(policy),
            "DELETE policies": lambda: self.after("PUT", "policies", policy),
            "POST subscriptions": body(subscription),
            "DELETE subscriptions": lambda: self.after("POST", "subscriptions", subscription),
            "DELETE policies, DELETE subscriptions": query(pattern=PATTERN),
            "POST products": query(b"{}", name=NAME, to=["Other"], media_type="text/plain"),
            "* products/{id}*": self.product,
            "* products/*/transfer, * products/*/ack": self.others_product,
            "GET products/*/transfer": query(wait_s=0),
            "GET products/*/content": query(version=1),
            "POST products/*/transfer": body({"version": 1, "wait_s": 0}),
            "PUT products/*/rules, POST readers": body({"to": ["country=FR/role=medic"]}),
            "POST products/*/translations": body({"language": "fr", "text": "Carte"}),
            "POST query": body({"pattern": PATTERN, "limit": 1}),
            "PUT services": body(SERVICE),
            "* services/*": lambda: self.made("PUT", "services", SERVICE),
            "POST services/*": body({"parameters": {"hours": 2}}),
            "* runs/*": self.run,
            "PUT translations": body(TRANSLATION),
            "POST workgroups": body({"name": "Flood/Girona", "values": {"Casualties": 4}}),
            "* workgroups/*": self.workgroup,
            "POST workgroups/*/accept, POST workgroups/*/leave": self.invited,
            "GET workgroups/{id}": query(at=in_hours(1), language="fr"),
            "POST workgroups/*/chat": body({"text": "Hello"}),
            "POST workgroups/*/invite, POST workgroups/*/remove": body({"units": ["Other"]}),
            "POST workgroups/*/publish": body(TO),
            "PATCH workgroups/*/scenario": body(edit),
            "POST workgroups/*/settle": body({"key": "Notes", "choice": "Own"}),
            "POST workgroups/*/translations": body({"key": "Notes", "language": "fr", "text": "x"}),
        }

    def _reports(self):
        target = {"areas": ["Lleida"], "circle": "42.4,2.8 5", "circle_name": "Front"}
        draft = base64.b64encode(SITREP).decode()
        report = TO | {"document": draft, "target": target, "expires": in_hours(5), "roles": ["a"]}
        override = {"phase": "alert", "reason": "Seen"}
        return {
            "POST sitreps": body(report | {"language": "fr", "incident": "F-1"}),
            "POST sitreps/import, POST sitreps/pdf": body(enveloped(SITREP)),
            "* sitreps/{id}*": lambda: self.made("POST", "sitreps", report),
            "GET */pdf, POST */pdf, GET triage/cases/*, POST triage/assess": query(language="es"),
            "POST triage/assess, POST triage/cases*": body({"answers": NORDAVIND}),
            "* triage/cases/*": self.case,
            "POST triage/cases/*/reopen": lambda: self.case(("POST", "close", {})),
            "DELETE triage/*/override": lambda: self.case(("PUT", "override", override)),
            "DELETE triage/cases/{id}": lambda: self.case(("POST", "close", {})),
            "POST triage/*/notes, POST triage/*/close, POST triage/*/reopen": body({"text": "Ok"}),
            "POST triage/*/reassess": body({}),
            "PUT triage/*/override": body(override),
            "PUT triage/*/readers, POST triage/*/sitreps": body(TO),
            "PUT triage/menu": body({"pinned": True}),
            "PUT triage/rules, POST triage/rules/check": body({"text": RULES}),
        }
