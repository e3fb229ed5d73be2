"""Zip archives read within bounds, and the footprint of a KMZ: zipped KML with its images."""

import struct
import zipfile
import zlib
from typing import IO

from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Box, Extent
from talaia.formats.kml import is_kml, kml_extent
from talaia.formats.text import CHUNK_BYTES, opening_text

# Real KML shrinks 5 to 50 times; an archive made to waste time shrinks about 1000 times.
MAX_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 16 * 1024 * 1024
MAX_UNPACKED_BYTES = 1024 * 1024 * 1024
# `zipfile` loads the whole directory. This is room for about 20,000 files.
MAX_DIRECTORY_BYTES = 2 * 1024 * 1024

# The other methods are not allowed in a KMZ, and `zipfile` unpacks them without a bound.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 0x1
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, NotImplementedError)
# A damaged offset or name surfaces as one of these.
_BAD_FIELD = (OSError, OverflowError, ValueError)
ZIP_FAULTS = _DAMAGE + _BAD_FIELD
_FIRST_NAME_LENGTH = slice(26, 28)
_FIRST_NAME_OFFSET = 30


def kmz_footprint(stream: IO[bytes], head: bytes) -> Box | None:
    """None for a zip archive of another kind, or with no geometry."""
    name_length = int.from_bytes(head[_FIRST_NAME_LENGTH], "little")
    recognised = head[_FIRST_NAME_OFFSET:][:name_length].lower().endswith(b".kml")
    try:
        with open_archive(stream) as archive:
            documents = kml_documents(archive)
            recognised = bool(documents)
            check_sizes(documents, archive_bytes=stream.seek(0, 2))
            extent = Extent()
            for document in documents:
                extent.include(_read_document(archive, document))
            return extent.box()
    except FormatError:
        if recognised:
            raise
    except ZIP_FAULTS:
        if recognised:
            raise FormatError("the KMZ archive is damaged or incomplete") from None
    return None


def open_archive(stream: IO[bytes]) -> zipfile.ZipFile:
    """Damage shows as one of `ZIP_FAULTS`, here or when a file is read."""
    return zipfile.ZipFile(_BoundedReads(stream))


def archived_files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        entry
        for entry in archive.infolist()
        if not entry.filename.endswith("/") and not entry.filename.startswith("__MACOSX/")
    ]


def kml_documents(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Every KML file, since the main one often only links to the others."""
    files = archived_files(archive)
    documents = [entry for entry in files if entry.filename.lower().endswith(".kml")]
    # A KML file deep inside some other archive does not speak for the whole of it.
    has_main = any("/" not in entry.filename or entry is files[0] for entry in documents)
    return documents if has_main else []


def check_sizes(
    entries: list[zipfile.ZipInfo], archive_bytes: int, max_bytes: int = MAX_UNPACKED_BYTES
) -> None:
    # `zipfile` stops at an entry's declared size, so understating it gains nothing.
    packed = min(sum(entry.compress_size for entry in entries), archive_bytes)
    allowed = min(max(packed * MAX_EXPANSION, ALWAYS_UNPACKED_BYTES), max_bytes)
    if sum(entry.file_size for entry in entries) > allowed:
        raise FormatError(f"this archive unpacks to more than {allowed >> 20} MiB")


def open_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    """Read it with a size: `read()` unpacks all that there is before it checks the length."""
    if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _METHODS:
        cause = "is encrypted, or packed in a way that this format does not allow"
        raise FormatError(f"{quoted(entry.filename)} {cause}")
    return archive.open(entry)


def _read_document(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Extent:
    name = quoted(entry.filename)
    with open_entry(archive, entry) as document:
        if not is_kml(opening_text(document.read(CHUNK_BYTES))):
            raise FormatError(f"{name} is not KML")
        try:
            return kml_extent(document)
        except FormatError as error:
            raise FormatError(f"{error.cause} (in {name})", error.line) from None


class _BoundedReads:
    """Refuses the one large read that `zipfile` makes, which is the archive's directory."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def read(self, size: int = -1, /) -> bytes:
        if size > MAX_DIRECTORY_BYTES:
            raise FormatError("the archive holds too many files")
        return self._stream.read(size if size >= 0 else MAX_DIRECTORY_BYTES)

    def seek(self, offset: int, whence: int = 0, /) -> int:
        return self._stream.seek(offset, whence)

    def tell(self) -> int:
        return self._stream.tell()

    def seekable(self) -> bool:
        return True
