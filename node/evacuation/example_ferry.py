"""An invented ferry with invented passengers, to try things on."""

from importlib.resources import files

PLAN_NAME, MANIFEST_NAME = "ferry.json", "people.csv"


def example_file(name: str) -> bytes:
    return files(__package__).joinpath("example", name).read_bytes()
