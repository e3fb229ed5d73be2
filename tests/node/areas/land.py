"""Two provinces side by side. One has a county, a town of its own name, and a town's namesake."""

from tests.formats.areas.files import geojson, record, square


def level(*areas):
    return geojson(
        *(record({"code": code, "name": name}, square(*at)) for code, name, *at in areas)
    )


PROVINCES = level(("01", "Girona", 2, 42, 1), ("02", "Lleida", 1, 42, 1))
COUNTIES = level(("01", "Alt Empordà", 2.5, 42.25, 0.5))
TOWNS = level(
    ("01001", "la Jonquera", 2.8, 42.4, 0.1),
    ("01002", "Girona", 2.1, 42.1, 0.1),
    ("01003", "Sant Pau", 2.6, 42.3, 0.1),
    ("01004", "l'Escala de Girona", 2.3, 42.1, 0.1),
    ("02001", "Sant Pau", 1.5, 42.5, 0.1),
)
