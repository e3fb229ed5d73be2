"""What a node reads from a report's document, and how an envelope is packed for the journey."""

import contextlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import msgspec

from talaia.formats import edxl
from talaia.formats.edxl.facts import Wording
from talaia.formats.edxl.features import box_around, features_of
from talaia.formats.edxl.values import clipped
from talaia.formats.errors import FormatError
from talaia.naming import Vocabulary
from talaia.wire.api.sitreps import About
from talaia.wire.errors import BadRequest, TooLarge
from talaia.wire.limits import MAX_MESSAGE_BYTES

# A receiver reads an envelope while its other writes wait.
MAX_DOCUMENT_BYTES = 8 * 2**20
# A message carries it in base64, beside a few short values.
MAX_PACKED_BYTES = (MAX_MESSAGE_BYTES - 2**14) * 3 // 4
_MAX_LISTED = 20
_MAX_CHARS = 200


@dataclass(frozen=True)
class Document:
    content: bytes
    report: edxl.SitRep
    envelope: edxl.Distribution | None
    about: About


@contextlib.contextmanager
def refusing(what: str) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise BadRequest(f"{what} cannot be used: {error}.") from error


def read_document(content: bytes, language: str, vocabulary: Vocabulary) -> Document:
    if len(content) > MAX_DOCUMENT_BYTES:
        raise _too_large()
    with refusing("The report"):
        report = edxl.read_sitrep(content)
        envelope = None if edxl.is_sitrep(content) else edxl.read_distribution(content)
        essentials = edxl.essentials(report, language, vocabulary=vocabulary)
        targets = tuple(one for one in report.locations if one.role == "targetArea")
        features = features_of(edxl.SitRep(locations=targets), Wording(language))
    names = dict.fromkeys(clipped(one.name, _MAX_CHARS) for one in features if one.name)
    expires = envelope.expires if envelope else None
    about = About(
        title=essentials.title,
        status=essentials.status,
        sender=clipped((envelope.sender_id if envelope else "") or report.prepared_by, _MAX_CHARS),
        confidentiality=clipped(report.confidentiality, _MAX_CHARS) or None,
        expires=expires.isoformat() if expires else None,
        area=list(names)[:_MAX_LISTED],
        bbox=box_around(features) or essentials.bbox,
        essentials=msgspec.to_builtins(essentials),
        warnings=list(report.warnings[:_MAX_LISTED]),
    )
    return Document(content, report, envelope, about)


def packed(envelope: bytes) -> bytes:
    result = zlib.compress(envelope)
    if len(result) > MAX_PACKED_BYTES:
        raise TooLarge(
            f"Nothing was sent: packed, the report has {len(result):,} bytes, and a message holds "
            f"{MAX_PACKED_BYTES:,}. Simplify its shapes, or publish them as a linked product."
        )
    return result


def unpacked(content: bytes) -> bytes:
    stream = zlib.decompressobj()
    try:
        envelope = stream.decompress(content, MAX_DOCUMENT_BYTES + 1)
    except zlib.error as error:
        raise BadRequest("The envelope is not packed with zlib.") from error
    if len(envelope) > MAX_DOCUMENT_BYTES:
        raise _too_large()
    if not stream.eof:
        raise BadRequest("The envelope is cut short.")
    return envelope


def _too_large() -> TooLarge:
    return TooLarge(
        f"A report and its envelope have at most {MAX_DOCUMENT_BYTES:,} bytes. "
        "Publish it as a product instead."
    )
