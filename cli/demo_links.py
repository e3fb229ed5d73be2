"""The links with which the demo's audience enters each console."""

from talaia.cli.demo_narrator import Narrator
from talaia.cli.demo_stage import Stage
from talaia.client import CatalogueClient
from talaia.wire.tokens import HOME_ADMIN

# The demo is often left running while people read about it.
_LINK_HOURS = 12


async def show_sign_in_links(stage: Stage, narrator: Narrator) -> dict[str, str]:
    """Print a link for each unit and for the catalogue, and return them by name."""
    links = {
        member.id: (await node.sign_in_link(HOME_ADMIN, _LINK_HOURS * 60)).url
        for member, node in stage.nodes.items()
    }
    async with CatalogueClient.for_home(stage.catalogue_home) as catalogue:
        links["The catalogue"] = (await catalogue.sign_in_link(HOME_ADMIN, _LINK_HOURS * 60)).url
    narrator.write(
        "",
        f"Open their consoles in a browser. Each link works once, within {_LINK_HOURS} hours.",
        "",
        *(line for name, url in links.items() for line in (f"{name}:", f"  {url}")),
    )
    return links
