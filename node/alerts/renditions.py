"""An alert in each format that a channel can ask for."""

import zlib
from datetime import UTC, datetime
from pathlib import Path

from talaia.formats import cap
from talaia.formats.errors import FormatError
from talaia.wire.api.alerts import MAX_ALERT_BYTES, Format
from talaia.wire.errors import BadRequest, BadSettings, TooLarge

MEDIA_TYPES: dict[Format, str] = {
    "cap": cap.MEDIA_TYPE,
    "signed": cap.MEDIA_TYPE,
    "json": "application/json",
    "compact": "application/octet-stream",
}
SUFFIXES: dict[Format, str] = {"cap": "xml", "signed": "xml", "json": "json", "compact": "bin"}


class Renderer:
    def __init__(self, certificate: Path | None) -> None:
        """A key that cannot sign stops the node at its start, and not at its first alert."""
        self.signs = certificate is not None
        if certificate is not None:
            try:
                self._pem = certificate.read_bytes()
                trial = cap.preview(cap.Draft(identifier="trial"), datetime.now(UTC))
                cap.sign_alert(cap.write_preview(trial), self._pem, self._pem)
            except (OSError, FormatError) as error:
                raise BadSettings(f"`alert_certificate` cannot be used: {error}.") from error

    def render(self, alert: cap.Alert, xml: bytes, format: Format) -> tuple[bytes, list[str]]:
        """The bytes, and what they leave out. Raises FormatError if the format cannot hold it."""
        if format == "compact":
            return cap.encode_compact(alert)
        if format == "signed":
            if not self.signs:
                raise FormatError("no `alert_certificate` is set to sign it with")
            return cap.sign_alert(xml, self._pem, self._pem), []
        return (cap.write_json(alert) if format == "json" else xml), []


def packed(xml: bytes) -> bytes:
    return zlib.compress(xml)


def unpacked(data: bytes) -> bytes:
    stream = zlib.decompressobj()
    try:
        xml = stream.decompress(data, MAX_ALERT_BYTES + 1)
    except zlib.error as error:
        raise BadRequest(f"The alert is not compressed with zlib: {error}.") from error
    if len(xml) > MAX_ALERT_BYTES:
        raise TooLarge(f"An alert has at most {MAX_ALERT_BYTES:,} bytes.")
    if not stream.eof:
        raise BadRequest("The alert is cut short.")
    return xml
