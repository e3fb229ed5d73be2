"""Chapter: the French subscribe, the Catalans publish, and the file crosses the border."""

import hashlib
import json
import math
import time

from talaia.cli.demo_cast import CATALANS, FRENCH, POLICE
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.cli.text import listed, size

PATTERN = "Scenario/Fire/Wind speed{50-100}/Catalonia"
NAME = "Spain/Catalonia/Girona/Scenario/Forest fire/Windspeed=72"
RULE = "country=FR/discipline=fire"


def perimeter() -> bytes:
    """An invented fire near the border, drawn out southwards by the wind, as GeoJSON."""
    ring = []
    for degrees in range(0, 360, 3):
        angle = math.radians(degrees)
        reach = 1 + 0.2 * math.sin(5 * angle) + 0.1 * math.cos(11 * angle)
        east, north = 0.02 * reach * math.cos(angle), 0.04 * reach * math.sin(angle)
        ring.append([round(2.89 + east, 6), round(42.39 + north, 6)])
    feature = {
        "type": "Feature",
        "properties": {"title": "La Jonquera fire perimeter (exercise)"},
        "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
    }
    return json.dumps(feature).encode()


async def play(stage: Stage, narrator: Narrator) -> None:
    catalans = stage.nodes[CATALANS]

    with narrator.step(
        "The French subscribe",
        "They want every fire in Catalonia with a wind of 50 to 100 km/h, delivered to a folder. "
        "The police subscribe too, to everything.",
    ):
        for member, pattern in ((FRENCH, PATTERN), (POLICE, "/")):
            subscription = await stage.nodes[member].subscribe(pattern, stage.inbox(member))
            require(subscription.state == "subscribed", "The catalogue did not take it.")
            narrator.checked(f"{member.id} subscribed to {pattern}")

    with narrator.step(
        "The Catalans publish a fire perimeter",
        f"They name it {NAME} and let only French fire brigades read it: {RULE}.",
    ):
        content, started = perimeter(), time.monotonic()
        product = await catalans.publish(content, NAME, [RULE], filename="perimeter.geojson")
        stage.products["perimeter"] = product
        arrived = await stage.arrival(FRENCH, product)
        elapsed_ms = (time.monotonic() - started) * 1000
        narrator.checked(
            f"Published as {product.id} ({size(product.size)}), for {listed(product.readers)}."
        )
        narrator.checked(f"{arrived.name} was in the French folder {elapsed_ms:.0f} ms later.")
        sent, got = (hashlib.sha256(data).hexdigest() for data in (content, arrived.read_bytes()))
        require(got == sent, f"The French file has the SHA-256 {got}, and not {sent}.")
        narrator.checked(f"It has the same SHA-256: {got}")

        async def is_logged() -> bool:
            log = await catalans.fetch_log(product.id)
            return any((entry.unit, entry.event) == (FRENCH.id, "fetched") for entry in log)

        await until(is_logged, "The Catalans' log did not show the French fetch")
        narrator.checked(f"The Catalans' own log shows that {FRENCH.id} fetched it from them.")
