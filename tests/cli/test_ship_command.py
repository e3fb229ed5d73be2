"""From a joined node to a mayday, with the real command."""

import tomllib

from tests.cli.support import Sites, addresses


def test_a_node_becomes_a_ship_runs_aground_and_calls(catalogue, owner, tmp_path):
    assert "talaia ship init" in owner.error("ship", "status", status=1)
    with Sites(tmp_path) as sites:
        ferry = sites.site("ferry", "serve")
        init = ("ship", "init", 'Mar "de" Roses', "--rescue-centre", "Bombers de Catalunya")
        assert "talaia join" in ferry.error(*init, "--mmsi", "224000001")
        invitation = catalogue.json("catalogue", "invite", "Ferry of the master")["invitation"]
        ferry.run("join", invitation, addresses()[1], "--listen=none")
        [file] = ferry.home.glob("*.toml")
        own = f"# Ask Núria before changing this.\n{file.read_text()}# No line end here"
        file.write_bytes(own.replace("\n", "\r\n").encode("utf-16"))

        assert "nine digits" in ferry.error(*init, "--mmsi", "2240")
        ferry.run(*init, "--mmsi", "024 000 001")
        assert file.read_text().startswith(own)
        assert tomllib.loads(file.read_text())["ship"]["name"] == 'Mar "de" Roses'
        assert "already the ship" in ferry.error(*init, "--mmsi", "224000002", status=1)

        ferry.start()
        ferry.until_logged("Connected to the catalogue")
        ferry.run("ship", "simulate", "--seconds=0.2", "--bracelets=5", "--stuck=SST", "--exit")
        ferry.run("ship", "declare", "Assessment", "--emergency=grounding")
        shown = ferry.text("ship", "status")
        for part in ("MMSI 024000001", "1, assessment, grounding", "aground", "PREPARED"):
            assert part in shown
        assert "Nothing was sent" in ferry.error("ship", "mayday", "send", "--position=42")
        # What the simulator prepares goes as a drill.
        sent = ferry.text("ship", "mayday", "send", "--injured=6", "--position=42 30N 3 15E")
        for part in ("IN FORCE, DRILL", "Injured: 6", "42°30.00'N", "Bombers de Catalunya"):
            assert part in sent
        assert ferry.json("ship", "mayday", "cancel")["mayday"]["state"] == "cancelled"
        assert {each["acknowledged_by"] for each in ferry.json("ship", "alarms", "--ack-all")} == {
            "admin"
        }
        assert "--personal" in ferry.error("ship", "share", "pameas-person", "--to=everyone")
        ferry.run("ship", "report", "-o", tmp_path / "voyage.pdf")
        assert (tmp_path / "voyage.pdf").read_bytes().startswith(b"%PDF")

        real = tmp_path / "position.json"
        real.write_text('{"user_id": 24000001, "latitude": 1, "longitude": 2}')
        ferry.run("ship", "post", "ais-position", real)
        assert "real positions" in ferry.error("ship", "simulate", status=1)
