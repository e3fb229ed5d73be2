"""Jinja, and the filters that templates have. It is loaded when the first page is asked for."""

import functools
import zoneinfo
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from urllib.parse import quote, unquote

import jinja2
import msgspec
from babel.dates import format_date
from babel.numbers import format_decimal
from jinja2.runtime import Context
from markupsafe import Markup

from talaia.console.assets import assets
from talaia.console.languages import LANGUAGES, translations_for
from talaia.console.visits import Visit, url

TEMPLATES = Path(__file__).with_name("templates")
# Set by our script, so that times are shown as the user's own clock has them.
_ZONE_COOKIE = "talaia-zone"


@functools.cache
def environment(language: str) -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.i18n"],
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.install_gettext_translations(translations_for(language), newstyle=True)  # type: ignore[attr-defined]
    made.globals.update(asset=assets().url, url=url, language=language, languages=LANGUAGES)
    made.filters.update(
        when=_when,
        size=functools.partial(_size, language),
        json=lambda value: msgspec.json.encode(value).decode(),
        segment=lambda text: quote(text, safe=""),
        elements=elements_of,
    )
    return made


def elements_of(name: str) -> list[str]:
    """A name's elements as people read them, even if another unit has garbled their escapes."""
    return [unquote(piece).strip() for piece in name.split("/") if piece.strip()]


@jinja2.pass_context
def _when(context: Context, moment: str | datetime | None) -> str:
    if moment is None:
        return ""
    visit: Visit = context["visit"]
    try:
        given = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
        local = given.replace(tzinfo=given.tzinfo or UTC).astimezone(_zone_of(visit))
    except (ValueError, OverflowError):
        # Other units write times too.
        return str(moment)
    shape = "d MMM" if local.year == datetime.now(UTC).year else "d MMM y"
    text = f"{format_date(local, shape, locale=visit.language)}, {local:%H:%M %Z}"
    return Markup('<time datetime="{}">{}</time>').format(local.isoformat("T", "seconds"), text)


def _zone_of(visit: Visit) -> tzinfo:
    try:
        return zoneinfo.ZoneInfo(visit.request.cookies.get(_ZONE_COOKIE, "UTC"))
    except (ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return UTC


def _size(language: str, size: int | None) -> str:
    if size is None:
        return ""
    power = min((len(str(size)) - 1) // 3, 4)
    number = format_decimal(size / 1000**power, "0.#", locale=language)
    return f"{number}\N{NO-BREAK SPACE}{('B', 'kB', 'MB', 'GB', 'TB')[power]}"
