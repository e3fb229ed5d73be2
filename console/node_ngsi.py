"""A ship's NGSI-LD broker: the spec of each topic, the contexts and the external brokers."""

import msgspec

from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Done, Mistake, Reply, View, Visit
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.ngsi.routes import NgsiRoutes

PATH = "/console/ngsi-ld"
SECTION = Section(N_("NGSI-LD"), PATH, order=125, needs="set_ship_transform")


@SECTION.get(PATH)
async def broker(visit: Visit) -> Reply:
    forwards = await visit.call(NgsiRoutes.list_ship_forwards)
    transforms = await visit.call(NgsiRoutes.list_ship_transforms)
    return View(
        "ngsi.html",
        transforms=transforms,
        edited=next((one for one in transforms if one.topic == visit.text("topic")), None),
        topics=[(name, name) for name, kind in sorted(TOPICS.items()) if not kind.PERSONAL],
        contexts=await visit.call(NgsiRoutes.list_ship_contexts),
        forwards=forwards,
    )


@SECTION.post(f"{PATH}/specs")
async def save_spec(visit: Visit) -> Reply:
    with visit.field("spec"):
        saved = await visit.call(
            NgsiRoutes.set_ship_transform,
            topic=visit.text("topic"),
            body={"spec": visit.text("spec")},
        )
    notice = visit.gettext("The spec applies from the topic's next message.")
    return Done(" ".join([notice, *saved.notes[:1]]), PATH)


@SECTION.post(f"{PATH}/specs/remove")
async def remove_spec(visit: Visit) -> Reply:
    await visit.call(NgsiRoutes.remove_ship_transform, topic=visit.text("topic"))
    return Done(to=PATH)


@SECTION.post(f"{PATH}/contexts")
async def add_context(visit: Visit) -> Reply:
    try:
        document = msgspec.json.decode(visit.text("document"), type=dict)
    except (ValueError, RecursionError):
        raise Mistake(visit.gettext("Paste the context's whole JSON file."), "document") from None
    body = {"url": visit.text("url"), "document": document}
    await visit.call(NgsiRoutes.add_ship_context, body=body)
    return Done(visit.gettext("The context is registered."))


@SECTION.post(f"{PATH}/contexts/remove")
async def remove_context(visit: Visit) -> Reply:
    await visit.call(NgsiRoutes.remove_ship_context, query={"url": visit.text("url")})
    return Done()


@SECTION.post(f"{PATH}/forwards")
async def add_forward(visit: Visit) -> Reply:
    lines = [line.partition(":") for line in visit.texts("headers")]
    if not all(colon for _, colon, _ in lines):
        raise Mistake(visit.gettext("One on each line, as Name: value."), "headers")
    body = {
        **{name: visit.text(name) for name in ("type", "q", "context") if visit.text(name)},
        "url": visit.text("url"),
        "headers": {name.strip(): value.strip() for name, _, value in lines},
    }
    await visit.call(NgsiRoutes.set_ship_forward, name=visit.text("name"), body=body)
    return Done(visit.gettext("The entities are being forwarded."))


@SECTION.post(f"{PATH}/forwards/remove")
async def remove_forward(visit: Visit) -> Reply:
    await visit.call(NgsiRoutes.remove_ship_forward, name=visit.text("name"))
    return Done()
