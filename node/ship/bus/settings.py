"""The settings of the ship's data bus."""

import msgspec


class BusSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    def check(self) -> None:
        pass
