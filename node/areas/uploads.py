"""A request's body that is a file to be read whole, with a limit of its own."""

import io

from aiohttp import web

from talaia.wire.errors import BadRequest, TooLarge


async def read_upload(request: web.Request, max_bytes: int) -> bytes:
    too_large = TooLarge(f"The file is over {max_bytes:,} bytes. Split or simplify it.")
    if request.content_type == "multipart/form-data":
        raise BadRequest("Send the file itself as the body (curl --data-binary @FILE), not a form.")
    if (request.content_length or 0) > max_bytes:
        raise too_large
    content = io.BytesIO()
    async for block in request.content.iter_any():
        if content.tell() + len(block) > max_bytes:
            raise too_large
        content.write(block)
    return content.getvalue()
