"""The URLs of other people's servers, as an operator gives them."""

from collections.abc import Container

from yarl import URL

from talaia.wire.addresses import as_ip


def usable_url(text: str, schemes: Container[str]) -> URL | None:
    """None unless it can be stored, read again and connected to."""
    try:
        url = URL(text.strip())
        if not (url.scheme in schemes and url.host and url.port != 0 and text.isprintable()):
            return None
        # The resolver would raise for an empty or overlong label.
        url.host.encode("idna")
    except ValueError:
        return None
    # yarl takes anything between brackets, and writes it back without them.
    return url if ":" not in url.host or as_ip(url.host) else None
