"""The commands that lead into the console, against servers started as people start them."""

import subprocess
import urllib.request

from tests.cli.support import TALAIA, environment


def page_at(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return response.read().decode()


def test_both_servers_serve_the_link_that_is_printed(owner, catalogue):
    for site in (owner, catalogue):
        assert "Continue as admin" in page_at(site.text("console").splitlines()[0])
    assert "no account" in owner.error("console", "--account=nobody", status=1)


def test_a_password_is_read_from_standard_input_and_audited(owner):
    owner.run("account", "set", "Console user", "--role=viewer")
    command = [TALAIA, "--home", owner.home, "account", "password", "Console user"]
    for password, status in ((b"short\n", 2), (b"tramuntana forta\r\n", 0)):
        done = subprocess.run(command, input=password, env=environment(), capture_output=True)
        assert done.returncode == status, done.stderr
    assert [(e["action"], e["subject"], e["outcome"]) for e in owner.json("audit", "--last=2")] == [
        ("set_password", "Console user", outcome) for outcome in ("ok", "bad_request")
    ]
    assert "set_password" in owner.text("audit", "--account=admin")
