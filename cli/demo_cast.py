"""The organisations in the demo."""

from typing import NamedTuple


class Member(NamedTuple):
    id: str
    folder: str
    description: str
    country: str
    discipline: str
    listens: bool = True
    language: str = ""


CATALANS = Member("Bombers de Catalunya", "catalans", "a Catalan fire brigade", "ES", "fire")
FRENCH = Member("SDIS 66", "french", "a French fire brigade", "FR", "fire", language="fr")
POLICE = Member("Gendarmerie", "police", "a French police force", "FR", "police")
FERRY = Member("Ferry Tramuntana", "ferry", "a ferry at sea", "ES", "maritime", listens=False)
RESCUE = Member("MRCC Empordà", "rescue", "a maritime rescue centre", "ES", "sar")

CAST = (CATALANS, FRENCH, POLICE, FERRY, RESCUE)

SHIP: dict[str, object] = {"name": "Tramuntana", "mmsi": 224000001, "call_sign": "EATR"}
# The account of the ferry's master.
MASTER = "Master"
