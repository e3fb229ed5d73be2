"""A ship's bridge: its status, mayday, alarms, position, weather, components and links."""

from talaia.console import alert_words as words
from talaia.console.languages import N_
from talaia.console.sections import Layer, Section
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.formats.errors import FormatError
from talaia.formats.ship.chart import nautical, read_position
from talaia.node.routes import NodeRoutes
from talaia.node.ship.bus.routes import BusRoutes
from talaia.node.ship.command.routes import BridgeRoutes, MaydayRoutes
from talaia.wire.api import ship_command as api

PAGE = "/console/bridge"
SECTION = Section(N_("Bridge"), PAGE, order=-10, needs="show_bridge")

STATUSES = (
    N_("Normal"),
    N_("Situation assessment"),
    N_("Mustering"),
    N_("Boarding the survival craft"),
    N_("Launching"),
    N_("Clearing and rescue"),
)
HEALTH = {
    "silent": (N_("Silent"), "danger"),
    "wrong_mode": (N_("Wrong mode"), "warning"),
    "awaited": (N_("Answer awaited"), "info"),
    "ok": (N_("In order"), "good"),
}
# The node's own words, among those of the ship's systems.
TERMS = (
    N_("under way"),
    N_("at anchor"),
    N_("not under command"),
    N_("restricted manoeuvrability"),
    N_("constrained by draught"),
    N_("moored"),
    N_("aground"),
    N_("Bracelets"),
    N_("Fall or call for help"),
    N_("Safety system"),
    N_("Risk assessment"),
    N_("Advice to abandon ship"),
    N_("Advice to sound the general alarm"),
)
_TRACK_POINTS = 300
_MOST_SET_ASIDE = 3
_TEXTS = ("incident_type", "assistance_required", "damage_extent", "weather")
_COUNTS = ("passengers", "crew", "injured")


@SECTION.get(PAGE)
async def bridge(visit: Visit) -> Reply:
    ship = await visit.call(BridgeRoutes.show_bridge, query={"language": visit.language})
    topics = await visit.call(BusRoutes.list_ship_topics)
    return View(
        "bridge.html",
        ship=ship,
        node=await visit.call(NodeRoutes.status),
        layers=await _layers(visit, ship.name, ship.position, ship.status),
        set_aside=await visit.call(BusRoutes.list_set_aside, query={"limit": _MOST_SET_ASIDE}),
        set_aside_count=sum(topic.set_aside for topic in topics),
        statuses=STATUSES,
        health=HEALTH,
        terms=TERMS,
        emergencies=api.EMERGENCIES,
        nautical=nautical,
        words=words,
    )


@SECTION.post(f"{PAGE}/status")
async def declare(visit: Visit) -> Reply:
    order = {name: visit.text(name) for name in ("status", "emergency", "note")}
    order_of_drill = {"drill": bool(visit.text("drill"))}
    now = await visit.call(BridgeRoutes.declare_ship_status, body=order | order_of_drill)
    name = visit.gettext(STATUSES[now.status])
    return Done(visit.gettext("The status is %(number)s: %(name)s.", number=now.status, name=name))


@SECTION.post(f"{PAGE}/mayday")
async def send_mayday(visit: Visit) -> Reply:
    # The button says which it is. What the status has become meanwhile does not count.
    order = await _details(visit) | {"drill": visit.text("kind") == "drill"}
    await visit.call(MaydayRoutes.send_mayday, body=order)
    return Done(visit.gettext("The mayday is on its way. Watch for acknowledgements."))


@SECTION.post(f"{PAGE}/mayday/update")
async def update_mayday(visit: Visit) -> Reply:
    await visit.call(MaydayRoutes.update_mayday, body=await _details(visit))
    return Done(visit.gettext("The mayday is up to date."))


@SECTION.post(f"{PAGE}/mayday/cancel")
async def cancel_mayday(visit: Visit) -> Reply:
    ending = {"over": bool(visit.text("over")), "reason": visit.text("reason")}
    await visit.call(MaydayRoutes.cancel_mayday, body=ending)
    return Done(visit.gettext("The mayday has ended."))


@SECTION.post(f"{PAGE}/mayday/discard")
async def discard_mayday(visit: Visit) -> Reply:
    await visit.call(MaydayRoutes.discard_prepared_mayday)
    return Done(visit.gettext("What was prepared is discarded. Nothing was sent."))


@SECTION.post(f"{PAGE}/alarms")
async def acknowledge(visit: Visit) -> Reply:
    numbers = visit.text("numbers").split()
    await visit.call(BridgeRoutes.acknowledge_ship_alarms, body={"numbers": numbers})
    return Done()


@SECTION.post(f"{PAGE}/discover")
async def discover(visit: Visit) -> Reply:
    await visit.call(BridgeRoutes.discover_ship_components)
    return Done(visit.gettext("Every component has been asked to answer."))


@SECTION.post(f"{PAGE}/forget")
async def forget(visit: Visit) -> Reply:
    await visit.call(BridgeRoutes.forget_ship_component, query={"id": visit.text("id")})
    return Done(visit.gettext("It is no longer expected."))


@SECTION.banners
async def prepared_mayday(visit: Visit) -> list[Fragment]:
    if visit.request.path == PAGE or not visit.may("send_mayday"):
        return []
    attention = await visit.call(BridgeRoutes.show_ship_attention)
    return [Fragment("bridge_banner.html")] if attention.mayday_prepared else []


@SECTION.badges
async def waiting(visit: Visit) -> range:
    attention = await visit.call(BridgeRoutes.show_ship_attention)
    return range(attention.alarms + attention.mayday_prepared)


async def _layers(
    visit: Visit, name: str, fix: api.Fix | None, status: api.ShipStatus
) -> list[Layer]:
    if fix is None:
        return []
    track = await visit.call(BridgeRoutes.show_ship_track, query={"points": _TRACK_POINTS})
    line: list[list[float]] = []
    for point in track:
        # Past the 180th meridian the line goes on, and does not cross the whole map.
        turns = round((line[-1][0] - point.longitude) / 360) if line else 0
        line.append([point.longitude + 360 * turns, point.latitude])
    line = line or [[fix.longitude, fix.latitude]]
    about = {"title": name, "detail": nautical(fix.latitude, fix.longitude)}
    here = _feature("Point", line[-1], about)
    return [
        Layer(visit.gettext("Track"), [_feature("LineString", line, {})]),
        Layer(name, [here], "danger" if status.status else "good"),
    ]


def _feature(kind: str, coordinates: object, properties: dict[str, str]) -> object:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


async def _details(visit: Visit) -> dict[str, object]:
    details: dict[str, object] = {name: visit.text(name) for name in _TEXTS}
    details |= {name: visit.text(name) for name in _COUNTS if visit.text(name)}
    if text := visit.text("position"):
        try:
            details["latitude"], details["longitude"] = read_position(text)
        except FormatError:
            advice = visit.gettext("Write it like 42 19.02N 003 20.04E, or leave it empty.")
            raise Mistake(advice, "position") from None
    # What was prepared after the form was drawn has not been seen, so it waits for an update.
    prepared = (await visit.call(MaydayRoutes.show_mayday)).prepared
    is_seen = prepared is not None and prepared.at == visit.text("prepared")
    return details | {"prepared": is_seen, "to": visit.texts("to")}
