"""A TCP proxy on loopback that puts a bad link between two real servers.

It runs on a thread of its own, so any test can drive it with plain calls; each has taken effect
when it returns. "Up" is from client to server, and "down" is back.
"""

import asyncio
import fcntl
import socket
import struct
import termios
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from typing import Literal, Self

from tests.support.line import Lane, Line

LOOPBACK = "127.0.0.1"
# Loopback's 64 kB segments make the kernel give each sender megabytes of buffer.
SEGMENT_BYTES = 1460
SOCKET_BUFFER_BYTES = 8 * 1024

TLS_HEADER = struct.Struct("!BHH")
TLS_HANDSHAKE, TLS_ENCRYPTED = 22, 23
# A TLS 1.3 Finished record: a header of 4, a SHA-256 or SHA-384, a type of 1 and a tag of 16.
FINISHED_LENGTHS = (53, 69)
# OpenSSL answers Finished with two session tickets, unless the server is set to send fewer.
SESSION_TICKETS = 2
TICKET_WAIT_S = 0.5

Mode = Literal["open", "partitioned", "stalled"]


class Proxy:
    """`bytes_up` and `bytes_down` count what was passed on; `connections`, all that were opened.

    With `reverse`, the clients sit at the other end of `line`.
    """

    def __init__(
        self,
        target_port: int,
        *,
        line: Line | None = None,
        reverse: bool = False,
        record: bool = False,
    ) -> None:
        self.target_port = target_port
        self.line = line or Line()
        self.port = 0
        self.bytes_up = self.bytes_down = self.connections = self.replies_lost = 0
        self._reverse, self._record = reverse, record
        self._small_buffers = line is not None
        self._recordings: list[bytearray] = []
        self._open: set[_Connection] = set()
        self._mode: Mode = "open"
        self._cut_at: tuple[int, bool] | None = None
        self._doomed_request_bytes: int | None = None
        self._thread: threading.Thread | None = None

    @property
    def url(self) -> str:
        return f"https://{LOOPBACK}:{self.port}"

    @property
    def recorded(self) -> bytes:
        """All bytes seen, with each direction of each connection in one piece."""
        return b"".join([bytes(recording) for recording in self._recordings])

    def start(self) -> Self:
        self._listener = self._new_socket()
        self._listener.bind((LOOPBACK, 0))
        self._listener.listen(socket.SOMAXCONN)
        self.port = self._listener.getsockname()[1]
        self._loop = asyncio.SelectorEventLoop()
        self._loop.add_reader(self._listener, self._accept)
        self._thread = threading.Thread(target=self._loop.run_forever, name="proxy", daemon=True)
        self._thread.start()
        return self

    def close(self) -> None:
        if self._thread is None:
            return
        self.partition()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._thread = None
        self._loop.close()
        self._listener.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    def cut(self) -> None:
        """Reset every open connection."""
        self._call(lambda: self._interrupt(self._mode, reset=True))

    def partition(self) -> None:
        """Reset every open connection, and each new one until `heal`."""
        self._call(lambda: self._interrupt("partitioned", reset=True))

    def stall(self) -> None:
        """Keep connections, old and new, open but silent until `heal` resets them."""
        self._call(lambda: self._interrupt("stalled", reset=False))

    def forget(self) -> None:
        """Silence every open connection and let new ones pass, as a restarted NAT does."""
        self._call(lambda: self._interrupt(self._mode, reset=False))

    def heal(self) -> None:
        """End a partition or a stall. A working link is left alone."""
        self._call(lambda: self._mode == "open" or self._interrupt("open", reset=True))

    def cut_after(self, down_bytes: int, then_partition: bool = False) -> None:
        """Cut, once, when exactly this many more bytes have gone down over all connections."""

        def arm() -> None:
            self._cut_at = self.bytes_down + down_bytes, then_partition

        self._call(arm)

    def lose_next_reply(self, min_up_bytes: int = 600) -> None:
        """Let the next request of at least this size arrive, then reset in place of its reply.

        A request is what a client sends before the server answers, without the TLS handshake.
        """

        def arm() -> None:
            self._doomed_request_bytes = max(min_up_bytes, 1)
            for connection in self._open:
                connection.request_bytes = 0

        self._call(arm)

    def _call(self, action: Callable[[], object]) -> None:
        async def act() -> None:
            # Connections that the kernel has already accepted belong to the time before.
            self._accept()
            action()
            if ending := [each.task for each in self._open if each.task.cancelling()]:
                await asyncio.wait(ending)

        asyncio.run_coroutine_threadsafe(act(), self._loop).result(timeout=30)

    def _interrupt(self, mode: Mode, *, reset: bool, spare: "_Connection | None" = None) -> None:
        self._mode = mode
        for connection in self._open - {spare}:
            connection.stop(silently=not reset)

    def _accept(self) -> None:
        for _ in range(socket.SOMAXCONN):
            try:
                client, _ = self._listener.accept()
            except (BlockingIOError, ConnectionAbortedError):
                return
            self.connections += 1
            if self._mode == "partitioned":
                _close(client, reset=True)
            else:
                self._open.add(_Connection(self, client))

    def _new_socket(self) -> socket.socket:
        sock = socket.socket()
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._small_buffers:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, SEGMENT_BYTES)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
        return sock


