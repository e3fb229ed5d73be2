"""Small JSON and TOML files that people hand to a command, however their editor saved them."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from talaia.wire.errors import BadSettings, TooLarge
from talaia.wire.limits import MAX_BODY_BYTES


def read_json(file: Path) -> Any:
    return _read(file, msgspec.json.decode)


def read_toml(file: Path) -> Any:
    return _read(file, tomllib.loads)


def _read(file: Path, parse: Callable[[str], Any]) -> Any:
    from talaia.formats.text import read_text

    text = ""
    try:
        with file.open("rb") as stream:
            for piece in read_text(stream):
                text += piece
                if len(text) > MAX_BODY_BYTES:
                    raise TooLarge(f"{file} is over {MAX_BODY_BYTES:,} bytes. Name a smaller file.")
        return parse(text)
    except OSError as error:
        raise BadSettings(f"Cannot read {file}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise BadSettings(f"Mend {file}: {error}") from error
