"""A server's Ed25519 key, and what it signs and unseals.

Signed text is `base64url(JSON body) + "." + base64url(signature)`. The signature covers a label
that names the kind of message and then the body's bytes, so one kind can never pass for another.
"""

from typing import ClassVar, Self, TypeVar

import msgspec
from nacl.exceptions import CryptoError
from nacl.public import SealedBox
from nacl.signing import SigningKey, VerifyKey

from talaia.acl.encoding import from_text, to_text
from talaia.acl.errors import Forged


class Signable(msgspec.Struct, frozen=True):
    """A kind of signed message. Each has its own versioned label."""

    LABEL: ClassVar[bytes]


S = TypeVar("S", bound=Signable)


class Key:
    """A private key. Its `public` half, as text, is a server's identity."""

    def __init__(self, seed: bytes) -> None:
        self.seed = seed
        self._signing = SigningKey(seed)
        self.public = to_text(bytes(self._signing.verify_key))

    @classmethod
    def generate(cls) -> Self:
        return cls(bytes(SigningKey.generate()))

    def sign(self, message: Signable) -> str:
        body = msgspec.json.encode(message)
        signature = self._signing.sign(message.LABEL + b"\0" + body).signature
        return f"{to_text(body)}.{to_text(signature)}"

    def unseal(self, sealed: str) -> bytes:
        try:
            return SealedBox(self._signing.to_curve25519_private_key()).decrypt(from_text(sealed))
        except (CryptoError, ValueError) as error:
            raise Forged("it was not sealed to this unit's current key") from error


def seal(plain: bytes, public_key: str) -> str:
    """Encrypt so that only the holder of `public_key` can read."""
    try:
        recipient = VerifyKey(from_text(public_key)).to_curve25519_public_key()
    except (CryptoError, ValueError) as error:
        raise Forged("nothing can be sealed to this key") from error
    return to_text(SealedBox(recipient).encrypt(plain))


def verify(signed: str, kind: type[S], *public_keys: str) -> S:
    """The message, if one of the keys signed it as this kind. The bytes are checked first."""
    body, signature = _split(signed)
    for public_key in public_keys:
        try:
            VerifyKey(from_text(public_key)).verify(kind.LABEL + b"\0" + body, signature)
        except (CryptoError, ValueError):
            continue
        return _parse(body, kind)
    raise Forged(f"the signature on the {kind.__name__} is not valid")


def peek(signed: str, kind: type[S]) -> S:
    """The message, unverified: to learn whose key to check, or to reread one checked before."""
    return _parse(_split(signed)[0], kind)


def _split(signed: str) -> tuple[bytes, bytes]:
    try:
        body, signature = signed.split(".")
        return from_text(body), from_text(signature)
    except ValueError as error:
        raise Forged("the signed text is damaged") from error


def _parse(body: bytes, kind: type[S]) -> S:
    try:
        return msgspec.json.decode(body, type=kind)
    except (ValueError, RecursionError) as error:
        raise Forged(f"the {kind.__name__} is malformed: {error}") from error
