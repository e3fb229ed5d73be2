import json

from tests.cli.support import error_of, talaia, wait_for
from tests.node.alerts.support import IN_FRENCH, PICTURE, foreign
from tests.support.ports import claim_port
from tests.support.shared import shared_data


def test_a_file_is_read_without_a_home(tmp_path):
    home = {"TALAIA_HOME": str(tmp_path / "home")}
    real = shared_data("cap", "th-tmd-heavy-rain-buddhist-year.xml")
    broken = tmp_path / "broken.xml"
    broken.write_bytes(real.read_bytes()[:400])

    facts = json.loads(talaia("alert", "read", real, "--json", env=home).stdout)

    assert {"identifier", "sender", "sent", "status", "msgType", "scope"} <= set(facts)
    assert {"language", "event"} <= set(facts["info"][0])
    assert any("Buddhist" in warning for warning in facts["warnings"])
    assert "line " in error_of("alert", "read", broken, env=home)
    assert not (tmp_path / "home").exists()


def test_an_alert_is_written_approved_acknowledged_and_cancelled(owner, reader, tmp_path):
    owner.run("account", "set", "Alert operator", "--role=operator")
    as_operator = ("--token", owner.json("token", "--account=Alert operator")["token"])
    (tmp_path / "map.png").write_bytes(PICTURE)
    place = ("--circle", "42.42,2.87 5", "--place", "La Jonquera")
    draft = owner.json("alert", "draft", "--event=Incendi forestal", *place, *as_operator)
    id = draft["id"]
    assert "severity" in owner.error("alert", "dispatch", id)

    coded = ("--severity=Severe", "--certainty=Observed", "--urgency=Immediate", "--scope=Public")
    rest = ("--response=Evacuate", "--onset=now", "--expires=6h", "--to=SDIS 66")
    assert "units: SDIS 66" in owner.text("alert", "set", id, *coded, *rest)
    owner.run("alert", "attach", id, tmp_path / "map.png")
    assert IN_FRENCH in owner.text("alert", "preview", id)
    assert "An approver sends it" in owner.text("alert", "dispatch", id, *as_operator)
    assert owner.json("alert", "approve", id)["state"] == "active"

    wait_for(lambda: id in reader.text("alert", "list", "--json"))
    assert IN_FRENCH in reader.text("alert", "show", id, "--language=fr")
    reader.run("alert", "ack", id)
    wait_for(lambda: "acknowledged" in owner.text("alert", "deliveries", id))
    assert reader.text("alert", "export", id, "--file=map.png", text=False) == PICTURE
    reader.run("alert", "export", id, "--format=compact", "-o", tmp_path / "frame")
    assert (
        IN_FRENCH
        in talaia("alert", "read", tmp_path / "frame", "--compact", "--language=fr").stdout
    )

    assert owner.json("alert", "cancel", id)["references"] == [id]


def test_importing_and_administering(owner, tmp_path):
    (tmp_path / "alert.xml").write_bytes(foreign("CLI-1"))
    (tmp_path / "password").write_text("s3cr3t\n")
    (imported,) = owner.json("alert", "import", tmp_path / "alert.xml")
    assert (imported["identifier"], imported["state"]) == ("CLI-1", "active")

    url = f"smtp://127.0.0.1:{claim_port()}"
    login = ("--user=ops", "--password-file", tmp_path / "password", "--from=ops@example.org")
    channel = owner.json("alert", "add-channel", "mail", url, *login)
    assert channel["has_password"] and "s3cr3t" not in repr(channel)
    assert "a@example.org" in owner.text("alert", "subscribers", "mail", "--add=a@example.org")
    owner.run("alert", "remove-channel", "mail")

    added = owner.run("alert", "add-feed", "meteo", url.replace("smtp", "http"))
    assert "cannot be reached" in added.stderr
    owner.run("alert", "remove-feed", "meteo")
