"""The one exception of this package."""

_QUOTED_CHARACTERS = 60


class NamingError(ValueError):
    """A name, pattern or term that cannot be read. The message is one line and says what to do."""


def quoted(text: str) -> str:
    """Show people's text inside a message: short, on one line and printable."""
    if len(text) > _QUOTED_CHARACTERS:
        text = text[:_QUOTED_CHARACTERS] + "…"
    return repr(text)
