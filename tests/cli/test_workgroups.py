import json

import pytest

from tests.cli.support import wait_for

OWNER, READER = "Bombers de Catalunya", "SDIS 66"


@pytest.fixture(scope="module")
def group(shared):
    """Each test uses fields of its own."""
    id = shared.owner.json("workgroup", "create", "Catalonia/La Jonquera/Forest fire")["id"]
    shared.owner.run("workgroup", "invite", id, READER)
    wait_for(lambda: id in shared.reader.text("status"))
    shared.reader.run("workgroup", "accept", id[:8].lower())
    return id


def test_members_share_a_scenario_and_a_chat(owner, reader, group):
    reader.run("workgroup", "set", group, "Temperature", "-5")
    reader.run("workgroup", "set", group, "Command post", "Mairie")
    reader.run("translate", "field", group, "Command post", "ca", "Ajuntament")
    reader.run("workgroup", "say", group, "-5 degrees at the pass")

    [line] = wait_for(lambda: owner.json("workgroup", "chat", group))
    assert (line["unit"], line["text"]) == (READER, "-5 degrees at the pass")
    shown = owner.json("workgroup", "show", group)
    assert [shown[key] for key in ("members", "scenario", "conflicts", "closed")] == [
        [OWNER, READER],
        {"Temperature": -5, "Command post": "Mairie"},
        {},
        False,
    ]
    in_catalan = owner.text("workgroup", "show", group, "--language=ca")
    assert "Ajuntament (Mairie)" in in_catalan and "Temperatura (Temperature)" in in_catalan


def test_a_feature_comes_from_a_file_as_qgis_saves_it(owner, group, tmp_path):
    file, point = tmp_path / "front.geojson", {"type": "Point", "coordinates": [2.87, 42.42]}

    def save(system):
        features = [{"type": "Feature", "properties": {"name": "Pertús"}, "geometry": point}]
        crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{system}"}}
        collection = {"type": "FeatureCollection", "crs": crs, "features": features}
        file.write_text(json.dumps(collection, ensure_ascii=False), "utf-16")
        return "workgroup", "feature", group, "front", file

    assert "WGS 84" in owner.error(*save("EPSG::25831"))
    feature = owner.json(*save("OGC:1.3:CRS84"), "--kind=road block")["features"]["front"]

    assert feature["geometry"] == point
    assert feature["properties"] == {"name": "Pertús", "kind": "road block"}
    assert "had no 'feature:frnot'" in owner.text("workgroup", "unset", group, "feature:frnot")


def test_errors_are_one_line_with_the_right_status(reader, group):
    assert "Casualties" in reader.error("workgroup", "set", group, "Casualties", "many")
    assert "like fr" in reader.error("translate", "term", "Flood", "german", "Hochwasser")
    assert "convener" in reader.error("workgroup", "close", group, status=1)
    assert "workgroup list" in reader.error("workgroup", "show", "0000", status=1)


def test_removing_and_closing(owner, catalogue):
    id = owner.json("workgroup", "create", "Flood")["id"]
    owner.run("workgroup", "invite", id, READER)

    assert owner.json("workgroup", "remove", id, READER)["former"] == {READER: "removed"}
    assert owner.json("workgroup", "close", id)["closed"] is True
    assert "read-only" in owner.error("workgroup", "set", id, "x", "1", status=1)
    wait_for(lambda: {g["WG"]: g["closed"] for g in catalogue.json("catalogue", "workgroups")}[id])


def test_a_request_for_assistance_is_noticed_and_answered(owner, reader):
    asked = owner.json("assistance", "ask", "4 tankers", "--by=2099-07-01", "--to=country=FR")
    assert asked["by"].startswith("2099-07-01T23:59")

    wait_for(lambda: "4 tankers" in reader.text("status"))
    reader.run("assistance", "offer", asked["id"], "2 tankers")

    wait_for(lambda: "2 tankers" in owner.text("assistance", "show", asked["id"]))
    assert "contry=FR" in reader.run("assistance", "allow", "everyone", "contry=FR").stderr
