"""Keeps generated requests from making a server reach anything but what the test has set up.

Each field that names a place is overwritten before a request is sent. A field that is in neither
list below stops the run before it starts, and so does a new module that opens connections or runs
programs. Behind both stands a fence around the process's own sockets and programs.
"""

import asyncio
import re
import socket
import subprocess
import sys
from pathlib import Path

from tests.node.alerts.servers import MailServer, WebServer

# They go nowhere: IDs, names, words and data. `address` is a street or a role, `email` is handed
# to the mock's mailbox, `layer` lies inside the upload, and `to` holds units or rules.
INERT = set(Path(__file__).with_name("inert_fields.txt").read_text().splitlines())

_REACHES_OUT = re.compile(
    r"ClientSession\(|open_connection\(|create_connection\(|create_datagram_endpoint\("
    r"|create_subprocess_|subprocess\.(run|Popen)|SMTP\(|aiomqtt\.Client\(|AIOKafka\w+\("
    r"|Zeroconf\(|urlopen\("
)
# Each with where its destination comes from.
REACHING_MODULES = {
    "catalogue/publications/snapshots.py": "our own module, on our own home",
    "node/alerts/polling.py": "url, hosts",
    "node/alerts/to_access_point.py": "url",
    "node/alerts/to_email.py": "url",
    "node/alerts/to_mqtt.py": "url",
    "node/areas/geocoder.py": "url",
    "node/network/discovery.py": "the settings; off on loopback",
    "node/services/backends.py": "url, command, directory",
    "node/ship/bus/kafka_link.py": "the settings",
    "node/ship/bus/mqtt.py": "the settings",
    "node/ship/bus/receivers.py": "the settings",
    "node/ship/ngsi/endpoints.py": "url, uri",
    "wire/dialling.py": "addresses",
    "wire/link.py": "addresses",
}


def reaching_modules():
    root = Path(__file__).parents[2]
    folders = ("catalogue", "formats", "node", "wire")
    files = (file for folder in folders for file in (root / folder).rglob("*.py"))
    return {str(f.relative_to(root)) for f in files if _REACHES_OUT.search(f.read_text())}


class Surroundings:
    """The mocks and the folder that stand in for every place."""

    def __init__(self, folder):
        self.folder, self.web, self.mail = folder, WebServer(), MailServer()
        folder.mkdir()
        self.stand_ins = {
            "url": f"{self.web.url}/mock",
            "uri": f"{self.web.url}/mock",
            "web": f"{self.web.url}/mock",
            "context": f"{self.web.url}/mock",
            "jsonldContext": f"{self.web.url}/mock",
            "hosts": [f"127.0.0.1:{self.web.port}"],
            "addresses": [f"https://127.0.0.1:{self.mail.port}"],
            "command": [sys.executable, "-I", "-S", "-c", "print(1)"],
            "directory": str(folder),
            "into": str(folder),
            "filename": "file.txt",
            "result_filename": "result.txt",
            "crs": "EPSG:4326",
            "@context": {"heat": f"{self.web.url}/heat"},
        }

    def confined(self, value):
        """At any depth and on any route, whatever type was generated. Empty values stay."""
        if isinstance(value, list):
            return [self.confined(item) for item in value]
        if not isinstance(value, dict):
            return value
        return {
            key: self.stand_ins[key] if inner and key in self.stand_ins else self.confined(inner)
            for key, inner in value.items()
        }

    def unlisted(self, description):
        return sorted(text_fields(description) - INERT - self.stand_ins.keys())


def text_fields(description):
    """The name of each field of any request that could hold free text."""
    schemas, seen, names = description["components"]["schemas"], set(), set()

    def holds_text(schema):
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            if name not in seen:
                seen.add(name)
                holds_text(schemas[name])
            return False
        names.update(k for k, inner in schema.get("properties", {}).items() if holds_text(inner))
        if "enum" in schema or "properties" in schema:
            return False
        if options := schema.get("anyOf") or schema.get("prefixItems"):
            return sum(map(holds_text, options)) > 0
        if schema.get("type") == "array":
            return holds_text(schema.get("items") or {})
        if values := schema.get("additionalProperties"):
            holds_text(values)
        return schema.get("type") in ("string", "object", None)

    for methods in description["paths"].values():
        for operation in methods.values():
            names.update(p["name"] for p in operation["parameters"] if holds_text(p["schema"]))
            for body in operation.get("requestBody", {}).get("content", {}).values():
                holds_text(body["schema"])
    return names


class Fence:
    """Refuses and notes each connection, look-up or program that the test has not allowed."""

    def __init__(self, monkeypatch, ports, commands=()):
        self.ports, self.breaches = set(ports), []
        connect, look_up, popen = socket.socket.connect, socket.getaddrinfo, subprocess.Popen

        def fenced_connect(own, address):
            self._require(address[0] == "127.0.0.1" and address[1] in self.ports, address)
            return connect(own, address)

        def fenced_look_up(host, *more, **options):
            self._require(host == "127.0.0.1", host)
            return look_up(host, *more, **options)

        fence = self

        class FencedPopen(popen):
            def __init__(self, words, *more, **options):
                fence._require(any(list(words[: len(c)]) == c for c in commands), words)
                super().__init__(words, *more, **options)

        assert type(asyncio.get_running_loop()).__module__.startswith("asyncio"), "not fenced"
        monkeypatch.setattr(socket.socket, "connect", fenced_connect)
        monkeypatch.setattr(socket, "getaddrinfo", fenced_look_up)
        monkeypatch.setattr(subprocess, "Popen", FencedPopen)

    def _require(self, is_allowed, what):
        if not is_allowed:
            self.breaches.append(what)
            raise PermissionError(f"The test does not allow {what!r}.")
