"""Language tags. All text here is folded."""

import re
from functools import cache

from talaia.naming.packaged import load_table

DEFAULT_LANGUAGE = "en-gb"

_TAG = re.compile(r"[a-z]{2,3}(?:-[a-z0-9]{2,8}){0,4}")


@cache
def language_labels() -> frozenset[str]:
    """The tags that give a name's language when they stand alone as a label.

    The shape of a tag is not enough: `to-do`, `ES-GI` and `UK` have it too.
    """
    return frozenset(
        f"{language}-{region}".lower()
        for language, regions in load_table("languages.toml").items()
        for region in regions.split()
    )


def read_language(text: str) -> str | None:
    """The tag that `Language=text` gives, if it has the shape of one."""
    tag = text.replace("_", "-")
    return tag if _TAG.fullmatch(tag) else None


def with_broader_languages(tag: str) -> list[str]:
    """`sr-latn-rs`, then `sr-latn`, then `sr`."""
    parts = tag.split("-")
    return ["-".join(parts[:count]) for count in range(len(parts), 0, -1)]
