"""The OpenAPI description of a listener, drawn from its routes' annotations."""

import inspect
import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import msgspec
from aiohttp import web

from talaia.wire.errors import ErrorBody
from talaia.wire.problems import is_ngsi_ld
from talaia.wire.routes import Route

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


def describe(title: str, routes: Sequence[Route]) -> dict[str, Any]:
    # ETSI describes those, with other replies and errors than ours.
    routes = [route for route in routes if not is_ngsi_ld(route.path)]
    kinds: list[Any] = [ErrorBody]
    for route in routes:
        kinds += [route.parameters[name] for name in ("body", "query") if name in route.parameters]
        if _returns_json(route):
            kinds.append(route.reply)
    schemas, components = msgspec.json.schema_components(
        kinds, ref_template="#/components/schemas/{name}"
    )
    schema_of = dict(zip(kinds, schemas, strict=True))
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        operation = _operation(route, schema_of, components)
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": title, "version": version("talaia")},
        "paths": dict(sorted(paths.items())),
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, schema_of: dict[Any, Any], components: dict[str, Any]) -> object:
    def as_json(schema: object) -> object:
        return {"application/json": {"schema": schema}}

    summary, _, details = inspect.cleandoc(route.handler.__doc__ or "").partition("\n\n")
    parameters: list[object] = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"{(\w+)}", route.path)
    ]
    if "query" in route.parameters:
        # Structs of one name in two modules get longer names as components.
        query = components[schema_of[route.parameters["query"]]["$ref"].rpartition("/")[2]]
        parameters += [
            {"name": name, "in": "query", "required": name in query["required"], "schema": schema}
            for name, schema in query["properties"].items()
        ]
    if _returns_json(route):
        reply = as_json(schema_of[route.reply])
    else:
        reply = as_json({"type": "object"}) if route.reply is type(None) else {"*/*": {}}
    operation: dict[str, object] = {
        "operationId": route.handler.__name__,
        "summary": summary,
        "description": details,
        "parameters": parameters,
        "responses": {
            "200": {"description": "Done.", "content": reply},
            "default": {"description": "Refused.", "content": as_json(schema_of[ErrorBody])},
        },
    }
    if route.access != "open":
        operation["security"] = [{"token": []}]
        role = "viewer, or a token for metrics" if route.access == "metrics" else route.access
        operation["description"] = f"{details}\n\nLeast role: {role}.".strip()
    if route.takes_file:
        operation["requestBody"] = {"required": True, "content": _FILE}
    elif "body" in route.parameters:
        operation["requestBody"] = {"content": as_json(schema_of[route.parameters["body"]])}
    return operation


def _returns_json(route: Route) -> bool:
    return route.reply not in (type(None), web.StreamResponse, web.Response)
