"""Chapter: a unit that nobody can connect to still receives and shares."""

import io

from talaia.cli.demo_cast import CATALANS, FERRY
from talaia.cli.demo_narrator import PATIENCE_S, Narrator, require
from talaia.cli.demo_stage import Stage

_NOTICE = b"Exercise. Aircraft are scooping water in the Gulf of Roses. Keep two miles off.\n"
_REPLY = b"Exercise. Altering course. Smoke seen over Cap de Creus.\n"


async def play(stage: Stage, narrator: Narrator) -> None:
    catalans, ferry = stage.nodes[CATALANS], stage.nodes[FERRY]

    with narrator.step(
        "The ferry takes part with no address of its own",
        "On a satellite link it can call out, but nobody can call in. "
        "The Catalans share a notice with it alone, and it shares a report with them.",
    ):
        require(not (await ferry.status()).addresses, "The ferry has an inbound address.")
        narrator.checked("The ferry has no inbound address.")

        await ferry.subscribe("Notice", stage.inbox(FERRY))
        notice = await catalans.publish(
            _NOTICE, "Catalonia/Roses/Notice", [FERRY.id], filename="notice.txt"
        )
        arrived = await stage.arrival(FERRY, notice)
        require(arrived.read_bytes() == _NOTICE, "The notice was changed on its way.")
        narrator.checked(f"{arrived.name} is in its folder, byte for byte.")

        report = await ferry.publish(_REPLY, "Roses/Sighting", [CATALANS.id], filename="report.txt")
        fetched = io.BytesIO()
        await catalans.fetch(report.id, fetched, wait_s=PATIENCE_S)
        require(fetched.getvalue() == _REPLY, "The report was changed on its way.")
        narrator.checked("The Catalans fetched its report: asked to, the ferry called them.")
