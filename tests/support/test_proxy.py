import asyncio
import datetime
import random
import socket
import socketserver
import ssl
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import aiohttp
import pytest
from aiohttp import web
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from tests.support.line import Line
from tests.support.proxy import LOOPBACK, Proxy

PAYLOAD = random.Random(1).randbytes(1_000_000)


@contextmanager
def serving(handle):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                handle(self.request)

    with socketserver.ThreadingTCPServer((LOOPBACK, 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def echo(sock):
    while data := sock.recv(65536):
        sock.sendall(data)


def read_all(sock):
    return b"".join(iter(lambda: sock.recv(65536), b""))


def read_until_reset(sock):
    received = bytearray()
    with pytest.raises(ConnectionResetError):
        while data := sock.recv(65536):
            received += data
    return received


def ask(sock, message=b"ping"):
    sock.sendall(message)
    return sock.recv(65536)


@pytest.fixture
def connect():
    with ExitStack() as sockets:
        yield lambda proxy: sockets.enter_context(
            socket.create_connection((LOOPBACK, proxy.port), timeout=20)
        )


@pytest.fixture
def echo_port():
    with serving(echo) as port:
        yield port


@pytest.fixture
def proxy(echo_port):
    with Proxy(echo_port, record=True) as proxy:
        yield proxy


def test_bytes_cross_unchanged_and_are_counted_and_recorded(connect):
    with (
        serving(lambda sock: sock.sendall(read_all(sock)[::-1] + b"!")) as port,
        Proxy(port, record=True) as proxy,
    ):
        client = connect(proxy)
        client.sendall(PAYLOAD)
        client.shutdown(socket.SHUT_WR)
        assert read_all(client) == PAYLOAD[::-1] + b"!"
    assert (proxy.connections, proxy.bytes_up, proxy.bytes_down) == (1, 1_000_000, 1_000_001)
    assert proxy.recorded == PAYLOAD + PAYLOAD[::-1] + b"!"


def test_target_can_change_and_a_dead_one_resets_the_client(proxy, connect):
    with serving(lambda sock: sock.sendall(b"other")) as proxy.target_port:
        assert read_all(connect(proxy)) == b"other"
    with socket.socket() as not_listening:
        not_listening.bind((LOOPBACK, 0))
        proxy.target_port = not_listening.getsockname()[1]
        with pytest.raises(ConnectionError):
            connect(proxy).recv(1)


def test_an_early_answer_survives_the_server_hanging_up_on_an_upload(connect):
    def refuse(sock):
        sock.recv(10)
        sock.sendall(b"too large")

    with serving(refuse) as port, Proxy(port, line=Line(0.1, 2_000_000)) as proxy:
        client = connect(proxy)
        with suppress(ConnectionError):
            client.sendall(PAYLOAD)
        assert client.recv(100) == b"too large"


@pytest.mark.parametrize("fault", [Proxy.cut, Proxy.partition, Proxy.close])
def test_faults_reset_open_connections(proxy, connect, fault):
    clients = [connect(proxy), connect(proxy)]
    assert ask(clients[0]) == b"ping"
    fault(proxy)
    assert [read_until_reset(client) for client in clients] == [b"", b""]


def test_a_partition_lasts_until_healed_but_a_cut_does_not(proxy, connect):
    proxy.cut()
    assert ask(connect(proxy)) == b"ping"
    proxy.partition()
    with pytest.raises(ConnectionError):
        ask(connect(proxy))
    proxy.heal()
    client = connect(proxy)
    proxy.heal()
    assert ask(client) == b"ping"


def test_a_stall_is_silent_until_healing_resets_it(proxy, connect):
    old = connect(proxy)
    assert ask(old) == b"ping"
    proxy.stall()
    clients = [old, connect(proxy)]
    for client in clients:
        client.settimeout(0.1)
        with pytest.raises(TimeoutError):
            ask(client)
        client.settimeout(20)
    proxy.heal()
    assert [read_until_reset(client) for client in clients] == [b"", b""]
    assert proxy.bytes_up == 4
    assert ask(connect(proxy)) == b"ping"


@pytest.mark.parametrize("then_partition", [False, True])
def test_cut_after_delivers_exactly_that_many_more_bytes(connect, then_partition):
    with serving(lambda sock: sock.sendall(PAYLOAD)) as port, Proxy(port) as proxy:
        assert read_all(connect(proxy)) == PAYLOAD
        proxy.cut_after(1_300_001, then_partition)
        assert read_all(connect(proxy)) == PAYLOAD
        assert read_until_reset(connect(proxy)) == PAYLOAD[:300_001]
        assert proxy.bytes_down == 2_300_001
        if then_partition:
            with pytest.raises(ConnectionError):
                connect(proxy).recv(1)
            proxy.heal()
        assert read_all(connect(proxy)) == PAYLOAD


def test_timetable_keeps_the_rate_the_order_and_the_queue():
    line = Line(round_trip_s=0.6, bits_per_s=2_000_000, queue_s=0.1)
    bulk = [line.book(1250, now=10.0, outward=True) for _ in range(200)]
    assert bulk[0] == pytest.approx((10.0, 10.305))
    assert bulk[-1] == pytest.approx((10.9, 11.3))
    assert line.book(25, now=10.0, outward=True).arrives_at == pytest.approx(11.3001)
    assert line.book(25, now=10.0, outward=False).arrives_at == pytest.approx(10.3001)
    # Idle time earns no credit.
    assert line.book(1250, now=60.0, outward=True).arrives_at == pytest.approx(60.305)


def test_opening_costs_a_round_trip_and_the_line_can_change(echo_port, connect):
    line = Line(round_trip_s=0.1)
    with Proxy(echo_port, line=line) as proxy:
        began = time.monotonic()
        client = connect(proxy)
        assert ask(client) == b"ping"
        assert time.monotonic() - began >= 0.2
        line.round_trip_s = 0.3
        began = time.monotonic()
        assert ask(client) == b"ping"
        assert time.monotonic() - began >= 0.3


def test_a_download_competes_with_an_upload_from_the_other_end(connect):
    line, half = Line(bits_per_s=2_000_000), PAYLOAD[:50_000]
    with (
        serving(lambda sock: sock.sendall(half)) as source,
        serving(lambda sock: sock.sendall(b"%d" % len(read_all(sock)))) as sink,
        Proxy(source, line=line) as near,
        Proxy(sink, line=line, reverse=True) as far,
        ThreadPoolExecutor() as pool,
    ):
        began = time.monotonic()
        download = pool.submit(read_all, connect(near))
        uploader = connect(far)
        uploader.sendall(half)
        uploader.shutdown(socket.SHUT_WR)
        assert (read_all(uploader), download.result()) == (b"50000", half)
        assert time.monotonic() - began >= 0.4


@pytest.mark.parametrize("bits_per_s", [100_000, None], ids=["slow line", "idle reader"])
def test_senders_are_pushed_back(connect, bits_per_s):
    done = threading.Event()
    with (
        serving(lambda sock: done.wait(20)) as port,
        Proxy(port, line=Line(bits_per_s=bits_per_s)) as proxy,
    ):
        client = connect(proxy)
        client.settimeout(0.3)
        with pytest.raises(TimeoutError):
            client.sendall(PAYLOAD * (1 if bits_per_s else 20))
        done.set()


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    key, name = Ed25519PrivateKey.generate(), x509.Name.from_rfc4514_string("CN=test")
    dates = [datetime.datetime(year, 1, 1, tzinfo=datetime.UTC) for year in (2020, 2100)]
    signed = x509.CertificateBuilder(name, name, key.public_key(), 1, *dates).sign(key, None)
    pem, path = serialization.Encoding.PEM, tmp_path_factory.mktemp("tls") / "server.pem"
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(private + signed.public_bytes(pem))
    return path


@pytest.fixture(params=[2, 0], ids=["tickets", "no tickets"])
async def https(request, certificate):
    """The port of a TLS 1.3 server, and the sizes of the requests that it has carried out."""
    handled = []

    async def handle(request):
        body = await request.read()
        # Long enough that a reset sent on the tickets would come first.
        await asyncio.sleep(0.05)
        handled.append(len(body))
        return web.Response(text="done")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.num_tickets = request.param
    context.load_cert_chain(certificate)
    app = web.Application()
    app.router.add_post("/", handle)
    runner = web.AppRunner(app, handler_cancellation=True)
    await runner.setup()
    await web.TCPSite(runner, LOOPBACK, 0, ssl_context=context).start()
    yield runner.addresses[0][1], handled
    await runner.cleanup()


async def post(session, proxy, size):
    async with session.post(proxy.url, data=bytes(size), ssl=False) as response:
        return await response.text()


@pytest.mark.parametrize("line", [None, Line(0.02, 100_000)], ids=["fast", "slow"])
async def test_the_first_reply_is_lost_after_the_server_has_acted(https, line):
    port, handled = https
    with Proxy(port, line=line) as proxy:
        async with aiohttp.ClientSession() as session:
            proxy.lose_next_reply(min_up_bytes=1)
            with pytest.raises(aiohttp.ClientConnectionError):
                await post(session, proxy, 10)
            assert (handled, proxy.replies_lost) == ([10], 1)
            assert await post(session, proxy, 20) == "done"
    assert (handled, proxy.replies_lost) == ([10, 20], 1)


async def test_small_requests_are_answered_until_a_large_one_loses_its_reply(https):
    port, handled = https
    with Proxy(port) as proxy:
        async with aiohttp.ClientSession() as session:
            proxy.lose_next_reply()
            assert [await post(session, proxy, 100) for _ in range(3)] == ["done"] * 3
            with pytest.raises(aiohttp.ClientConnectionError):
                await post(session, proxy, 200_000)
    assert (handled, proxy.replies_lost, proxy.connections) == ([100, 100, 100, 200_000], 1, 1)
