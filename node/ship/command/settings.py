"""The settings of the coordinator and of what goes ashore."""

from typing import Annotated

import msgspec
from msgspec import Meta, field

from talaia.wire.errors import BadSettings

RESCUE_SERVICES = tuple(
    f"discipline={name}"
    for name in ("sar", "rescue", "search and rescue", "coastguard", "coast guard")
)


class CommandSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    rescue_centres: Annotated[
        list[str], Meta(description="Who gets a mayday: units' IDs, or rules for their attributes.")
    ] = field(default_factory=lambda: list(RESCUE_SERVICES))
    report_every_s: Annotated[
        float,
        Meta(ge=0, le=3600, description="The least time between changes to a mayday's scenario."),
    ] = 10
    heartbeat_s: Annotated[
        float,
        Meta(ge=0, le=3600, description="The time between heartbeat requests. 0: send none."),
    ] = 30
    silent_after_s: Annotated[
        float,
        Meta(gt=0, le=86_400, description="A component that says nothing for this long is silent."),
    ] = 90
    components: Annotated[
        dict[str, str],
        Meta(
            description="The components that must answer, each with its kind: bracelet, pameas, "
            "camera, shm, sst, dss, srap, vdes, vrg or other. Others are noted once they answer."
        ),
    ] = {}

    def check(self) -> None:
        from talaia.acl.errors import BadRule
        from talaia.acl.rules import checked_rules
        from talaia.formats.ship.modes import MODES

        try:
            checked_rules(self.rescue_centres)
        except BadRule as error:
            raise BadSettings(f"`rescue_centres`: {error}") from error
        if self.silent_after_s <= self.heartbeat_s:
            raise BadSettings("`silent_after_s` must be longer than `heartbeat_s`.")
        for component, kind in self.components.items():
            if kind not in MODES:
                raise BadSettings(
                    f"The kind of the component {component!r} is {kind!r}. "
                    f"Choose from {', '.join(MODES)}."
                )
