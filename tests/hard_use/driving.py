"""Sends a server what Schemathesis generates from its description, and checks each reply.

Random text names nothing that exists, so real values are mixed in. Requests that the server has
taken are then sent again with one thing spoilt.
"""

import collections
import functools
import json
import re
from typing import NamedTuple
from urllib.parse import quote, urlencode

import hypothesis
import jsonschema_rs
import requests
import schemathesis
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import content_type_conformance, status_code_conformance

from talaia.wire.problems import is_ngsi_ld
from tests.hard_use.effort import SEED, TIMES, seeded
from tests.hard_use.spoiling import TEXTS, spoilt_bytes, spoilt_json

_CHECKS = [status_code_conformance, content_type_conformance]
_NAME = re.compile(r"{(\w+)}")
# How many of each for one operation.
_FITTING, _UNFITTING, _SPOILT = 2 * TIMES, TIMES, 4 * TIMES
# What ETSI prescribes for a context that the broker does not have.
_NO_CONTEXT = "https://uri.etsi.org/ngsi-ld/errors/LdContextNotAvailable"


class Request(NamedTuple):
    path: dict
    query: dict
    body: object = None


class Driver:
    """`world` gives the real values for each operation. See worlds.py."""

    def __init__(self, caller, description, world, log):
        assert world.surroundings.unlisted(description) == [], "List them in confinement.py."
        self._caller, self._world, self._log = caller, world, log
        self._schema = schemathesis.openapi.from_dict(description)
        self._paths, self._components = description["paths"], description["components"]
        self._validators = {}
        self.statuses = collections.defaultdict(collections.Counter)
        self.faults, self._said, self._last = {}, {}, None

    async def drive(self, chosen=lambda path: True):
        labels = [(method.upper(), path) for path in self._paths for method in self._paths[path]]
        # What removes things comes last, and finds plenty to remove.
        for method, path in sorted(labels, key=lambda label: label[0] == "DELETE"):
            if chosen(path):
                await self._drive(self._schema[path][method], method, path)

    def never_taken(self):
        """Each operation that refused everything, with what it said to the example."""
        refused = (label for label, seen in self.statuses.items() if min(seen) >= 300)
        return {label: self._said[label] for label in refused}

    async def _drive(self, operation, method, path):
        rng = seeded(f"{method} {path}")
        try:
            example = await self._world.example(method, path)
        except Exception as error:
            self.faults[path, method] = f"{method} {path}: no example, for {error!r:.400}"
            return
        fitting = [_request(case, example) for case in _cases(operation, True, _FITTING)]
        unfitting = [_request(case, example) for case in _cases(operation, False, _UNFITTING)]
        mixed = [self._world.mixed(rng, request, example) for request in fitting + unfitting]
        # Half of the spoilt ones go first, since a good one may use up what it names.
        spoilt = [self._spoilt(rng, example) for _ in range(_SPOILT // 2 if any(example) else 0)]
        send = functools.partial(self._send, operation, method, path)
        taken = [request for request in (*spoilt, example, *mixed) if await send(request) < 300]
        if not taken:
            await send(await self._world.example(method, path))
            self._said[f"{method} {path}"] = self._last
        taken = list(filter(any, taken))
        for _ in range(_SPOILT // 2 if taken else 0):
            await send(self._spoilt(rng, rng.choice(taken)))

    def _spoilt(self, rng, request):
        parts = [part for part in Request._fields if getattr(request, part)]
        part = rng.choice(parts + [part for part in parts if part != "path"] * 3)
        value = getattr(request, part)
        if part == "path":
            return request._replace(path=value | {rng.choice(list(value)): rng.choice(TEXTS)})
        spoil = spoilt_bytes if isinstance(value, bytes) else spoilt_json
        return request._replace(**{part: spoil(rng, value)})

    async def _send(self, operation, method, path, request):
        label, confined = f"{method} {path}", self._world.surroundings.confined
        target = _NAME.sub(lambda name: _escaped(request.path.get(name[1], "")), path)
        if query := confined(request.query):
            words = {key: _words(value) for key, value in query.items() if value is not None}
            target += "?" + urlencode(words, doseq=True, errors="surrogatepass")
        body, media_type = request.body, "application/json"
        if isinstance(body, bytes):
            # Only a route that takes a file is given bytes, so none of them hides a field.
            assert "application/octet-stream" in operation.get_request_payload_content_types()
            media_type = self._world.media_type(path)
        elif body is not None:
            body = json.dumps(confined(body)).encode()
        logged = len(self._log.records)
        async with self._caller.open(method, target, body, {"Content-Type": media_type}) as reply:
            endless = reply.content_type == "text/event-stream"
            content = b"" if endless else await reply.read()
        self.statuses[label][reply.status] += 1
        self._last = content[:200]
        if fault := self._fault(operation, path, reply, content, self._log.records[logged:]):
            sent = f"{target[:300]} {(body or b'')[:600]!r}"
            self.faults.setdefault((label, fault[:60]), f"{label}: {fault}\n    sent {sent}")
        return reply.status

    def _fault(self, operation, path, reply, content, records):
        for record in records:
            if record.exc_info or record.levelname in ("ERROR", "CRITICAL"):
                return f"logged {record.exc_info and record.exc_info[1]!r:.300}"
        if reply.status >= 500 and not (is_ngsi_ld(path) and _NO_CONTEXT.encode() in content):
            return f"answered {reply.status} {content[:200]}"
        headers = {name: reply.headers.getall(name) for name in reply.headers}
        sent = requests.Request(reply.method, str(reply.url)).prepare()
        response = schemathesis.Response(reply.status, headers, content, sent, 0, False)
        try:
            case = operation.Case(path_parameters=dict.fromkeys(_NAME.findall(path), "x"))
            case.validate_response(response, checks=_CHECKS)
        except BaseExceptionGroup as failures:
            return f"does not fit the description: {failures.exceptions[0]!s:.400}"
        return self._misfit(operation, reply, content)

    def _misfit(self, operation, reply, content):
        """Schemathesis's own check of bodies fails on a schema that has a tuple in it."""
        responses = operation.definition.raw["responses"]
        key = next(
            k for k in (str(reply.status), f"{reply.status // 100}XX", "default") if k in responses
        )
        described = responses[key].get("content", {}).get("application/json")
        if described is None:
            return None
        name = json.dumps(described)
        if name not in self._validators:
            schema = described["schema"] | {"components": self._components}
            self._validators[name] = jsonschema_rs.Draft202012Validator(schema)
        error = next(self._validators[name].iter_errors(json.loads(content)), None)
        return error and f"does not fit the description: {error.instance_path} {error.message:.300}"


def _cases(operation, fitting, count):
    cases = []
    mode = GenerationMode.POSITIVE if fitting else GenerationMode.NEGATIVE

    @hypothesis.seed(f"{SEED} {operation.label}")
    @hypothesis.settings(
        max_examples=count,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy(mode))
    def collect(case):
        cases.append(case)

    definition = operation.definition.raw
    has_query = any(each["in"] == "query" for each in definition["parameters"])
    has_json = "application/json" in definition.get("requestBody", {}).get("content", {})
    if has_query or has_json or (fitting and definition["parameters"]):
        try:
            collect()
        except hypothesis.errors.Unsatisfiable:
            assert not fitting, operation.label
    return cases


def _request(case, example):
    body = case.body
    if isinstance(example.body, bytes):
        body = body if isinstance(body, bytes) else b""
    elif not isinstance(body, dict | list | str | int | float):
        body = None
    return Request(dict(case.path_parameters or {}), dict(case.query or {}), body)


def _words(value):
    if isinstance(value, list):
        return [item if isinstance(item, str) else json.dumps(item) for item in value]
    return value if isinstance(value, str) else json.dumps(value)


def _escaped(value):
    return quote(str(value), safe="", errors="surrogatepass")
