"""Chapter: the owner sees who has the perimeter."""

from talaia.cli.demo_cast import CATALANS, FRENCH
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.cli.text import listed, moment
from talaia.wire.api.products import Recipient


async def play(stage: Stage, narrator: Narrator) -> None:
    product = stage.products["perimeter"]

    with narrator.step(
        "The Catalans see who has the perimeter",
        "A French officer acknowledges it. The owner's view shows who may read it, "
        "who has fetched it, and who has seen it.",
    ):
        await stage.nodes[FRENCH].acknowledge(product.id)

        async def acknowledged_view() -> list[Recipient] | None:
            view = await stage.nodes[CATALANS].distribution(product.id)
            return view if any(reader.state == "acknowledged" for reader in view) else None

        view = await until(acknowledged_view, "The acknowledgement had not reached the Catalans")
        units = [reader.unit for reader in view]
        require(units == [FRENCH.id], f"The readers are {listed(units)}, not the French alone.")
        narrator.checked(
            f"{FRENCH.id} fetched it at {moment(view[0].fetched_at)} "
            f"and acknowledged it at {moment(view[0].acknowledged_at)}."
        )
        narrator.checked("Nobody else may read it, so nobody is missing.")
