import os

import pytest

from talaia.catalogue.server import running_catalogue
from talaia.catalogue.settings import CatalogueSettings, create_catalogue
from talaia.wire.addresses import Endpoint
from talaia.wire.errors import BadRequest, BadSettings, Conflict
from talaia.wire.home import Home
from talaia.wire.settings import parse_size, read_settings, write_settings

TEXT = '# Àger\napi = "127.0.0.1:7411"\nlisten = "127.0.0.1:7410"\napi_certificate = "Àger.pem"\n'
SETTINGS = CatalogueSettings(
    api="127.0.0.1:7411", listen="127.0.0.1:7410", api_certificate="Àger.pem"
)


def read(content, folder):
    home = Home(folder, "catalogue")
    home.settings_file.write_bytes(content)
    return read_settings(home, CatalogueSettings)


@pytest.mark.parametrize(
    "content",
    [
        *map(TEXT.encode, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("listen", "\n\n\tListen").encode(),
    ],
    ids=range(9),
)
def test_settings_are_read_as_editors_save_them(content, tmp_path):
    assert read(content, tmp_path) == SETTINGS


@pytest.mark.parametrize(
    "content, cause",
    [
        (TEXT.removeprefix("# Àger").encode("cp1252"), "line 4.*UTF-8"),
        (TEXT.replace('"', "”").encode(), "line 2"),
        (TEXT.replace("api_cert", "cert").encode(), "unknown field `certificate`"),
        (TEXT.replace(":7410", "").encode(), "not HOST:PORT"),
        (f"{TEXT}requests_per_second = 0".encode(), "requests_per_second"),
        (f'{TEXT}API = "127.0.0.1:1"'.encode(), "`api` is given twice"),
        (f'{TEXT}url = "http://example.org"'.encode(), "not a server's URL"),
        (b"", "missing required field"),
    ],
    ids=range(8),
)
def test_unusable_settings_name_the_file_and_the_cause(content, cause, tmp_path):
    with pytest.raises(BadSettings, match=f"catalogue.toml.*{cause}"):
        read(content, tmp_path)


def test_written_settings_read_back_and_explain_each_key(tmp_path):
    home = Home(tmp_path, "catalogue")
    settings = CatalogueSettings(api="[::1]:1", listen="[::1]:2", api_certificate='C:\\"é🔥\x7f\n')
    write_settings(home, settings)
    assert read_settings(home, CatalogueSettings) == settings
    blocks = home.settings_file.read_text("utf-8").split("\n\n")[1:]
    assert [block[0] for block in blocks] == ["#"] * len(settings.__struct_fields__)


@pytest.mark.parametrize(
    "text, size",
    [("", None), ("7", 7), ("50 MB", 50e6), ("1.5GiB", 1.5 * 2**30), ("2 Mbit/s", 250_000)],
)
def test_sizes_are_read_with_their_units(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("text", ["50 Mb", "1,000 kB", "-1", "1e9", "MB", "9" * 400])
def test_an_ambiguous_size_is_refused(text):
    with pytest.raises(BadSettings):
        parse_size(text)


@pytest.mark.parametrize(
    "text", ["", "7410", ":7410", "host:", "host:65536", "host:0000001234567", "host:٣", "a b:1"]
)
def test_a_malformed_endpoint_is_refused(text):
    with pytest.raises(BadSettings):
        Endpoint.parse(text)


@pytest.mark.parametrize(
    "url",
    [
        *["example.org", "http://example.org", "https://", "https://example.org:0"],
        *["https://example.org/x", "https://a@example.org", "https://:b@example.org"],
        *["https://[::1", "https://[::1%\x1b<b>]", "https://example.org:99999"],
    ],
)
def test_only_a_bare_https_url_names_a_server(url):
    with pytest.raises(BadRequest):
        Endpoint.of_url(url)


@pytest.mark.parametrize(
    "options", [{"listen": "x"}, {"url": "x"}, {"database": "x"}, {"api": "127.0.0.1:7410"}]
)
def test_a_catalogue_that_could_not_be_made_can_be_made_again(options, tmp_path):
    home = Home(tmp_path / "home", "catalogue")
    with pytest.raises((BadSettings, BadRequest)):
        create_catalogue(home, **{"listen": "127.0.0.1:7410"} | options)
    create_catalogue(home)
    seed = home.read_seed()
    with pytest.raises(BadSettings, match="already a catalogue"):
        create_catalogue(home)
    assert home.read_seed() == seed


@pytest.fixture
def lax_umask():
    before = os.umask(0)
    yield
    os.umask(before)


async def test_a_home_is_private_whatever_the_umask(lax_umask, federation):
    for server in (federation.catalogue, await federation.add("Ferry 1")):
        home = server.home
        paths = [home.folder, *filter(os.path.isfile, home.folder.iterdir())]
        assert home.file("key") in paths and home.file("db-wal") in paths
        assert [path.name for path in paths if path.stat().st_mode & 0o077] == []


async def test_doctor_finds_a_key_that_others_can_read(federation):
    async def failed():
        findings = await federation.catalogue.api.doctor()
        return [finding.check for finding in findings if finding.state == "failed"]

    assert await failed() == []
    federation.catalogue.home.file("key").chmod(0o644)
    assert await failed() == ["key"]


async def test_a_server_that_cannot_start_says_why(federation, tmp_path):
    running, home = federation.catalogue, Home(tmp_path / "second", "catalogue")
    create_catalogue(home)

    async def start(home, **addresses):
        async with running_catalogue(home, **addresses):
            pass

    with pytest.raises(Conflict, match="is running"):
        await start(running.home)
    with pytest.raises(Conflict, match=f"Cannot listen on 127.0.0.1:{running.port}"):
        await start(home, listen=f"127.0.0.1:{running.port}")
    with pytest.raises(BadSettings, match="port"):
        await start(home, api="127.0.0.1:0")
    home.file("key").write_text("damaged")
    with pytest.raises(BadSettings, match="damaged"):
        await start(home)
    assert (await running.api.status()).units == 0
