"""Chapter: a catalogue starts, and five organisations join it."""

import asyncio

from talaia.catalogue.settings import create_catalogue
from talaia.cli.demo_cast import CAST, FERRY, SHIP, Member
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.cli.ship_command import make_a_ship
from talaia.client import CatalogueClient, NodeClient
from talaia.node.joining import join
from talaia.node.settings import NO_LISTENER
from talaia.wire.home import Home


async def play(stage: Stage, narrator: Narrator) -> None:
    with narrator.step(
        "A catalogue starts",
        "It can relay encrypted files between units that cannot reach each other. "
        "Here the relay is switched off, so whatever arrives has gone straight from its owner.",
    ):
        home = Home(stage.catalogue_home, "catalogue")
        create_catalogue(home, stage.free_address(), stage.free_address())
        catalogue = await stage.start(home.folder, CatalogueClient)
        await catalogue.switch_relay(False)
        status = await catalogue.status()
        require(not status.relay, "The relay is still on.")
        narrator.checked(f"It answers at {status.catalogue}, with the relay off.")

    with narrator.step(
        "Five organisations join",
        "Each gets a one-time invitation that states its country and discipline, "
        "makes its own key and starts its own node.",
    ):
        for member in CAST:
            await _join(stage, catalogue, member)
        nodes = await asyncio.gather(*(stage.start(stage.home(m), NodeClient) for m in CAST))
        stage.nodes = dict(zip(CAST, nodes, strict=True))
        for member, node in stage.nodes.items():
            await _await_introductions(member, node)
            narrator.checked(f"{member.id}, {member.description}, is connected.")


async def _join(stage: Stage, catalogue: CatalogueClient, member: Member) -> None:
    attributes = {"country": [member.country], "discipline": [member.discipline]}
    issued = await catalogue.invite(member.id, attributes)
    listen = stage.free_address() if member.listens else NO_LISTENER
    home = Home(stage.home(member), "node")
    await join(
        home, issued.invitation, listen=listen, api=stage.free_address(), language=member.language
    )
    if member is FERRY:
        make_a_ship(home, SHIP)


async def _await_introductions(member: Member, node: NodeClient) -> None:
    async def knows_everyone() -> bool:
        return (await node.status()).connected and len(await node.units()) == len(CAST)

    await until(knows_everyone, f"{member.id} had not connected to the catalogue")
