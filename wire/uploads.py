"""Reading a request's body whole, up to a limit. One announced as larger is not read at all."""

import io

from aiohttp import web

from talaia.wire.errors import BadRequest, TooLarge
from talaia.wire.limits import MAX_BODY_BYTES


def refuse_announced(request: web.Request, max_bytes: int, too_large: str) -> None:
    if (request.content_length or 0) > max_bytes:
        raise TooLarge(too_large)


async def read_body(
    request: web.Request, max_bytes: int = MAX_BODY_BYTES, too_large: str = ""
) -> bytes:
    too_large = too_large or f"A request's body has at most {max_bytes:,} bytes."
    refuse_announced(request, max_bytes, too_large)
    content = io.BytesIO()
    while block := await request.content.readany():
        if content.tell() + len(block) > max_bytes:
            raise TooLarge(too_large)
        content.write(block)
    return content.getvalue()


async def read_upload(
    request: web.Request, max_bytes: int, advice: str = "Split or simplify it."
) -> bytes:
    """A body that is a file."""
    if request.content_type == "multipart/form-data":
        raise BadRequest("Send the file itself as the body (curl --data-binary @FILE), not a form.")
    return await read_body(request, max_bytes, f"The file is over {max_bytes:,} bytes. {advice}")
