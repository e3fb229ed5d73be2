"""Enveloped XML signatures, for receivers that know nothing of the federation's own keys."""

from datetime import datetime

import msgspec

from talaia.formats.cap.documents import FoundAlert
from talaia.formats.cap.model import NAMESPACE, SIGNATURE_NAMESPACE
from talaia.formats.cap.reading import Reading, read_found
from talaia.formats.cap.writing import serialise
from talaia.formats.errors import FormatError
from talaia.formats.xml_tree import parse_xml

_SIGNATURE = f"{{{SIGNATURE_NAMESPACE}}}Signature"


class BadSignature(FormatError):
    """The alert is not what the holder of the certificate signed."""


def sign_alert(data: bytes, key_pem: bytes, certificate_pem: bytes) -> bytes:
    """Sign what `write_alert` gave, with an RSA or elliptic-curve key and SHA-256."""
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ec, rsa
    from cryptography.hazmat.primitives.serialization import load_pem_private_key
    from signxml.algorithms import CanonicalizationMethod, SignatureMethod
    from signxml.signer import XMLSigner

    root = parse_xml(data)
    if root.tag != f"{{{NAMESPACE}}}alert" or root.find(_SIGNATURE) is not None:
        raise FormatError("only a bare, unsigned CAP 1.2 alert can be signed")
    try:
        key = load_pem_private_key(key_pem, password=None)
        chain = x509.load_pem_x509_certificates(certificate_pem)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise FormatError(
            "signing needs a PEM key without a password, and its certificate"
        ) from None
    if not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise FormatError("an XML signature needs an RSA or ECDSA key")
    if chain[0].public_key() != key.public_key():
        raise FormatError("the certificate does not belong to the signing key")
    is_rsa = isinstance(key, rsa.RSAPrivateKey)
    signer = XMLSigner(
        signature_algorithm=SignatureMethod.RSA_SHA256 if is_rsa else SignatureMethod.ECDSA_SHA256,
        # The exclusive form keeps the signature good inside a feed or an envelope.
        c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
    )
    return serialise(signer.sign(root, key=key, cert=chain))


def verify_alert(data: bytes, certificate_pem: bytes, *, at: datetime | None = None) -> Reading:
    """The alert, if all of it is signed by this certificate's key.

    The caller's choice of certificate is the trust: no authority is asked, and its dates count
    only if `at` is given.
    """
    from cryptography import x509
    from signxml.verifier import SignatureConfiguration, XMLVerifier

    try:
        certificate = x509.load_pem_x509_certificate(certificate_pem)
    except ValueError:
        raise FormatError("the certificate is not in PEM form") from None
    root = parse_xml(data)
    signature = root.find(_SIGNATURE)
    if signature is None:
        raise BadSignature("the alert is not signed")
    if [each.get("URI") for each in signature.iterfind("{*}SignedInfo/{*}Reference")] != [""]:
        raise BadSignature("the signature does not cover the whole alert")
    expected = SignatureConfiguration(
        location="./", verification_time=at or certificate.not_valid_before_utc
    )
    try:
        result = XMLVerifier().verify(root, x509_cert=certificate, expect_config=expected)
    except Exception as error:
        # On a malformed signature signxml lets out whatever lxml, base64 or its own code raises.
        raise BadSignature(f"the signature is not good: {str(error)[:200]}") from None
    # Only what was signed is read, so nothing can be slipped in beside it.
    signed = None if isinstance(result, list) else result.signed_xml
    if signed is None:
        raise BadSignature("the signature does not cover the whole alert")
    return msgspec.structs.replace(read_found(FoundAlert(signed, data), []), signed=True)
