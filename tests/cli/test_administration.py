"""Accounts, tokens, the vocabulary and the outbox."""

import contextlib
import json
import re
import shlex
import sqlite3
import ssl
import urllib.request
from pathlib import Path

from tests.cli.support import wait_for


def get(url, token, tls=None):
    headers = {"Authorization": f"Bearer {token}"}
    direct = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    request = urllib.request.Request(url, headers=headers)
    with urllib.request.build_opener(*direct).open(request, timeout=60) as response:
        return json.load(response)


def test_status_and_tokens_are_all_that_another_program_needs(owner):
    status = owner.json("status")
    assert (status["unit"], status["connected"]) == ("Bombers de Catalunya", True)
    [token] = owner.text("token").splitlines()
    assert get(f"{status['api']}/api/v1/status", token)["unit"] == status["unit"]

    token = owner.json("token", "--catalogue")["token"]
    tls = ssl.create_default_context(cafile=status["certificate"])
    assert len(get(f"{status['catalogue']}/catalogue/units", token, tls=tls)["units"]) == 2


def test_a_home_without_a_node_answers_as_its_catalogue(catalogue):
    status = catalogue.json("status")
    assert (status["unit"], status["connected"], status["units"]) == (None, True, 2)
    assert get(f"{status['api']}/api/v1/status", catalogue.json("token")["token"])["units"] == 2
    assert {"check": "units", "state": "ok"}.items() <= catalogue.json("doctor")[-1].items()
    assert catalogue.json("catalogue", "relay", "off") == {"relay": False}
    assert re.search("Relay: +off", catalogue.text("status"))
    assert catalogue.text("catalogue", "relay", "on") == "The relay is on.\n"


def test_a_token_acts_as_its_account_until_that_is_removed(owner):
    owner.run("account", "set", "maria", "--role", "viewer", "--duty", "incident commander")
    assert "maria  viewer  incident commander" in owner.text("account", "list")
    issued = owner.json("token", "--account", "maria", "--hours", "2")
    assert issued["expires_in"] == 7200
    token = issued["token"]

    owner.run("units", "--token", token)
    assert "maria is a viewer" in owner.error(
        "subscribe", "/", status=1, env={"TALAIA_TOKEN": token}
    )
    owner.run("account", "remove", "maria")
    assert "talaia token" in owner.error("--token", token, "units", status=1)


def test_the_commands_in_the_manual_of_names_work(catalogue, owner):
    manual = (Path(__file__).parents[2] / "docs/names.md").read_text(encoding="utf-8")
    commands = re.findall(r"^\$ talaia (.*)$", manual, re.MULTILINE)
    assert len(commands) >= 5
    id = owner.publish("Girona/Vocabulary", "--private")

    for command in commands:
        catalogue.run(*shlex.split(command))

    assert "fr=Catalogne" in catalogue.text("catalogue", "term", "list")
    assert [found["id"] for found in owner.json("query", "Catalogne/Vocabulary")] == [id]


def test_a_parked_message_can_be_retried_and_discarded(owner):
    id = "0" * 32
    # What a newer release might send, and the reader's cannot understand.
    with contextlib.closing(sqlite3.connect(owner.home / "node.db", timeout=60)) as database:
        database.execute(
            "INSERT INTO outbox "
            "(id, recipient, kind, body, summary, topic, urgent, state, created_at, refusal, "
            "serial, round) "
            "VALUES (?, 'SDIS 66', 'novelty', ?, 'a novelty', '', 0, 'parked', 0, 'earlier', 1, 0)",
            (id, b"{}"),
        )
        database.commit()

    def parked():
        waiting = owner.json("status")["waiting"]
        return [item["reason"] for item in waiting if (item["id"], item["state"]) == (id, "parked")]

    shown = owner.text("status")
    assert re.search(rf"message +SDIS 66 +parked .* {id} +a novelty +Refused: earlier", shown)
    assert "talaia outbox retry ID" in shown
    owner.run("outbox", "retry", id)
    assert wait_for(parked) != ["Refused: earlier"]
    owner.run("outbox", "discard", id)
    assert parked() == []
