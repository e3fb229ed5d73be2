"""The fixed words of a printed report."""

import tomllib
from functools import cache
from importlib import resources

from talaia.formats.edxl.terms import LANGUAGES


def heading(key: str, language: str) -> str:
    return all_headings()[key][LANGUAGES.index(language)]


@cache
def all_headings() -> dict[str, list[str]]:
    return tomllib.loads(resources.files(__package__).joinpath("headings.toml").read_text("utf-8"))
