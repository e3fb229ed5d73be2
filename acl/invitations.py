"""An invitation: the one line of text that lets a new node find, recognise and join a catalogue."""

import re
from typing import ClassVar

from talaia.acl.errors import Forged
from talaia.acl.keys import Key, Signable, peek, verify

PREFIX = "talaia1."


class Invitation(Signable, frozen=True):
    LABEL: ClassVar[bytes] = b"talaia/invitation/v1"

    federation: str
    url: str
    unit: str
    secret: str


class JoinRequest(Signable, frozen=True):
    """Signed by the new key, to show that the joiner holds it."""

    LABEL: ClassVar[bytes] = b"talaia/join/v1"

    federation: str
    secret: str
    key: str


def write_invitation(catalogue_key: Key, url: str, unit: str, secret: str) -> str:
    return PREFIX + catalogue_key.sign(Invitation(catalogue_key.public, url, unit, secret))


def read_invitation(text: str) -> Invitation:
    # Mail programs wrap and quote long lines, and people copy the punctuation around them too.
    signed = re.sub(r"[^A-Za-z0-9_.-]", "", text).strip(".")
    if not signed.startswith(PREFIX):
        raise Forged(f"An invitation starts with {PREFIX!r}. Paste the whole of it.")
    signed = signed.removeprefix(PREFIX)
    try:
        return verify(signed, Invitation, peek(signed, Invitation).federation)
    except Forged as error:
        raise Forged("The invitation is damaged or cut short. Paste the whole of it.") from error
