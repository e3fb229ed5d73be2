"""Chapter: neither the police nor the catalogue gets the perimeter."""

from pathlib import Path

from talaia.cli.demo_cast import CATALANS, FRENCH, POLICE
from talaia.cli.demo_narrator import CheckFailed, Narrator, require, until
from talaia.cli.demo_perimeter import perimeter
from talaia.cli.demo_stage import Stage
from talaia.wire.errors import NotFound

# Longer than a coordinate, since the catalogue rightly knows the corners of the footprint.
_PIECE_BYTES = 32


async def play(stage: Stage, narrator: Narrator) -> None:
    product, police = stage.products["perimeter"], stage.nodes[POLICE]

    with narrator.step(
        "The police try to read it",
        "They are French, but not a fire brigade. Suppose that someone has told them its ID.",
    ):
        require((await stage.nodes[FRENCH].query()).products, "Even the French cannot find it.")
        require(not (await police.query()).products, "The police can find the perimeter.")
        narrator.checked("A search for everything shows it to the French, and not to them.")
        try:
            await police.fetch(product.id)
        except NotFound:
            narrator.checked("Asking by ID, they are told that there is no such product.")
        else:
            raise CheckFailed("The police fetched the perimeter.")

        async def is_logged() -> bool:
            log = await stage.nodes[CATALANS].fetch_log(product.id)
            return any((entry.unit, entry.event) == (POLICE.id, "refused") for entry in log)

        await until(is_logged, "The Catalans' log did not show the refusal")
        require(not any(stage.inbox(POLICE).iterdir()), "The police's folder is not empty.")
        narrator.checked("The Catalans' node refused them itself, and their folder is empty.")

    with narrator.step(
        "The catalogue holds none of it",
        f"The perimeter is cut into pieces of {_PIECE_BYTES} bytes, "
        "and every file in the catalogue's home is searched for each.",
    ):
        content = perimeter()
        starts = range(0, len(content) - _PIECE_BYTES + 1, _PIECE_BYTES)
        pieces = [content[start : start + _PIECE_BYTES] for start in starts]
        leaked = _count_found(pieces, stage.catalogue_home)
        require(not leaked, f"The catalogue's home holds {leaked} pieces of the perimeter.")
        control = _count_found(pieces, stage.home(FRENCH))
        require(control == len(pieces), "The search misses pieces even in the French home.")
        narrator.checked(f"None is there. The same search finds all {control} in the French home.")


def _count_found(pieces: list[bytes], folder: Path) -> int:
    held = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    return sum(piece in held for piece in pieces)
