"""The settings of evacuation guidance."""

import msgspec


class EvacuationSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    def check(self) -> None:
        pass
