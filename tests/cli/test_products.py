"""The everyday commands."""

import hashlib
import json
import os
import signal
import subprocess

from tests.cli.support import TALAIA, environment, on_terminal, wait_for


def test_a_product_from_subscription_to_withdrawal(owner, reader, tmp_path):
    pattern, name = "Story/Fire/Wind speed{50-100}", "Story/Forest fire/Windspeed=72"
    assert str(tmp_path / "in") in reader.text("subscribe", pattern, "--into", "in", cwd=tmp_path)
    assert pattern in reader.text("subscriptions")
    (tmp_path / "map.txt").write_bytes(b"first")

    published = owner.json("publish", tmp_path / "map.txt", name, "--to", "country=FR")

    id, sha256 = published["id"], hashlib.sha256(b"first").hexdigest()
    common = {"id": id, "name": name, "version": 1, "sha256": sha256}
    assert published.items() >= (common | {"state": "published"}).items()
    [found] = reader.json("query", "Story")
    expected = common | {"unit": "Bombers de Catalunya", "size": 5, "partial": False}
    assert found.items() >= expected.items()
    wait_for((tmp_path / "in/map.txt").exists)
    assert str(tmp_path / "in/map.txt") in reader.text("received")
    assert reader.json("ack", id)["state"] == "acknowledged"

    def distribution():
        return {entry["unit"]: entry["state"] for entry in owner.json("distribution", id)}

    wait_for(distribution, {"SDIS 66": "acknowledged"})
    assert "fetched    SDIS 66" in owner.text("log", id)

    reader.run("unsubscribe", pattern)
    assert owner.publish(name, "--to", "SDIS 66", content=b"second") == id
    assert "holds the older version 1\n\nStill missing: SDIS 66" in owner.text("distribution", id)
    assert sha256 in owner.text("versions", id).splitlines()[2]
    assert reader.text("fetch", id, "-o", "-") == "second"
    assert reader.text("fetch", id, "--version", "1", "-o", "-") == "first"

    assert owner.json("withdraw", id)["state"] == "withdrawn"
    assert f"{id}  withdrawn" in owner.text("products")
    assert reader.json("query", "Story") == []
    reader.error("fetch", id, status=1, cwd=tmp_path)
    wait_for(distribution, {"SDIS 66": "withdrawn"})


def test_publish_shows_who_was_admitted_and_warns_of_idle_rules(owner):
    done = owner.run("publish", __file__, "Warned", "--to", "country=FR", "--to", "country=XX")
    assert "Readers: SDIS 66\n" in done.stdout
    assert done.stderr.startswith("Warning: The rule 'country=XX' admits no known unit")
    assert owner.text("readers", "discipline=fire", "country=FR") == "SDIS 66\n"


def test_share_takes_its_rules_in_either_form(owner):
    id = owner.publish("Reshared", "--private", "--media-type", "text/x-plan")
    assert owner.json("share", id, "--to", "a=1", "--to", "b=2")["rules"] == ["a=1", "b=2"]
    assert owner.json("share", id, "--to", "b=2", "SDIS 66")["readers"] == ["SDIS 66"]
    private = owner.json("share", id, "--private")
    assert (private["rules"], private["media_type"]) == ([], "text/x-plan")


def test_without_readers_only_a_policy_publishes(owner):
    assert "--to" in owner.error("publish", __file__, "Standing/Plan")
    assert "SDIS 66" in owner.text("policy", "set", "Standing", "--to", "country=FR")
    assert owner.json("policy", "list") == [{"pattern": "Standing", "to": ["country=FR"]}]
    assert owner.json("publish", __file__, "Standing/Plan")["readers"] == ["SDIS 66"]
    owner.run("policy", "remove", "Standing")
    assert "talaia policy set" in owner.text("policy", "list")


def test_fetch_into_a_folder_uses_a_safe_name_and_overwrites_nothing(owner, reader, tmp_path):
    id = owner.publish("Named", "--to", "everyone", filename="-.pro\x1bfile")
    (tmp_path / "pro_file").write_bytes(b"mine")

    first = reader.json("fetch", id, cwd=tmp_path)
    reader.run("fetch", id, "-o", tmp_path)

    assert first["file"] == str(tmp_path / f"pro_file ({id})")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "pro_file": b"mine",
        f"pro_file ({id})": b"content",
        f"pro_file ({id} v1)": b"content",
    }
    reader.run("fetch", id, "-o", tmp_path / "pro_file")
    assert (tmp_path / "pro_file").read_bytes() == b"content"


def test_a_long_fetch_has_a_bar_on_a_terminal_only(owner, reader, tmp_path):
    content = os.urandom(600_000)
    id = owner.publish("Slow", "--to", "everyone", content=content)
    assert "Fetching" in on_terminal("--home", reader.home, "fetch", id, "-o", tmp_path / "a")
    owner.publish("Slow", "--to", "everyone", content=content[::-1])
    done = reader.run("fetch", id, "-o", "-", text=False)
    assert (done.stdout, done.stderr) == (content[::-1], b"")


def test_a_large_product_asks_first_and_an_interrupted_fetch_goes_on(owner, reader, tmp_path):
    reader.run("subscribe", "Bulky")
    id = owner.publish("Bulky", "--to", "everyone", content=os.urandom(40_000_000))

    def states():
        return [item["state"] for item in reader.json("status")["waiting"] if item["id"] == id]

    wait_for(states, ["asks"])
    assert f"talaia fetch {id}" in reader.text("status")
    command = [TALAIA, "--home", reader.home, "fetch", id, "-o", tmp_path]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as fetch:
        wait_for(states, ["running"])
        fetch.send_signal(signal.SIGTERM)
        [line] = fetch.communicate(timeout=60)[1].splitlines()
    assert (fetch.returncode, list(tmp_path.iterdir())) == (130, [])
    assert line.startswith("Interrupted.")
    assert states() == ["running"]
    assert reader.json("cancel", id) == {"id": id}
    assert states() == []
    reader.run("unsubscribe", "Bulky")


def test_home_and_json_go_anywhere_and_the_home_may_come_from_the_environment(catalogue):
    home = str(catalogue.home)
    for arguments, env in [
        (["--json", "catalogue", "--home", home, "term", "list"], {}),
        (["catalogue", "term", "--json", "list", "--home", home], {"TALAIA_HOME": "elsewhere"}),
        (["catalogue", "--json", "term", "list"], {"TALAIA_HOME": home}),
    ]:
        printed = subprocess.check_output([TALAIA, *arguments], env=environment(**env))
        assert isinstance(json.loads(printed), list)
