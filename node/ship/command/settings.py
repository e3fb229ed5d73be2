"""The settings of the coordinator and of what goes ashore."""

import msgspec


class CommandSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    def check(self) -> None:
        pass
