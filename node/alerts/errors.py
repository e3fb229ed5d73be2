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
        cause = str(error).rstrip(".")
        raise BadRequest(f"{lead}{cause}{'' if cause.endswith('?') else '.'}") from error