class _Connection:
    """A client's socket, ours to the server, and the task that carries bytes between them."""

    def __init__(self, proxy: Proxy, client: socket.socket) -> None:
        client.setblocking(False)
        self.request_bytes = 0
        self._proxy, self._loop = proxy, proxy._loop
        self._client, self._server = client, proxy._new_socket()
        self._handshake = _Handshake()
        self._half_closed = asyncio.Event()
        self._write_failed = False
        self._silent = self._ended_cleanly = False
        self.task = self._loop.create_task(self._carry())
        self.task.add_done_callback(self._release)
        if proxy._mode == "stalled":
            self.stop(silently=True)

    def stop(self, *, silently: bool) -> None:
        self._silent = silently
        if not self.task.cancel():
            self._release(self.task)

    def _release(self, _task: object) -> None:
        if not self._silent and self in self._proxy._open:
            self._proxy._open.remove(self)
            _close(self._client, reset=not self._ended_cleanly)
            _close(self._server, reset=not self._ended_cleanly)

    async def _carry(self) -> None:
        line, outward = self._proxy.line, not self._proxy._reverse
        up, down = Lane(line, outward=outward), Lane(line, outward=not outward)
        try:
            await line.handshake(outward=outward)
            await self._loop.sock_connect(self._server, (LOOPBACK, self._proxy.target_port))
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._read(self._client, up))
                tasks.create_task(self._read(self._server, down))
                tasks.create_task(self._deliver(up, self._server, self._pass_up))
                tasks.create_task(self._deliver(down, self._client, self._pass_down))
            self._ended_cleanly = True
        except* OSError:
            pass

    async def _read(self, source: socket.socket, lane: Lane) -> None:
        recording = bytearray()
        if self._proxy._record:
            self._proxy._recordings.append(recording)
        try:
            while packet := await self._loop.sock_recv(source, self._proxy.line.packet_bytes()):
                if self._proxy._record:
                    recording += packet
                if source is self._server and self._loses_reply(packet):
                    raise ConnectionResetError
                await lane.send(packet)
        except OSError:
            await lane.send(None)
        else:
            await lane.send(b"")

    async def _deliver(
        self, lane: Lane, sink: socket.socket, pass_on: Callable[[bytes], Awaitable[None]]
    ) -> None:
        try:
            async for packet in lane.arrivals():
                await pass_on(packet)
            with suppress(OSError):
                sink.shutdown(socket.SHUT_WR)
        except OSError:
            await _flush(sink)
            raise
        await _flush(sink)
        self._half_closed.set()

    async def _write(self, sink: socket.socket, packet: bytes) -> None:
        try:
            await self._loop.sock_sendall(sink, packet)
        except OSError:
            # It may have answered before it went, and that answer is still owed to the other side.
            if not self._write_failed:
                self._write_failed = True
                await self._half_closed.wait()
            raise

    async def _pass_up(self, packet: bytes) -> None:
        self._proxy.bytes_up += len(packet)
        handshake, request = self._handshake.split_from_client(packet)
        if handshake:
            await self._write(self._server, handshake)
        if request:
            if self._proxy._doomed_request_bytes:
                await self._handshake.let_tickets_pass()
            self.request_bytes += len(request)
            await self._write(self._server, request)

    async def _pass_down(self, packet: bytes) -> None:
        proxy = self._proxy
        cut_at, then_partition = proxy._cut_at or (None, False)
        cutting = cut_at is not None and proxy.bytes_down + len(packet) >= cut_at
        if cutting:
            packet, proxy._cut_at = packet[: cut_at - proxy.bytes_down], None
            proxy._interrupt("partitioned" if then_partition else "open", reset=True, spare=self)
        proxy.bytes_down += len(packet)
        await self._write(self._client, packet)
        if cutting:
            raise ConnectionResetError

    def _loses_reply(self, packet: bytes) -> bool:
        self._handshake.note_from_server(packet)
        request_bytes, self.request_bytes = self.request_bytes, 0
        threshold = self._proxy._doomed_request_bytes
        if threshold is None or request_bytes < threshold:
            return False
        self._proxy._doomed_request_bytes = None
        self._proxy.replies_lost += 1
        return True


