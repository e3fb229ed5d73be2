"""What can be told from the files in compose/ without running them."""

import configparser
import re
import shlex
import shutil
import subprocess
import tomllib

import pytest

from talaia.catalogue.settings import CatalogueSettings
from talaia.cli.root import talaia
from talaia.node.settings import NodeSettings
from talaia.wire.settings_environment import Given
from tests.cli.support import TALAIA
from tests.compose import files
from tests.compose.files import COMPOSE, ROOT, SET_UPS
from tests.support.shared import unavailable

NEEDED = {
    "node": {"TALAIA_INVITATION": "talaia1.x"},
    "catalogue": {"ADDRESS": "catalogue.example.org"},
    "ship": {
        "TALAIA_INVITATION": "talaia1.x",
        "TALAIA_NODE_SHIP_NAME": "Ferry",
        "TALAIA_NODE_SHIP_MMSI": "224000001",
    },
}
each_set_up = pytest.mark.parametrize("set_up", SET_UPS)


@each_set_up
def test_the_example_asks_for_all_that_is_needed_and_gives_no_value(set_up):
    assert files.env_file(set_up) == dict.fromkeys(NEEDED[set_up], "")
    for name in NEEDED[set_up]:
        with pytest.raises(files.Unset, match=name):
            files.services(set_up, NEEDED[set_up] | {name: ""})


@each_set_up
def test_nothing_is_published_beyond_loopback_and_no_password_is_given(set_up):
    services = files.services(set_up, NEEDED[set_up]).values()

    ports = [port for service in services for port in service.get("ports", ())]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
    for service in services:
        for name, value in service.get("environment", {}).items():
            assert "PASSWORD" not in name or name.endswith("_FILE")
            assert not re.search("://[^/]*:[^/]*@", value)


@each_set_up
def test_every_line_of_the_example_can_be_switched_on(set_up):
    variables = files.env_file(set_up, uncommented=True, **NEEDED[set_up])
    used = re.findall(r"\$\{(\w+)", (COMPOSE / set_up / "compose.yaml").read_text())
    services = files.services(set_up, variables)

    assert set(used) - set(variables) <= {"TALAIA_NODE_LOG_FORMAT", "TALAIA_CATALOGUE_LOG_FORMAT"}
    assert [name for name in variables if name not in used and "TALAIA_" not in name] == []
    if set_up == "catalogue":
        given = variables | services["replica-1"]["environment"]
        Given(given, "catalogue", CatalogueSettings).over(CatalogueSettings(listen="", api=""))
    else:
        given = variables | services["node"]["environment"]
        given.pop("TALAIA_NODE_SHIP_BUS_MQTT_PASSWORD_FILE", None)
        blank = NodeSettings(catalogue=["https://localhost"], listen="", api="")
        Given(given, "node", NodeSettings).over(blank)


def test_the_image_gets_every_package_and_its_pins():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    let_in = {rule[1:] for rule in rules if rule.startswith("!")}
    packages = set(project["tool"]["setuptools"]["package-dir"].values())
    dockerfile = (COMPOSE / "Dockerfile").read_text()

    assert rules[1] == "*" and all((ROOT / name).exists() for name in let_in)
    assert let_in >= packages | {"pyproject.toml", "constraints.txt", "README.md", "LICENSE"}
    assert "--constraint constraints.txt" in dockerfile
    extras = set(project["project"]["optional-dependencies"]) - {"test", "lint"}
    assert set(re.search(r"'\.\[(.*)\]'", dockerfile)[1].split(",")) == extras


@pytest.mark.parametrize("kind", ["node", "catalogue"])
def test_systemd_accepts_the_unit_and_the_command_accepts_its_arguments(kind, tmp_path):
    if not shutil.which("systemd-analyze"):
        unavailable("systemd-analyze is not installed")
    text = (COMPOSE / "systemd" / f"talaia-{kind}.service").read_text()
    (unit := tmp_path / "talaia.service").write_text(text.replace("/opt/talaia/bin/talaia", TALAIA))

    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)

    assert (done.returncode, [x for x in done.stderr.splitlines() if "talaia" in x]) == (0, [])
    (parsed := configparser.ConfigParser()).read_string(text)
    _, *words, option = shlex.split(parsed["Service"]["ExecStart"])
    command = talaia
    for word in words:
        command = command.get_command(None, word)
    assert any(option in parameter.opts for parameter in command.params)
