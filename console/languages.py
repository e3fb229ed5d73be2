"""The interface's languages. Each one's .po files are merged and compiled in memory."""

import functools
import io
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

from aiohttp import web

LANGUAGES = {"en": "English", "es": "Español", "fr": "Français"}
LANGUAGE_COOKIE = "talaia-language"
LOCALES = Path(__file__).with_name("locales")


def N_(message: str) -> str:
    """Marks text that is translated where it is shown."""
    return message


def language_of(request: web.Request) -> str:
    """The user's choice, else the first of the browser's languages that we have."""
    offered = request.headers.get("Accept-Language", "").lower().split(",")
    wanted = [request.cookies.get(LANGUAGE_COOKIE, ""), *(tag.strip()[:2] for tag in offered)]
    return next((language for language in wanted if language in LANGUAGES), "en")


@functools.cache
def translations_for(language: str) -> NullTranslations:
    from babel.messages import Catalog, mofile, pofile

    if language == "en":
        return NullTranslations()
    merged, compiled = Catalog(language, fuzzy=False), io.BytesIO()
    for path in sorted((LOCALES / language).glob("*.po")):
        with path.open("rb") as file:
            part = pofile.read_po(file)
        # Babel's own rule has a third form, for millions, which the files do not give.
        merged.mime_headers = [("Plural-Forms", part.plural_forms)]
        for message in part:
            if message.id:
                merged.add(message.id, message.string, context=message.context)
    mofile.write_mo(compiled, merged)
    return GNUTranslations(io.BytesIO(compiled.getvalue()))
