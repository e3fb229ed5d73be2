"""Styles, scripts and icons: ours and Leaflet's, compressed once and cached for good."""

import functools
import gzip
import hashlib
from importlib.resources import files
from pathlib import Path

from aiohttp import web

from talaia.wire.errors import NotFound

ASSET_PATH = "/console/static/{edition}/{name}"
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Assets:
    """Their URLs hold a hash of them all, so an upgrade is never mixed with what is cached."""

    def __init__(self) -> None:
        leaflet = Path(str(files("xstatic.pkg.leaflet"))) / "data"
        ours = sorted(Path(__file__).with_name("static").iterdir())
        paths = [*ours, leaflet / "leaflet.js", leaflet / "leaflet.css"]
        self._plain = {path.name: path.read_bytes() for path in paths if path.suffix in _TYPES}
        self._packed = {name: gzip.compress(content) for name, content in self._plain.items()}
        self._edition = hashlib.sha256(b"".join(self._plain.values())).hexdigest()[:10]

    def url(self, name: str) -> str:
        if name not in self._plain:
            raise LookupError(f"There is no asset {name}.")
        return ASSET_PATH.format(edition=self._edition, name=name)

    def response(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if name not in self._plain:
            raise NotFound("There is no such file.")
        headers = {"Content-Type": f"{_TYPES[Path(name).suffix]}; charset=utf-8"}
        headers["Vary"] = "Accept-Encoding"
        if request.match_info["edition"] == self._edition:
            headers["Cache-Control"] = "public, max-age=31536000, immutable"
        if takes_gzip(request):
            headers["Content-Encoding"] = "gzip"
            return web.Response(body=self._packed[name], headers=headers)
        return web.Response(body=self._plain[name], headers=headers)


def takes_gzip(request: web.Request) -> bool:
    return "gzip" in request.headers.get("Accept-Encoding", "")


@functools.cache
def assets() -> Assets:
    return Assets()
