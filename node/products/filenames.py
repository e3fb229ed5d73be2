"""File names that come from other people, made safe to create on any system."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import PurePosixPath

# Leaves room for the suffix that tells two products apart, within the usual 255.
_MAX_BYTES = 200
_FORBIDDEN = re.compile(r'[<>:"|?*]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9]) *(\.|$)", re.IGNORECASE)


def base_name(filename: str) -> str:
    """The last part of a path of any system, without what cannot be printed."""
    last = re.split(r"[/\\]", filename)[-1]
    return "".join(c if c.isprintable() else "_" for c in unicodedata.normalize("NFC", last))


def safe_name(filename: str, fallback: str) -> str:
    """Never a path, a hidden file, a command's option or a device."""
    name = _FORBIDDEN.sub("_", base_name(filename)).lstrip(". -~").rstrip(". ") or fallback
    stem, suffix = _split(f"_{name}" if _DEVICE.match(name) else name)
    room = _MAX_BYTES - len(suffix.encode())
    return stem.encode()[:room].decode(errors="ignore") + suffix


def candidate_names(filename: str, product: str, version: int) -> Iterator[str]:
    """The owner's name for the file, and then others for when it is taken."""
    name = safe_name(filename, product)
    stem, suffix = _split(name)
    yield name
    yield f"{stem} ({product}){suffix}"
    yield f"{stem} ({product} v{version}){suffix}"
    for number in itertools.islice(itertools.count(2), 100):
        yield f"{stem} ({product} v{version} {number}){suffix}"


def _split(name: str) -> tuple[str, str]:
    suffix = PurePosixPath(name).suffix
    return (name.removesuffix(suffix), suffix) if len(suffix.encode()) <= 16 else (name, "")
