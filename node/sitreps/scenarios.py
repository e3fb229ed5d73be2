"""A workgroup's scenario in the form from which reports are made."""

from talaia.formats import edxl
from talaia.naming import decode
from talaia.wire.api.workgroups import Workgroup
from talaia.wire.scenario_fields import FEATURE, LINK, TRANSLATION


def scenario_of(group: Workgroup, *, translated: bool = False) -> edxl.Scenario:
    """With `translated`, a field has its members' translation into the language of the view."""
    fields = dict(group.scenario)
    if translated:
        fields |= {key: group.localised[key].value for key in fields if key in group.translations}
    return edxl.Scenario(
        name=" / ".join(decode(element) for element in group.name.split("/") if element),
        fields=fields,
        features=group.features,
        links=group.links,
        conflicts={
            key.removeprefix(FEATURE): [edxl.Rival(one.unit, one.value) for one in candidates]
            for key, candidates in group.conflicts.items()
            if not key.startswith((LINK, TRANSLATION))
        },
        members=group.members,
    )