class _Handshake:
    """Finds the end of a TLS 1.3 handshake from record headers. Other traffic has none.

    Session tickets look like a reply, and the server sends them on reading the client's Finished,
    which often travels with the request. Holding the request until they pass tells them apart.
    """

    def __init__(self) -> None:
        self._from_client, self._from_server = bytearray(), bytearray()
        self._finished = False
        self._tickets = 0
        self._tickets_passed = asyncio.Event()
        self._is_tls: bool | None = None

    def split_from_client(self, packet: bytes) -> tuple[bytes, bytes]:
        """The part of a packet that is still handshake, and the rest."""
        if self._is_tls is None:
            self._is_tls = packet[0] == TLS_HANDSHAKE
        if self._finished or not self._is_tls:
            return b"", packet
        self._from_client += packet
        for kind, length in _take_records(self._from_client):
            if kind == TLS_ENCRYPTED and length in FINISHED_LENGTHS:
                self._finished = True
                asyncio.get_running_loop().call_later(TICKET_WAIT_S, self._tickets_passed.set)
                end = len(packet) - len(self._from_client)
                return packet[:end], packet[end:]
        return packet, b""

    def note_from_server(self, packet: bytes) -> None:
        if self._finished and not self._tickets_passed.is_set():
            self._from_server += packet
            self._tickets += len(list(_take_records(self._from_server)))
            if self._tickets >= SESSION_TICKETS:
                self._tickets_passed.set()

    async def let_tickets_pass(self) -> None:
        if self._finished:
            await self._tickets_passed.wait()


def _take_records(buffer: bytearray) -> Iterator[tuple[int, int]]:
    """Remove each whole TLS record from `buffer`, giving its type and length."""
    while len(buffer) >= TLS_HEADER.size:
        kind, _version, length = TLS_HEADER.unpack_from(buffer)
        if len(buffer) < TLS_HEADER.size + length:
            return
        del buffer[: TLS_HEADER.size + length]
        yield kind, length


async def _flush(sock: socket.socket) -> None:
    """A reset discards what the kernel has not sent, so give the reader a second to take it."""
    with suppress(OSError):
        for _ in range(200):
            sock.getpeername()  # Fails once the reader has gone.
            if not any(fcntl.ioctl(sock, termios.TIOCOUTQ, bytes(4))):
                return
            await asyncio.sleep(0.005)


def _close(sock: socket.socket, *, reset: bool) -> None:
    if reset:
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.close()
