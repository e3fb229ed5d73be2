"""Seeded publications and queries, as skewed as a real federation's.

A few hazards, regions and owners have most of the products. Queries are drawn from products, so
they ask most for what there is most of.
"""

import random
from datetime import date, timedelta
from itertools import accumulate
from typing import NamedTuple

HAZARDS = [
    *("Forest fire", "Flood", "Flash flood", "Landslide", "Windstorm", "Urban fire", "Heat wave"),
    *("Thunderstorm", "Earthquake", "Coastal flood", "Oil spill", "Avalanche", "Drought"),
]
REGIONS = [f"Province {number}" for number in range(100)]
COUNTRIES = ["ES", "FR", "IT", "GR", "PT", "DE", "HR", "MT"]
DISCIPLINES = ["fire", "police", "medical", "civil protection", "sar"]
SENSORS = ["S2", "S1", "MODIS", "TerraSAR-X", "Pléiades"]
EXTENTS = ["Burned area", "Flood extent", "Fire hot spots", "Landslide extent"]
RESULTS = ["Flame length", "Rate of spread", "Water depth", "Water velocity", "Flame intensity"]
FIRST_DAY, DAYS = date(2021, 1, 1), 1825


class Unit(NamedTuple):
    id: str
    country: str
    discipline: str

    def rules_that_admit(self):
        both = f"country={self.country}/discipline={self.discipline}"
        return ["everyone", self.id, f"country={self.country}", both, f"{both}/role=commander"]


class Product(NamedTuple):
    owner: Unit
    name: str
    rules: list
    bbox: tuple | None
    # Its kind, hazard and region, and the values that queries ask about.
    labels: tuple
    windspeed: float | None
    day: date


class Query(NamedTuple):
    reader: Unit
    labels: tuple
    field: str
    low: object
    high: object

    @property
    def pattern(self):
        return f"{'/'.join(self.labels)}/{self.field}{{{self.low}..{self.high}}}"


def skewed(rng, choices):
    """Draws by Zipf's law: the second choice comes half as often as the first."""
    weights = list(accumulate(1 / rank for rank in range(1, len(choices) + 1)))
    return lambda: rng.choices(choices, cum_weights=weights)[0]


def some_units(count):
    rng = random.Random(1)
    country, discipline = skewed(rng, COUNTRIES), skewed(rng, DISCIPLINES)
    return [Unit(f"Unit {number:04}", country(), discipline()) for number in range(count)]


def some_products(units, count, seed=2):
    rng = random.Random(seed)
    kinds = ["Simulation", "Sensor data", "Scenario", "EO data"]
    draws = [skewed(rng, choices) for choices in (kinds, HAZARDS, REGIONS)]
    some_unit = skewed(rng, units)
    for number in range(count):
        labels, owner = tuple(draw() for draw in draws), some_unit()
        day = FIRST_DAY + timedelta(rng.randrange(DAYS))
        windspeed = None if labels[0] == "EO data" else round(rng.weibullvariate(35, 2), 1)
        west, south = round(rng.uniform(-9, 28), 3), round(rng.uniform(35, 52), 3)
        bbox = (west, south, west + 0.25, south + 0.25) if windspeed is None else None
        name = "/".join(
            [
                *labels,
                f"Municipality {rng.randrange(8000)}",
                f"Date={day}",
                *([] if windspeed is None else [f"Windspeed={windspeed}"]),
                _details(rng, labels[0], number),
            ]
        )
        yield Product(owner, name, _rules(rng, owner, some_unit), bbox, labels, windspeed, day)


def some_queries(units, count, seed=3):
    rng = random.Random(seed)
    for product in some_products(units, count, seed):
        kind, hazard, region = product.labels
        # Some ask by the broader term.
        labels = (
            kind,
            "Fire" if hazard.endswith(" fire") and rng.random() < 0.5 else hazard,
            region,
        )
        if product.windspeed is None:
            last = product.day + timedelta(rng.randint(30, 730))
            yield Query(rng.choice(units), labels, "Date", product.day, last)
        else:
            low = rng.randint(0, 50)
            yield Query(rng.choice(units), labels, "Windspeed", low, low + rng.randint(10, 50))


def _details(rng, kind, number):
    clock = f"Timestamp={rng.randrange(24):02}:{rng.randrange(60):02}:00"
    if kind == "Simulation":
        return f"{rng.choice(RESULTS)}/Number of hours={rng.randint(1, 48)}/Simulation ID=s{number}"
    if kind == "Sensor data":
        return f"Station=st{rng.randrange(5000)}/Temperature={rng.randint(-10, 42)}/{clock}"
    if kind == "Scenario":
        status = "Actual" if rng.random() < 0.8 else "Exercise"
        return f"Status={status}/Casualties={int(rng.expovariate(0.5))}/Scenario ID=c{number}"
    return f"{rng.choice(SENSORS)}/{rng.choice(EXTENTS)}/Tiles=T{rng.randrange(900)}/{clock}"


def _rules(rng, owner, some_unit):
    everyone, _, country, colleagues, commanders = owner.rules_that_admit()
    named = sorted({some_unit().id for _ in range(rng.randint(1, 3))})
    options = [[everyone], [country], [colleagues], [colleagues, *named], named, [commanders], []]
    return rng.choices(options, [30, 25, 15, 10, 10, 5, 5])[0]
