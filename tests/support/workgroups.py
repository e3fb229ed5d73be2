"""Forming workgroups among a test's nodes."""

from tests.support.waiting import eventually


async def convene(convener, *others, name=""):
    """A workgroup that all these nodes have joined, as far as the convener knows."""
    group = (await convener.api.create_workgroup(name)).id
    await convener.api.invite_to_workgroup(group, [node.unit for node in others])
    for node in others:
        await join(node, group)

    async def members():
        return len((await convener.api.workgroup(group)).members)

    await eventually(members, 1 + len(others))
    return group


async def join(node, group):
    async def is_invited():
        return group in [summary.id for summary in await node.api.workgroups()]

    await eventually(is_invited)
    await node.api.accept_workgroup(group)


async def scenario(node, group):
    return (await node.api.workgroup(group)).scenario
