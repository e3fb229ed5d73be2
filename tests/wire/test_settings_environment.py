from asyncio import to_thread

import pytest

from talaia.catalogue.settings import CatalogueSettings
from talaia.cli.provisioning import provision
from talaia.node.settings import NodeSettings
from talaia.wire.errors import BadSettings
from talaia.wire.home import Home
from talaia.wire.settings import read_settings
from talaia.wire.settings_environment import Given, variables

BLANK = NodeSettings(catalogue=["https://localhost"], listen="127.0.0.1:2", api="127.0.0.1:1")
SHIP = {"SHIP_NAME": "Ferry", "SHIP_MMSI": "002240001"}


def of_node(**given):
    return {f"TALAIA_NODE_{name}": str(value) for name, value in given.items()}


def settings(before=BLANK, **given):
    return Given(of_node(**given), "node", NodeSettings).over(before)


@pytest.mark.parametrize("server", [("node", NodeSettings), ("catalogue", CatalogueSettings)])
def test_no_two_settings_share_a_variable(server):
    names = [name for name, _ in variables(*server)]
    assert len(set(names)) == len(names) > 8


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_each_kind_of_value_is_read(tmp_path, encoding):
    (secret := tmp_path / "secret").write_bytes(" a $ecret ç\r\n".encode(encoding))

    read = settings(
        **SHIP,
        DISPLAY_NAME="112",
        ADVERTISE="https://a.example:1, https://[::1]:2,",
        SHIP_COMMAND_RESCUE_CENTRES='["Palma, MRCC"]',
        SHIP_BUS_BRIDGE_BROKERS="false",
        SHIP_BUS_KEEP_DAYS="0.5",
        SHIP_BUS_KEEP_DAYS_BY_TOPIC="{shm = 2}",
        SHIP_BUS_MQTT_PASSWORD_FILE=secret,
        SHIP_BUS_MQTT_CA_FILE="ca.pem",
    )

    bus = read.ship.bus
    assert (read.display_name, read.ship.mmsi) == ("112", 2240001)
    assert read.advertise == ["https://a.example:1", "https://[::1]:2"]
    assert list(read.ship.command.rescue_centres) == ["Palma, MRCC"]
    assert (bus.bridge_brokers, bus.keep_days, bus.keep_days_by_topic) == (False, 0.5, {"shm": 2})
    assert (bus.mqtt.password, bus.mqtt.ca_file) == (" a $ecret ç", "ca.pem")


def test_an_empty_variable_gives_the_default_and_a_missing_one_changes_nothing():
    before = settings(LANGUAGE="fr", LOG_LEVEL="debug")
    after = settings(before, LOG_LEVEL="", API="", SHIP_CALL_SIGN="")
    assert (after.language, after.log_level, after.api, after.ship) == (
        "fr",
        "info",
        BLANK.api,
        None,
    )


@pytest.mark.parametrize(
    ("given", "saying"),
    [
        ({"LOG_LEVLE": "debug"}, "Did you mean TALAIA_NODE_LOG_LEVEL?"),
        ({"LOG_FORMAT": "xml"}, "log_format"),
        ({"REQUESTS_PER_SECOND": "many"}, "requests_per_second"),
        ({"SHIP_NAME": "Ferry"}, "mmsi"),
        ({"API": "7421"}, "HOST:PORT"),
        ({"CONSOLE_HOSTS": "[a"}, "TOML"),
        ({"DISPLAY_NAME": "\udce9"}, "UTF-8"),
        ({"DATABASE_FILE": "/no/such/file"}, "No such file"),
        ({"DATABASE_FILE": "/dev/null"}, "is empty"),
        ({"DATABASE": "", "DATABASE_FILE": "file"}, "Keep one"),
    ],
)
def test_a_slip_is_named(given, saying):
    with pytest.raises(BadSettings) as refusal:
        settings(**given)
    assert saying in str(refusal.value)


async def test_a_slip_does_not_spend_the_invitation_and_later_starts_only_adjust(
    federation, tmp_path
):
    home = Home(tmp_path / "new", "node")
    invited = {"TALAIA_INVITATION": (await federation.catalogue.api.invite("Ferry", {})).invitation}
    for environment, saying in (({}, "TALAIA_INVITATION"), (invited | of_node(API=1), "HOST:PORT")):
        with pytest.raises(BadSettings, match=saying):
            provision(home, environment)

    assert await to_thread(provision, home, invited | of_node(**SHIP)) == "Joined as Ferry"
    first, key = read_settings(home, NodeSettings), home.read_seed()
    home.settings_file.write_text(edited := home.settings_file.read_text() + "# Mine\n")
    assert provision(home, invited | of_node(**SHIP)) is None
    assert home.settings_file.read_text() == edited
    assert provision(home, of_node(LANGUAGE="el")).startswith("Changed")
    with pytest.raises(BadSettings, match="leave the data behind"):
        provision(home, of_node(DATABASE="postgresql://talaia@localhost/empty"))

    changed = read_settings(home, NodeSettings)
    assert (changed.language, changed.ship, changed.api) == ("el", first.ship, first.api)
    assert first.api.startswith("127.0.0.1:") and first.listen.startswith("127.0.0.1:")
    assert home.read_seed() == key
