"""Asking a home's server whether it is ready. It runs every few seconds, so it loads little."""

import http.client
import ssl
import time
from urllib.parse import urlsplit

from talaia.cli.invocation import Invocation
from talaia.wire.errors import Refusal, Unreachable
from talaia.wire.home import KINDS, Home

_TIMEOUT_S = 5
_PAUSE_S = 0.25


def await_readiness(run: Invocation, patience_s: float) -> str:
    """The address of the API that answered."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return _ask(run)
        except Refusal:
            if time.monotonic() >= deadline:
                raise
        time.sleep(_PAUSE_S)


def _ask(run: Invocation) -> str:
    # Not `main_home`: a first start has yet to make it, and that is no fault of the caller's.
    homes = [home for kind in KINDS if (home := Home(run.folder, kind)).exists()]
    running = homes[0].running() if homes else None
    if running is None:
        raise Unreachable(f"No server is running from {run.folder}. Start it, or read its log.")
    url = urlsplit(running.api)
    connection = http.client.HTTPConnection(url.netloc, timeout=_TIMEOUT_S)
    if url.scheme == "https":
        # Nothing secret is sent, so the certificate does not matter.
        trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
        connection = http.client.HTTPSConnection(url.netloc, timeout=_TIMEOUT_S, context=trusting)
    try:
        connection.request("GET", "/readyz")
        reply = connection.getresponse()
        if reply.status != 200:
            raise Refusal.from_wire(reply.status, reply.read(2**16))
    except (OSError, http.client.HTTPException) as error:
        raise Unreachable(f"{running.api} does not answer. Read the server's log.") from error
    finally:
        connection.close()
    return running.api
