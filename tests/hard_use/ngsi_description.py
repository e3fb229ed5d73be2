"""The NGSI-LD routes in OpenAPI. A node's own description leaves them to ETSI."""

import re

import msgspec

from talaia.node.ship.ngsi.calls import PAGING, VIEWING
from talaia.node.ship.ngsi.subscription_model import Wishes
from talaia.wire.problems import is_ngsi_ld

_CHOOSING = ("type", "id", "idPattern", "q", "scopeQ", "georel", "geometry", "coordinates")
_PROBLEM = {
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {"type": {"type": "string", "pattern": "^https://uri.etsi.org/ngsi-ld/errors/"}},
}


def describe_ngsi_ld(routes):
    (subscription,), schemas = msgspec.json.schema_components(
        [Wishes], ref_template="#/components/schemas/{name}"
    )
    paths = {}
    for route in routes:
        if not is_ngsi_ld(route.path) or route.method == "*":
            continue
        lists_entities = route.method == "GET" and route.path.endswith("/entities")
        names = (*PAGING, *VIEWING, *_CHOOSING) if lists_entities else ("options",)
        text = {"type": "string"}
        operation = {
            "parameters": [
                *(
                    {"name": name, "in": "path", "required": True, "schema": text}
                    for name in re.findall(r"{(\w+)}", route.path)
                ),
                *({"name": name, "in": "query", "schema": text} for name in names),
            ],
            "responses": {
                "2XX": {"description": "Done."},
                "default": {
                    "description": "Refused.",
                    "content": {"application/json": {"schema": _PROBLEM}},
                },
            },
        }
        if route.method not in ("GET", "DELETE"):
            body = subscription if "subscriptions" in route.path else {"type": ["object", "array"]}
            operation["requestBody"] = {"content": {"application/json": {"schema": body}}}
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    info = {"title": "NGSI-LD", "version": "1"}
    return {"openapi": "3.1.0", "info": info, "paths": paths, "components": {"schemas": schemas}}
