"""Translations that people add by hand."""

from typing import Annotated

from msgspec import Meta, Struct

from talaia.wire.api.chat import ChatText

Language = Annotated[str, Meta(pattern="^[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8}){0,2}$", max_length=21)]


class Translation(Struct, kw_only=True):
    """`outdated` says that the original has changed since it was translated.

    `unit` is null where the reader may not learn who else reads the original.
    """

    language: str
    text: str
    unit: str | None
    outdated: bool = False


class NewTranslation(Struct):
    language: Language
    text: ChatText


class TermTranslation(Struct, frozen=True):
    """Empty text takes a unit's translation back. The server fills in `unit`."""

    term: str
    language: Language
    text: Annotated[str, Meta(max_length=200)]
    unit: str = ""
