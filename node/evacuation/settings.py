"""The settings of evacuation guidance."""

import re
from typing import Annotated

import msgspec
from msgspec import Meta

from talaia.wire.errors import BadSettings


class EvacuationSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    phone_url: Annotated[
        str,
        Meta(
            max_length=200,
            description="The address at which phones aboard reach this node, for boarding cards.",
        ),
    ] = ""

    def check(self) -> None:
        if self.phone_url and not re.fullmatch(r"https?://[^\s/?#@]+/?", self.phone_url):
            raise BadSettings("Write `phone_url` like https://ferry.example:8443, without a path.")
