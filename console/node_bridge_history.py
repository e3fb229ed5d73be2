"""The messages of one topic of a ship's bus."""

import json

import msgspec

from talaia.console.node_bridge import PAGE, SECTION
from talaia.console.visits import Reply, View, Visit
from talaia.node.ship.bus.routes import BusRoutes

_LISTED = 50
_SHOWN_CHARACTERS = 2000


@SECTION.get(f"{PAGE}/topics/{{topic}}")
async def topic_history(visit: Visit, topic: str) -> Reply:
    asked = {name: visit.text(name) or None for name in ("subject", "since", "until")}
    query = asked | {"cursor": visit.text("cursor") or None, "order": "newest", "limit": _LISTED}
    page = await visit.call(BusRoutes.read_ship_history, topic=topic, query=query)
    return View("bridge_history.html", topic=topic, page=page, asked=asked, fields_of=_fields)


def _fields(message: object) -> str:
    # Those of a derived topic come as they were stored, undecoded.
    fields = msgspec.json.decode(msgspec.json.encode(message))
    text = " · ".join(
        f"{key}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for key, value in fields.items()
        if key.lower() != "timestamp"
    )
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}…"
