"""Puts a page of results together from the listings, as one reader may see them."""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec
from aiohttp import web

from talaia.acl.rules import Reader, decide, parse_rule
from talaia.catalogue.publications.audiences import Audience
from talaia.wire.protocol.publications import Page
from talaia.wire.roster import Roster


class EncodedPage(NamedTuple):
    body: bytes

    def response(self) -> web.Response:
        return web.Response(body=self.body, content_type="application/json")

    def decoded(self) -> Page:
        return msgspec.json.decode(self.body, type=Page)


class PageWriter:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._version = -1
        # For each owner: the key that gives its addresses, or None while it is suspended.
        self._addresses: dict[str, bytes | None] = {}

    def write(
        self, listings: Iterable[tuple[Audience, bytes]], reader: Reader, cursor: str | None
    ) -> EncodedPage:
        """Access is decided again here, so the bitmaps alone never show anything."""
        if self._version != self._roster.version:
            self._version, self._addresses = self._roster.version, {}
        addresses, parts = self._addresses, [b'{"publications":[']
        # Most of a page shares a few lists of rules, whoever the owners are.
        endings: dict[tuple[str, ...], bytes | None] = {}
        for (owner, rules), opening in listings:
            if owner not in addresses:
                addresses[owner] = self._addresses_of(owner)
            if owner == reader.unit:
                ending: bytes | None = b',"AccessRights":%b},' % msgspec.json.encode(rules)
            elif rules in endings:
                ending = endings[rules]
            else:
                ending = _ending(owner, rules, reader)
                if not any(parse_rule(rule).workgroups for rule in rules):
                    endings[rules] = ending
            if ending is not None and (reach := addresses[owner]) is not None:
                parts += (opening, reach, ending)
        parts[-1] = parts[-1].removesuffix(b",")
        parts.append(b'],"next":"%b"}\n' % cursor.encode() if cursor else b"]}\n")
        return EncodedPage(b"".join(parts))

    def _addresses_of(self, owner: str) -> bytes | None:
        if self._roster.directory.active_card(owner) is None:
            return None
        addresses = self._roster.contact(owner).addresses
        return b',"addresses":%b' % msgspec.json.encode(addresses) if addresses else b""


def _ending(owner: str, rules: tuple[str, ...], reader: Reader) -> bytes | None:
    grant = decide(owner, rules, reader)
    if grant is None:
        return None
    return b',"roles":%b},' % msgspec.json.encode(grant.roles) if grant.roles else b"},"
