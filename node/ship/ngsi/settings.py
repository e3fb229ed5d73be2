"""The settings of the context broker."""

import msgspec


class NgsiSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    def check(self) -> None:
        pass
