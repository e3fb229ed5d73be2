import re
import textwrap
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from talaia.formats import FormatError, cap
from tests.formats.cap.samples import SENT, alert, assert_valid, draft
from tests.support.shared import shared_data


def identity(key):
    name = x509.Name.from_rfc4514_string("CN=Bombers")
    start, end = datetime(2020, 1, 1, tzinfo=UTC), datetime(2021, 1, 1, tzinfo=UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, start, end)
    pem = serialization.Encoding.PEM
    return (
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
        builder.sign(key, hashes.SHA256()).public_bytes(pem),
    )


KEY, CERTIFICATE = identity(ec.generate_private_key(ec.SECP256R1()))
OTHER_KEY, OTHER_CERTIFICATE = identity(rsa.generate_private_key(65537, 2048))
ALERT = alert(instruction="One\r\nTwo & <three>")
SIGNED = cap.sign_alert(cap.write_alert(ALERT), KEY, CERTIFICATE)


@pytest.mark.parametrize(
    "pair", [(KEY, CERTIFICATE), (OTHER_KEY, OTHER_CERTIFICATE)], ids=["ec", "rsa"]
)
def test_a_signed_alert_is_valid_cap_and_verifies(pair):
    signed = cap.sign_alert(cap.write_alert(ALERT), *pair)
    assert_valid(signed)
    assert cap.verify_alert(signed, pair[1]) == cap.read_alert(signed)
    assert cap.read_alert(signed).alert == ALERT


@pytest.mark.parametrize(
    "data, certificate",
    [
        (SIGNED.replace(b">Actual<", b">Test<"), CERTIFICATE),
        (SIGNED.replace(b"</alert>", b"<note>x</note></alert>"), CERTIFICATE),
        (SIGNED.replace(b'URI=""', b'URI="#part"'), CERTIFICATE),
        (re.sub(rb"(<ds:SignatureValue>)[^<]*", rb"\1", SIGNED), CERTIFICATE),
        (SIGNED, OTHER_CERTIFICATE),
        (cap.write_alert(ALERT), CERTIFICATE),
    ],
    ids=["changed", "added to", "partly covered", "emptied", "another signer", "unsigned"],
)
def test_anything_else_does_not_verify(data, certificate):
    with pytest.raises(cap.BadSignature):
        cap.verify_alert(data, certificate)


def test_the_dates_of_a_certificate_count_when_asked():
    with pytest.raises(cap.BadSignature):
        cap.verify_alert(SIGNED, CERTIFICATE, at=SENT)


def test_a_key_must_match_its_certificate():
    with pytest.raises(FormatError, match="does not belong"):
        cap.sign_alert(cap.write_alert(ALERT), KEY, OTHER_CERTIFICATE)


def test_a_signature_made_by_other_software_verifies():
    data = shared_data("cap", "us-ipaws-local-area-emergency.xml").read_bytes()
    body = "".join(re.search("X509Certificate>([^<]+)", data.decode())[1].split())
    lines = ["-----BEGIN CERTIFICATE-----", *textwrap.wrap(body, 64), "-----END CERTIFICATE-----"]
    assert cap.verify_alert(data, "\n".join(lines).encode()).alert == cap.read_alert(data).alert


def feed_of(documents, **options):
    items = [cap.FeedItem(data, f"https://example.org/{n}.xml") for n, data in enumerate(documents)]
    return cap.write_feed(
        items,
        url="https://example.org/feed",
        title="A & B\x00",
        author="B",
        updated=SENT,
        **options,
    )


def test_a_feed_shows_public_alerts_only_and_the_newest_first():
    alerts = [
        alert("old"),
        alert("secret", scope="Private", addresses="SDIS66"),
        alert("secret", scope="Restricted", restriction="Police"),
        alert("secret", status="Draft"),
        cap.build_alert(draft("new", event="Flood"), SENT + timedelta(hours=1)),
    ]
    data = feed_of(map(cap.write_alert, alerts), language="fr", embed=True)
    feed = cap.read_feed(data)
    assert b"secret" not in data
    assert (feed.title, feed.warnings) == ("A & B", [])
    assert [entry.link[-5:] for entry in feed.entries] == ["4.xml", "0.xml"]
    assert feed.entries[0].title.startswith("Alerte inondation")


def test_a_signature_survives_being_embedded_in_a_feed():
    (entry,) = cap.read_feed(feed_of([SIGNED], embed=True)).entries
    assert cap.verify_alert(entry.readings[0].data, CERTIFICATE).alert == ALERT
