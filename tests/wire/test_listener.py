"""A listener that has stopped leaves nothing running, since its database closes next."""

import asyncio

from talaia.wire.addresses import Endpoint
from talaia.wire.listener import Listener
from talaia.wire.metrics import Metrics
from talaia.wire.routes import route
from tests.support.ports import claim_port
from tests.support.waiting import eventually
from tests.wire.callers import Caller


class Endless:
    request, ended = None, False

    def reply_headers(self):
        return {}

    @route("GET", "/endless", "open")
    async def wait(self, request: object) -> None:
        self.request = request
        try:
            await asyncio.Event().wait()
        finally:
            self.ended = True


async def test_stopping_ends_a_request_whose_caller_has_left():
    routes, port = Endless(), claim_port()
    async with Listener(routes, [routes], Metrics(), 10).serving(Endpoint("127.0.0.1", port), None):
        async with Caller(port).begin(b"GET /endless HTTP/1.1"):
            await eventually(lambda: routes.request is not None)
        await eventually(lambda: routes.request.transport is None)
        assert not routes.ended
    assert routes.ended


async def test_a_handshake_that_ends_after_the_stop_is_not_served(federation):
    caller = Caller.of_peers(federation.catalogue)
    incoming, outgoing = await asyncio.open_connection("127.0.0.1", caller.port)
    await caller.ok("GET", "/readyz")
    await federation.catalogue.stop()

    await outgoing.start_tls(caller.tls, server_hostname="localhost")
    outgoing.write(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
    [reply] = await asyncio.gather(incoming.read(), return_exceptions=True)
    outgoing.transport.abort()
    assert reply == b"" or isinstance(reply, ConnectionError)
