import json

from msgspec.structs import replace

from talaia.node.settings import NodeSettings
from talaia.wire.home import Home
from talaia.wire.settings import read_settings, write_settings
from tests.cli.support import Sites, addresses, error_of, talaia
from tests.formats.ship.test_ais import sentence
from tests.node.ship.bus.support import encoded, mqtt_at, reading, ship
from tests.support.ports import claim_port


def test_a_receivers_log_needs_no_node(tmp_path):
    log = tmp_path / "receiver.log"
    log.write_text(f"{sentence(heading=511)}\n{sentence()[:-4]}\n{sentence(lon=181, lat=91)}\n")
    done = talaia("ship", "ais", log, "--json")
    found = [(r["user_id"], r["longitude"], r["th_available"]) for r in json.loads(done.stdout)]
    assert found == [(224000001, 3.2, False), (224000001, None, True)]
    assert "line 2" in done.stderr
    assert "n/a" in talaia("ship", "ais", log).stdout
    log.write_text("id,name\n")
    assert "line 1" in error_of("ship", "ais", log)


def test_a_voyage_from_posting_to_flushing(catalogue, tmp_path):
    with Sites(tmp_path) as sites:
        ferry = sites.site("ferry", "serve")
        invitation = catalogue.json("catalogue", "invite", "Bus ferry")["invitation"]
        ferry.run("join", invitation, *addresses())
        home = Home(ferry.home, "node")
        settings = ship(mqtt=mqtt_at(claim_port()))
        write_settings(home, replace(read_settings(home, NodeSettings), ship=settings))
        ferry.start()
        ferry.until_logged("Its own API")
        assert "NOT CONNECTED" in next(s for s in ferry.text("status").split("\n") if "MQTT" in s)

        file = tmp_path / "hull.json"
        file.write_bytes(encoded([reading(1), reading(2), {"roll": "\x1b[2J"}, reading(3)]))
        done = ferry.run("ship", "post", "shm", file, status=2)
        assert "Stored 3 messages" in done.stdout and "Message 3" in done.stderr
        last = ferry.json("ship", "history", "shm", "--last=2")
        assert [each["message"]["roll"] for each in last] == [2, 3]
        aside = ferry.text("ship", "set-aside")
        assert "roll" in aside and "\x1b" not in aside
        assert "--yes" in ferry.error("ship", "flush")
        assert "Voyage 2 has begun" in ferry.text("ship", "flush", "--yes", "--next=Home")
        assert "Home" in ferry.text("ship", "voyages")
