"""Where servers listen, and the URLs by which others reach them."""

import ipaddress
import random
import re
import socket
from typing import NamedTuple
from urllib.parse import urlsplit

from talaia.wire.errors import BadRequest, BadSettings

# Below the range that the kernel hands out by itself, so a chosen port stays free.
_SPARE_PORTS = range(10_240, 32_000)


class Endpoint(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        host, _, port = text.strip().rpartition(":")
        host = host.removeprefix("[").removesuffix("]")
        if not (_is_host(host) and re.fullmatch("[0-9]{1,5}", port) and int(port) < 65536):
            raise BadSettings(f"{text!r} is not HOST:PORT. Write it like 127.0.0.1:7410.")
        return cls(host, int(port))

    @classmethod
    def of_url(cls, url: str) -> "Endpoint":
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            bare = parts.path in ("", "/") and not parts.query and "@" not in parts.netloc
            if parts.scheme == "https" and _is_host(host) and bare and port != 0:
                return cls(host, port or 443)
        except ValueError:
            pass
        raise BadRequest(f"{url!r} is not a server's URL. Write it like https://example.org:7410.")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def url(self, scheme: str = "https") -> str:
        return f"{scheme}://{self}"

    @property
    def is_loopback(self) -> bool:
        address = as_ip(self.host)
        return address.is_loopback if address else self.host == "localhost"

    @property
    def is_wildcard(self) -> bool:
        address = as_ip(self.host)
        return address is not None and address.is_unspecified

    def bound_addresses(self) -> list[str]:
        """The hosts at which a listener bound here answers, loopback last."""
        if not self.is_wildcard:
            return [self.host]
        import ifaddr

        found = [ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips]
        if ":" in self.host:
            hosts = [
                ip[0] for ip in found if isinstance(ip, tuple) and not ip[0].startswith("fe80")
            ]
        else:
            hosts = [ip for ip in found if isinstance(ip, str)]
        return sorted(hosts, key=lambda host: Endpoint(host, 0).is_loopback)

    def urls(self) -> list[str]:
        """What to tell others. Loopback is left out where there is anything better."""
        endpoints = [Endpoint(host, self.port) for host in self.bound_addresses()]
        outward = [endpoint for endpoint in endpoints if not endpoint.is_loopback]
        return [endpoint.url() for endpoint in outward or endpoints]

    def from_this_machine(self) -> "Endpoint":
        if not self.is_wildcard:
            return self
        return Endpoint("::1" if ":" in self.host else "127.0.0.1", self.port)


def settled_endpoint(text: str | None, *taken: Endpoint) -> Endpoint:
    """The endpoint to write into new settings. No address, or port 0, gets a port that is free."""
    endpoint = Endpoint.parse(text or "127.0.0.1:0")
    if endpoint.port:
        if endpoint in taken:
            raise BadSettings(f"The two listeners cannot both use {endpoint}.")
        return endpoint
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    for port in random.SystemRandom().sample(_SPARE_PORTS, 100):
        candidate = Endpoint(endpoint.host, port)
        try:
            with socket.socket(family) as probe:
                probe.bind(candidate)
        except OSError:
            continue
        if candidate not in taken:
            return candidate
    raise BadSettings(f"Cannot listen on {endpoint.host}. Name an address of this machine.")


def as_ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_host(host: str) -> bool:
    if as_ip(host) is not None:
        # The ipaddress module takes any text at all as an IPv6 zone.
        return re.fullmatch("[A-Za-z0-9_.-]{0,32}", host.partition("%")[2]) is not None
    labels = host.removesuffix(".").split(".")
    return len(host) < 254 and all(
        len(label) < 64 and label.isascii() and label.replace("-", "a").replace("_", "a").isalnum()
        for label in labels
    )
