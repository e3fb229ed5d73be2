"""The fixed words of the phone page and the boarding card, in the languages of the messages."""

import functools
import tomllib
from importlib.resources import files


@functools.cache
def phrases(language: str) -> dict[str, str]:
    table = tomllib.loads(files(__package__).joinpath("phrases.toml").read_text("utf-8"))
    return {key: texts[language] for key, texts in table.items()}
