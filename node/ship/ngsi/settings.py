"""The settings of the context broker."""

import re
from typing import Annotated

import msgspec
from msgspec import Meta

from talaia.wire.errors import BadSettings


class NgsiSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    weather_provider: Annotated[
        str, Meta(max_length=200, description="The `dataProvider` of a forecast that names none.")
    ] = "DANAOS API"
    notify_hosts: Annotated[
        list[str],
        Meta(description="The only hosts to which a subscription may send. Empty: any."),
    ] = []

    def check(self) -> None:
        for host in self.notify_hosts:
            if not re.fullmatch(r"[\w.-]+|[0-9A-Fa-f]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*", host):
                raise BadSettings(f"{host!r} is not a host. Write it like ops.example.org.")
