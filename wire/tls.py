"""TLS 1.3 in which a server's identity is its Ed25519 key.

A server signs its own certificate with that key. A caller builds a trust anchor around the key it
expects, so the handshake itself fails for anyone else. Names and dates are never looked at.
"""

import hashlib
import ssl
import tempfile
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from talaia.acl.encoding import from_text
from talaia.acl.keys import Key
from talaia.wire.addresses import as_ip
from talaia.wire.errors import BadSettings

# OpenSSL's X509_V_FLAG_NO_CHECK_TIME, which the ssl module passes on but does not name.
_NO_CHECK_TIME = 0x200000
_PEM = serialization.Encoding.PEM
_ISSUER = "Talaia identity"
_ALWAYS = (datetime(2020, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, tzinfo=UTC))
# Strict clients, such as Python's from 3.13, insist on this and on key identifiers.
_SIGNS_CERTIFICATES = x509.KeyUsage(
    digital_signature=False,
    content_commitment=False,
    key_encipherment=False,
    data_encipherment=False,
    key_agreement=False,
    key_cert_sign=True,
    crl_sign=False,
    encipher_only=False,
    decipher_only=False,
)


def server_context(key: Key, hosts: Iterable[str], scratch: Path) -> ssl.SSLContext:
    """`hosts` go into the certificate only so that curl can check it too."""
    identity = ed25519.Ed25519PrivateKey.from_private_bytes(key.seed)
    signed_by = x509.AuthorityKeyIdentifier.from_issuer_public_key(identity.public_key())
    tls_key = ec.generate_private_key(ec.SECP256R1())
    certificate = (
        _draft("Talaia server", _ISSUER, tls_key.public_key(), _ALWAYS)
        .add_extension(_alternative_names(hosts), critical=False)
        .add_extension(signed_by, critical=False)
        .sign(identity, None)
    )
    # The ssl module loads keys only from a file.
    with tempfile.NamedTemporaryFile(dir=scratch, prefix=".tls-") as handle:
        handle.write(certificate.public_bytes(_PEM) + _private_pem(tls_key))
        handle.flush()
        context = load_server_context(Path(handle.name))
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    # Sessions are never resumed, so tickets would only cost bytes on a thin link.
    context.num_tickets = 0
    return context


def trust_anchor(public_key: str) -> str:
    """A PEM certificate that makes a TLS client trust this identity and nothing else."""
    identity = ed25519.Ed25519PublicKey.from_public_bytes(from_text(public_key))
    # An anchor's own signature is never checked, so any key can make it.
    anchor = (
        _draft(_ISSUER, _ISSUER, identity, _ALWAYS)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(_SIGNS_CERTIFICATES, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(identity), critical=False)
        .sign(ed25519.Ed25519PrivateKey.generate(), None)
    )
    return anchor.public_bytes(_PEM).decode()


@lru_cache(maxsize=4096)
def pinned_context(public_key: str) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.check_hostname = False
    context.verify_flags |= _NO_CHECK_TIME
    context.load_verify_locations(cadata=trust_anchor(public_key))
    return context


def self_signed_pem(hosts: Iterable[str]) -> bytes:
    """A certificate and key for a local API. Browsers do not accept Ed25519 signatures."""
    tls_key = ec.generate_private_key(ec.SECP256R1())
    now = datetime.now(UTC)
    validity = (now - timedelta(days=1), now + timedelta(days=3650))
    certificate = (
        _draft("Talaia", "Talaia", tls_key.public_key(), validity)
        .add_extension(_alternative_names(hosts), critical=False)
        .sign(tls_key, hashes.SHA256())
    )
    return certificate.public_bytes(_PEM) + _private_pem(tls_key)


def load_server_context(pem_file: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(pem_file, password=b"")
    except OSError as error:
        raise BadSettings(
            f"{pem_file} does not hold a certificate and its unencrypted key: {error}."
        ) from error
    return context


def certificate_sha256(pem_file: Path) -> str:
    certificate = x509.load_pem_x509_certificates(pem_file.read_bytes())[0]
    return hashlib.sha256(certificate.public_bytes(serialization.Encoding.DER)).hexdigest()


def _draft(
    subject: str,
    issuer: str,
    public_key: ec.EllipticCurvePublicKey | ed25519.Ed25519PublicKey,
    validity: tuple[datetime, datetime],
) -> x509.CertificateBuilder:
    def named(text: str) -> x509.Name:
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    return x509.CertificateBuilder(
        named(issuer), named(subject), public_key, x509.random_serial_number(), *validity
    )


def _alternative_names(hosts: Iterable[str]) -> x509.SubjectAlternativeName:
    return x509.SubjectAlternativeName(
        x509.IPAddress(address) if (address := as_ip(host)) else x509.DNSName(host)
        for host in dict.fromkeys([*hosts, "localhost"])
    )


def _private_pem(key: ec.EllipticCurvePrivateKey) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
