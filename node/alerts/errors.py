"""The CAP library's errors as the API's."""

import contextlib
from collections.abc import Iterator

from talaia.formats.errors import FormatError
from talaia.wire.errors import BadRequest


@contextlib.contextmanager
def as_bad_request(lead: str = "") -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise BadRequest(f"{lead}{str(error).rstrip('.')}.") from error
