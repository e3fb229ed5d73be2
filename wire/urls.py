"""The URLs of other people's servers, as an operator gives them."""

from collections.abc import Container

from yarl import URL


def usable_url(text: str, schemes: Container[str]) -> URL | None:
    """None unless it can be stored, read again and connected to."""
    try:
        url = URL(text.strip())
        if not (url.scheme in schemes and url.host and url.port != 0 and text.isprintable()):
            return None
        # The resolver would raise for an empty or overlong label.
        url.host.encode("idna")
        # yarl takes anything between brackets, and may write it back without them.
        again = URL(str(url))
        return url if (again.host, again.port) == (url.host, url.port) else None
    except ValueError:
        return None
