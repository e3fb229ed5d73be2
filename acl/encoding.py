"""How bytes are spelled inside tokens and JSON."""

import base64
import hashlib


def to_text(raw: bytes) -> str:
    """URL-safe base64 without padding."""
    return base64.urlsafe_b64encode(raw).rstrip(b"=").decode()


def from_text(text: str) -> bytes:
    """The reverse of `to_text`. Raises ValueError for any other spelling of the same bytes."""
    raw = base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))
    if to_text(raw) != text:
        raise ValueError("not canonical base64url")
    return raw


def short_hash(purpose: str, *parts: str, length: int) -> str:
    """Lower-case base32 of a SHA-256, safe in a URL, a file name and a command line."""
    digest = hashlib.sha256("\0".join((purpose, *parts)).encode()).digest()
    # Encoding is slower than hashing, and five bytes give eight characters.
    return base64.b32encode(digest[: (length + 7) // 8 * 5]).decode().lower()[:length]
