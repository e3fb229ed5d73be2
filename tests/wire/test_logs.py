import itertools
import json
import logging
import subprocess
import sys

import aiohttp
import pytest

from talaia.acl.invitations import write_invitation
from talaia.acl.keys import Key
from talaia.cli.logs import PlainFormatter
from talaia.wire.addresses import Endpoint
from talaia.wire.listener import Listener
from talaia.wire.logs import MAX_LINE_BYTES, Censor, JsonFormatter, passwords_in
from talaia.wire.metrics import Metrics
from talaia.wire.routes import route
from talaia.wire.tls import self_signed_pem
from talaia.wire.tokens import home_admin_token
from tests.support.ports import claim_port

SECRET = "q-7VhK_2mXw9LpRt4ZsB8n"
TOKEN = home_admin_token(bytes(32))
INVITATION = write_invitation(Key.generate(), "https://localhost", "Ferry", SECRET)
PEM = self_signed_pem([]).decode()


def record(text):
    try:
        raise ValueError(text)
    except ValueError:
        return logging.LogRecord("talaia", 40, "", 0, "From %s", (text,), sys.exc_info())


@pytest.mark.parametrize("formatter", [PlainFormatter, JsonFormatter])
@pytest.mark.parametrize(
    ("text", "secret"),
    [
        (f"token={TOKEN}", TOKEN[-43:]),
        (f"'{INVITATION}'", INVITATION[-40:]),
        (f"Authorization: Basic {SECRET}", SECRET),
        (f"postgresql://talaia:a@{SECRET}@db/talaia", SECRET),
        (f"https://example.org/feed?f=cap&api_key={SECRET}", SECRET),
        (f"https://localhost/console/enter?key={SECRET}", SECRET),
        (f"Cookie: talaia-0123456789={SECRET}", SECRET),
        (f"https://ferry/m/{SECRET}", SECRET),
        (f"/api/v1/evacuation/phones/{SECRET}/plan", SECRET),
        (PEM, PEM.splitlines()[-3]),
        ("refused for mot de passe", "mot de passe"),
        ("refused for p/ssword", "p/ssword"),
    ],
    ids=itertools.count(),
)
def test_a_secret_is_taken_out_of_the_message_and_the_traceback(formatter, text, secret):
    settings = {"database": "postgresql://u:p%2Fssword@db", "mqtt": {"password": "mot de passe"}}
    written = formatter(Censor(passwords_in(settings))).format(record(text))
    assert secret not in written and written.count("[hidden]") == 2


def test_what_an_operator_needs_stays():
    text = "SDIS 66 at https://[::1]:7420, mqtt://broker:1883, ops@example.org: Basic plan, ship"
    assert Censor(["ship", ""])(text) == text


@pytest.mark.parametrize("formatter", [PlainFormatter, JsonFormatter])
@pytest.mark.parametrize("filler", ["x", "\U0001f525", "\x1b", "Wz", "://a:"])
def test_no_line_is_long_enough_for_a_collector_to_split(formatter, filler):
    written = formatter(Censor()).format(record(filler * 50_000))
    assert max(len(line.encode()) for line in written.split("\n")) <= MAX_LINE_BYTES


async def test_a_fault_is_logged_with_its_route_and_not_its_path(caplog):
    class Routes:
        @route("GET", "/links/{link}", "open")
        async def show(self, link: str) -> None:
            raise KeyError("A fault")

        def reply_headers(self):
            return {}

    endpoint = Endpoint("127.0.0.1", claim_port())
    async with (
        Listener(Routes(), [Routes()], Metrics(), 10).serving(endpoint, None),
        aiohttp.request("GET", f"{endpoint.url('http')}/links/{SECRET}") as reply,
    ):
        assert reply.status == 500
    assert "answering GET /links/{link}" in caplog.text and SECRET not in caplog.text


_SCRIPT = f"""
import logging, pathlib, resource, sys, threading, warnings
from talaia.cli.foreground import serve_in_foreground
from talaia.wire.home import Home

def server():
    assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] == 1000
    log = logging.getLogger("talaia")
    log.debug("Detail")
    logging.getLogger("library").info("Chatter")
    log.warning("%d", "{SECRET}")
    warnings.warn("Old")
    (thread := threading.Thread(target=lambda: 1 / 0)).start()
    thread.join()
    raise KeyboardInterrupt

resource.setrlimit(resource.RLIMIT_NOFILE, (100, 1000))
serve_in_foreground(server, Home(pathlib.Path(sys.argv[1]), "node"), verbose=len(sys.argv) > 2)
"""


@pytest.mark.parametrize(
    ("level", "verbose", "levels"),
    [
        ("info", [], "error warning error info"),
        ("error", [], "error"),
        ("error", ["verbose"], "debug error warning error info"),
    ],
)
def test_all_that_a_process_says_is_json_at_the_level_asked(tmp_path, level, verbose, levels):
    (tmp_path / "node.toml").write_text(f'log_format = "json"\nlog_level = "{level}"')
    command = [sys.executable, "-c", _SCRIPT, tmp_path, *verbose]

    done = subprocess.run(command, capture_output=True, text=True, check=True)

    assert [json.loads(line)["level"] for line in done.stderr.splitlines()] == levels.split()
    assert (done.stdout, SECRET in done.stderr) == ("", False)
