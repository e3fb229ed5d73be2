"""A machine as Docker networks it, inside namespaces from which nothing leads out.

Each project has a bridge, and each container a network of its own with a name server at
127.0.0.11. A published port is forwarded from the machine's address to the container's.
"""

import contextlib
import ctypes
import itertools
import os
import select
import socket
import socketserver
import struct
import subprocess
import threading
from pathlib import Path

from tests.support.namespaces import private_network

# The machine's address on its own network, as opposed to its loopback.
OUTER_ADDRESS = "192.0.2.1"
NAME_SERVER = "127.0.0.11"


class Namespace(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self.name = self.enter_context(private_network())[-1]
        self.path = Path("/run/netns", self.name)

    def ip(self, *commands):
        batch = "\n".join(commands).encode()
        subprocess.run(["ip", "-n", self.name, "-batch", "-"], input=batch, check=True)

    @contextlib.contextmanager
    def inside(self):
        """Sockets, threads and processes that this thread makes meanwhile belong to it."""
        with Path("/proc/thread-self/ns/net").open() as before, self.path.open() as wanted:
            _enter(wanted)
            try:
                yield
            finally:
                _enter(before)

    @contextlib.contextmanager
    def serving(self, kind, address, handle):
        with self.inside():
            server = kind(address, lambda request, client, _: handle(request, client))
            threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        with server:
            try:
                yield
            finally:
                server.shutdown()


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
        raise OSError(os.strerror(ctypes.get_errno()))


class _Forwarder(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True


class Machine(Namespace):
    def __init__(self):
        super().__init__()
        self.ip(f"address add {OUTER_ADDRESS}/32 dev lo")
        self._numbers = itertools.count(1)

    def new_bridge(self):
        return Bridge(self, next(self._numbers))


class Bridge:
    def __init__(self, machine, number):
        self._machine, self._name, self._subnet = machine, f"bridge{number}", f"10.0.{number}"
        self._hosts = itertools.count(2)
        self.addresses = {}
        machine.ip(
            f"link add name {self._name} up type bridge",
            f"address add {self._subnet}.1/24 dev {self._name}",
        )

    @contextlib.contextmanager
    def attached(self, service, ports):
        """A container's network. Its address is a new one every time."""
        host = next(self._hosts)
        address, link = f"{self._subnet}.{host}", f"{self._name}-{host}"
        with Namespace() as own:
            self._machine.ip(
                f"link add name {link} type veth peer name eth0 netns {own.name}",
                f"link set dev {link} master {self._name} up",
            )
            own.ip(
                f"address add {address}/24 dev eth0",
                "link set dev eth0 up",
                f"route add default via {self._subnet}.1",
            )
            own.enter_context(own.serving(socketserver.UDPServer, (NAME_SERVER, 53), self._resolve))
            for port in ports:
                on, outer, inner = port.split(":")
                forward = _forwarding_to((address, int(inner)))
                own.enter_context(self._machine.serving(_Forwarder, (on, int(outer)), forward))
            self.addresses[service] = address
            own.callback(self.addresses.pop, service)
            yield own

    def _resolve(self, request, client):
        query, server = request
        end = query.index(0, 12) + 5
        address = self.addresses.get(query[13 : 13 + query[12]].decode())
        record = b""
        if address and query[end - 4 : end - 2] == b"\0\1":
            record = struct.pack("!HHHIH", 0xC00C, 1, 1, 600, 4) + socket.inet_aton(address)
        header = struct.pack("!5H", 0x8180 if address else 0x8183, 1, bool(record), 0, 0)
        server.sendto(query[:2] + header + query[12:end] + record, client)


def _forwarding_to(target):
    def forward(outer, _client):
        with contextlib.suppress(OSError), socket.create_connection(target) as inner:
            other = {outer: inner, inner: outer}
            while ready := select.select(list(other), [], [], 600)[0]:
                if not (data := ready[0].recv(2**16)):
                    return
                other[ready[0]].sendall(data)

    return forward
