"""Other people's servers, on loopback, which a test can stop and start."""

import asyncio
import contextlib
import email
import email.policy
import getpass
import shutil
import socket
import subprocess
from typing import NamedTuple

from aiohttp import web
from aiosmtpd.smtp import SMTP, AuthResult

from tests.support.ports import claim_port
from tests.support.shared import unavailable
from tests.support.waiting import eventually

USER, PASSWORD = "gateway", "s3cr3t/ça"


class Request(NamedTuple):
    path: str
    headers: object
    body: bytes


class WebServer:
    """`answer` gives the response to each request. Unless told, it serves `pages`."""

    def __init__(self, answer=None):
        self.port = claim_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.answer = answer or self.page
        self.pages, self.requests = {}, []

    async def page(self, request):
        page = self.pages.get(request.path)
        if not isinstance(page, bytes):
            return page() if page else web.Response(status=404)
        tag = f'"{hash(page)}"'
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304)
        return web.Response(body=page, headers={"ETag": tag})

    def paths(self):
        return [request.path for request in self.requests]

    async def __aenter__(self):
        async def handle(request):
            self.requests.append(Request(request.raw_path, request.headers, await request.read()))
            return await self.answer(request)

        self._runner = web.ServerRunner(web.Server(handle, access_log=None), shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()


class MailServer:
    """`refusals` has the answer for each address that it does not take."""

    def __init__(self):
        self.port = claim_port()
        self.refusals, self.mail = {}, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mail.append((envelope.rcpt_tos, message))
        return "250 OK"

    async def __aenter__(self):
        def check(server, session, envelope, mechanism, given):
            is_right = (given.login, given.password) == (USER.encode(), PASSWORD.encode())
            return AuthResult(success=is_right, handled=False)

        def session():
            smtp = SMTP(self, hostname="localhost", authenticator=check, auth_require_tls=False)
            # Given to the constructor, this warns that there is no TLS.
            smtp._auth_required = True
            return smtp

        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(session, "127.0.0.1", self.port)
        return self

    async def __aexit__(self, *_):
        self._server.close()


class Broker:
    """Mosquitto, with a configuration and a password file of its own. `more` adds lines to it."""

    def __init__(self, folder, more=""):
        self._program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
        if not (self._program and shutil.which("mosquitto_passwd")):
            unavailable("Mosquitto is not installed")
        self.port = claim_port()
        self._config, passwords = folder / "mosquitto.conf", folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, USER, PASSWORD], check=True)
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\npassword_file {passwords}\nuser {getpass.getuser()}\n"
            f"{more}\n"
        )

    @contextlib.asynccontextmanager
    async def running(self):
        def is_listening():
            assert process.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.DEVNULL)
        try:
            await eventually(is_listening)
            yield
        finally:
            process.terminate()
            await asyncio.to_thread(process.wait)
