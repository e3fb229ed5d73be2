"""Chapter: the files that the person running the demo has brought."""

import asyncio
import filecmp

from talaia.cli.demo_cast import CATALANS, FRENCH
from talaia.cli.demo_narrator import Narrator, require
from talaia.cli.demo_stage import Stage
from talaia.cli.progress import ProgressBar
from talaia.cli.text import plain, size


async def play(stage: Stage, narrator: Narrator) -> None:
    if not stage.files:
        return
    with narrator.step(
        "Your own files cross too",
        "The Catalans publish each one to the French. None of them leaves this machine.",
    ):
        await stage.nodes[FRENCH].subscribe("Your files", stage.inbox(FRENCH))
        for number, file in enumerate(stage.files, 1):
            # By number, since two files may have one name, and a file's name may be anything.
            name = f"Your files/File {number}"
            with ProgressBar() as bar:
                product = await stage.nodes[CATALANS].publish(file, name, [FRENCH.id], progress=bar)
            arrived = await stage.arrival(FRENCH, product)
            is_same = await asyncio.to_thread(filecmp.cmp, file, arrived, shallow=False)
            require(is_same, f"What arrived differs from {file}. Is it still being written?")
            narrator.checked(
                plain(f"{file} ({size(product.size)}) arrived as {arrived.name}, byte for byte.")
            )
