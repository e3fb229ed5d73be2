import asyncio
import contextlib
import ssl
from datetime import UTC, datetime

import aiohttp
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from talaia.acl.keys import Key
from talaia.catalogue.settings import CatalogueSettings
from talaia.client import CatalogueClient
from talaia.wire import tls
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import BadSettings, Unreachable
from talaia.wire.home import Home
from talaia.wire.local_api import LocalApi
from talaia.wire.metrics import Metrics
from tests.wire.callers import Caller

KEY = Key.generate()


@contextlib.asynccontextmanager
async def serving(context):
    loop = asyncio.get_running_loop()
    server = await loop.create_server(asyncio.Protocol, "127.0.0.1", 0, ssl=context)
    with contextlib.closing(server):
        yield f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}"


def context_signed_by(key, years, folder):
    own = ec.generate_private_key(ec.SECP256R1())
    issuer = x509.load_pem_x509_certificate(tls.trust_anchor(KEY.public).encode()).subject
    subject = x509.Name.from_rfc4514_string("CN=elsewhere.invalid")
    dates = (datetime(year, 1, 1, tzinfo=UTC) for year in years)
    certificate = x509.CertificateBuilder(issuer, subject, own.public_key(), 1, *dates).sign(
        ed25519.Ed25519PrivateKey.from_private_bytes(key.seed), None
    )
    pem = serialization.Encoding.PEM
    private = own.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    # An impostor would add an anchor of its own making to the chain.
    chain = certificate.public_bytes(pem) + tls.trust_anchor(key.public).encode()
    (folder / "server.pem").write_bytes(chain + private)
    return tls.load_server_context(folder / "server.pem")


@pytest.mark.parametrize("years", [(1990, 1991), (2900, 2901)])
async def test_no_date_or_host_name_breaks_a_link(years, tmp_path):
    async with serving(context_signed_by(KEY, years, tmp_path)) as url:
        connection = await dial_addresses([url], KEY.public)
        assert connection.transport.get_extra_info("ssl_object").version() == "TLSv1.3"
        connection.abort()


async def test_a_server_with_another_key_is_refused(tmp_path):
    async with serving(context_signed_by(Key.generate(), (2020, 2900), tmp_path)) as url:
        with pytest.raises(Unreachable, match="another key"):
            await dial_addresses([url], KEY.public)


async def test_a_caller_refuses_tls_1_2(tmp_path):
    context = context_signed_by(KEY, (2020, 2900), tmp_path)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    async with serving(context) as url:
        with pytest.raises(Unreachable):
            await dial_addresses([url], KEY.public)


async def test_both_servers_answer_peers_by_tls_1_3_only(federation):
    for server in (federation.catalogue, await federation.add("Ferry 1")):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        assert await Caller(server.port, context).ok("GET", "/healthz") == {}
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        for older in (context, None):
            with pytest.raises(aiohttp.ClientError):
                await Caller(server.port, older).send("GET", "/healthz")


async def test_a_strict_ordinary_client_can_check_the_catalogue(federation):
    catalogue = federation.catalogue
    context = ssl.create_default_context(cadata=tls.trust_anchor(catalogue.key.public))
    # The default from Python 3.13 on.
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    assert await Caller(catalogue.port, context).ok("GET", "/readyz") == {}


@pytest.mark.parametrize(
    "api, scheme",
    [
        *[(api, "http") for api in ("127.0.0.1:1", "127.8.8.8:1", "[::1]:1", "localhost:1")],
        *[(api, "https") for api in ("0.0.0.0:1", "[::]:1", "192.0.2.1:1", "localhost.invalid:1")],
    ],
)
def test_the_local_api_is_plain_only_on_loopback(api, scheme, tmp_path):
    home = Home(tmp_path, "catalogue")
    home.write_seed(bytes(32))
    settings = CatalogueSettings(api=api, listen="127.0.0.1:2")
    assert LocalApi(home, settings, None, Metrics()).url.startswith(f"{scheme}://")


async def test_a_local_api_with_a_certificate_speaks_only_tls(federation):
    catalogue = federation.catalogue
    (catalogue.home.folder / "own.pem").write_bytes(tls.self_signed_pem(["127.0.0.1"]))
    catalogue.configure(api_certificate="own.pem")
    await catalogue.restart()

    async with CatalogueClient.for_home(catalogue.home.folder) as client:
        assert (await client.status()).api == f"https://127.0.0.1:{catalogue.api_port}"
    with pytest.raises(aiohttp.ClientError):
        await Caller.of_api(catalogue).send("GET", "/api/v1/status")


async def test_an_unusable_certificate_stops_the_server_and_never_falls_back(federation):
    catalogue = federation.catalogue
    await catalogue.stop()
    for name in ("missing.pem", "catalogue.toml"):
        catalogue.configure(api_certificate=name)
        with pytest.raises(BadSettings, match=name):
            await catalogue.start()
