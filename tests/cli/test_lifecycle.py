"""A federation's life, from `catalogue init` through outages to a restore and a new key."""

import json
import re

from tests.cli.support import Sites, addresses, wait_for


def test_from_nothing_through_outages_and_back(tmp_path):
    with Sites(tmp_path) as sites:
        # The catalogue and the first node share a home.
        catalogue, port = sites.site("port", "catalogue", "serve"), sites.site("port", "serve")
        ferry = sites.site("ferry", "serve")
        set_up(catalogue, port, ferry)
        change_members(catalogue, port)
        id = ferry.publish("Manifest", "--to", "Port de Roses")
        work_through_outages(catalogue, port, ferry, id, tmp_path)
        restore_and_replace_the_key(catalogue, port, ferry, id, tmp_path)


def set_up(catalogue, port, ferry):
    assert "talaia catalogue serve" in catalogue.text("catalogue", "init")
    assert "not running" in catalogue.error("catalogue", "invite", "Ferry", status=1)
    catalogue.start(*addresses()[1:])
    catalogue.until_logged("serves units")
    assert "catalogue invite" in catalogue.text("catalogue", "units")

    invited = catalogue.text("catalogue", "invite", "Port de Roses", "--attr", "country=ES")
    [invitation] = invited.splitlines()
    assert "talaia serve" in port.text("join", invitation)
    port.start("--verbose")
    assert "has been used" in ferry.error("join", invitation)
    options = ("--attr", "flag=ES", "--attr", "flag=FR", "--days", "1")
    invitation = catalogue.json("catalogue", "invite", "Ferry", *options)["invitation"]
    joined = ferry.json("join", invitation, "--listen", "none", addresses()[1])
    assert (joined["attributes"], joined["addresses"]) == ({"flag": ["ES", "FR"]}, [])
    ferry.start()
    for node in (port, ferry):
        node.until_logged("Connected to the catalogue")

    assert port.json("status")["unit"] == "Port de Roses"
    assert port.json("catalogue", "status")["units"] == 2
    token = port.text("catalogue", "token").strip()
    assert port.json("catalogue", "doctor", "--token", token)[-1]["check"] == "units"
    assert "failed" not in port.text("doctor", "--repair")
    assert "is running" in port.error("serve", status=1)


def change_members(catalogue, port):
    assert catalogue.json("catalogue", "suspend", "Ferry")["suspended"]
    assert re.search("Ferry +suspended", catalogue.text("catalogue", "units"))
    assert "flag=ES, flag=FR" in catalogue.text("catalogue", "resume", "Ferry")
    amended = catalogue.json("catalogue", "amend", "Ferry", "--attr", "flag=IT", "kind=ship")
    assert amended["attributes"] == {"flag": ["IT"], "kind": ["ship"]}
    wait_for(lambda: port.json("readers", "flag=IT")["readers"], ["Ferry"])


def work_through_outages(catalogue, port, ferry, id, folder):
    port.run("fetch", id, "-o", folder / "manifest", "--wait", "60")
    ferry.run("backup", folder / "ferry.tar")
    ferry.stop()
    catalogue.stop()

    done = port.run("publish", __file__, "Berths", "--to", "Ferry", "--json")
    assert json.loads(done.stdout)["state"] == "queued" and "Queued" in done.stderr
    done = port.run("query", "Berths", "--json")
    assert [found["partial"] for found in json.loads(done.stdout)] == [True]
    assert "may be partial. No answer from: Ferry." in done.stderr
    assert "may be out of date" in port.run("fetch", id, "-o", "-").stderr
    port.run("say", "Ferry", "Berth 2", "--urgent")
    status = port.text("status")
    assert "NOT CONNECTED" in status and re.search("URGENT message +Ferry +queued", status)
    assert port.json("doctor", status=1)[0]["state"] == "failed"

    assert "talaia serve" in ferry.error("status", status=1)
    [finding] = ferry.json("doctor", status=1)
    assert (finding["state"], finding["detail"]) == ("failed", "the node is not running")
    assert ferry.json("token")["expires_in"] >= 3600


def restore_and_replace_the_key(catalogue, port, ferry, id, folder):
    catalogue.start()
    assert "--replace" in ferry.error("restore", folder / "ferry.tar", status=1)
    assert ferry.json("restore", folder / "ferry.tar", "--replace")["stored_files"] == 1
    catalogue.until_logged("serves units")

    invited = catalogue.run("catalogue", "invite", "Ferry")
    assert "replaces its key" in invited.stderr
    joined = ferry.text("join", invited.stdout)
    assert "with a new key" in joined and "flag=IT, kind=ship" in joined
    ferry.start()
    ferry.until_logged("Connected to the catalogue")
    assert ferry.text("fetch", id, "-o", "-") == "content"
    wait_for(lambda: [line["text"] for line in ferry.json("chat", "Port de Roses")], ["Berth 2"])
