import json
import sys


def test_the_example_is_offered_found_and_called(owner, reader, pytestconfig, tmp_path):
    file = pytestconfig.rootpath / "examples/fire-spread/service.toml"
    id, saved = owner.json("service", "offer", file)["id"], tmp_path / "spread.geojson"
    place = ("longitude=2.87", "latitude=42.42")

    assert [found["id"] for found in reader.json("service", "find", "Simulation/Fire")] == [id]
    assert "wind_speed" in reader.error("service", "call", id, *place)
    run = reader.json("service", "call", id, *place, "wind_speed=40", "wind_from=090", "-o", saved)

    assert (run["state"], run["parameters"]["wind_from"]) == ("done", 90)
    assert len(json.loads(saved.read_text())["features"]) == 3


def test_a_misspelt_limit_and_a_failed_run_are_errors(owner, tmp_path):
    file, command = tmp_path / "service.toml", json.dumps([sys.executable, "-c", "exit(3)"])
    definition = f'name = "Failing"\nto = []\ncommand = {command}\n'
    file.write_text(definition + 'parameters.x = { type = "number", maximum = 5 }')
    assert "maximum" in owner.error("service", "offer", file)

    file.write_text(definition)
    id = owner.json("service", "offer", file)["id"]

    failed = owner.run("service", "call", id, "--wait=60", status=1)
    assert failed.stderr.splitlines()[-1].startswith("Error: The run has no result. Its command")
