"""Backing up a home, running or not, into one tar file, and restoring it.

The database is copied first and the stored files after it, so every file of our own that the copy
refers to is there. The list of contents comes last: a backup that was cut short has none.
"""

import contextlib
import hashlib
import io
import lzma
import re
import shutil
import sqlite3
import tarfile
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import msgspec

from talaia.wire.clock import timestamp
from talaia.wire.copying import copy_database
from talaia.wire.database import Transaction, database_url, open_database
from talaia.wire.errors import BadSettings, Conflict, as_refusal
from talaia.wire.home import KINDS, Home, Kind, private_draft, sync_folder, write_private
from talaia.wire.settings import read_table, with_database
from talaia.wire.tables import RESTORED, write_state

FORMAT = 1
_CONTENTS = "talaia-backup.json"
_SUFFIXES = ("toml", "key", "api.pem", "catalogue.pem")
_ESSENTIAL = ("toml", "key", "db")
_STATE = (*_SUFFIXES, "db", "db-wal", "db-shm", "next-key")
_STORED = re.compile(r"store/[0-9a-f]{2}/[0-9a-f]{64}")
_KNOWN = {f"{kind}.{suffix}" for kind in KINDS for suffix in (*_SUFFIXES, "db")}
_BLOCK_BYTES = 2**20
# Decompressors raise OSError too, but without an errno.
_DAMAGE = (tarfile.TarError, ValueError, EOFError, RecursionError, zlib.error, lzma.LZMAError)


class Contents(msgspec.Struct):
    format: int
    created_at: str
    servers: list[Kind]
    sha256: dict[str, str]


class Summary(msgspec.Struct):
    """`replaced` is the folder to which a restore moved what was in the home."""

    file: str
    servers: list[Kind]
    created_at: str
    stored_files: int
    replaced: str | None = None
    # It ran on PostgreSQL, and has been restored into SQLite.
    left_postgresql: bool = False


def back_up(folder: Path, target: Path) -> Summary:
    homes = [home for kind in KINDS if (home := Home(folder, kind)).exists()]
    if not homes:
        raise BadSettings(f"There is no node or catalogue in {folder}. Name its home with --home.")
    contents = Contents(FORMAT, timestamp(), [home.kind for home in homes], {})
    with _explained(f"write the backup {target}"):
        _check_target(homes, target)
        with (
            tempfile.TemporaryDirectory(dir=folder, prefix=".backup-") as scratch,
            private_draft(target) as output,
            tarfile.open(fileobj=output, mode="w") as archive,
        ):
            for name, path in _files(homes, Path(scratch)):
                # A copy of another unit's product may be withdrawn while we work.
                with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
                    contents.sha256[name] = hashlib.file_digest(file, "sha256").hexdigest()
                    _add(archive, name, file)
            _add(archive, _CONTENTS, io.BytesIO(msgspec.json.encode(contents)))
    return _summary(target, contents)


def restore(folder: Path, source: Path, *, replace: bool = False, database: str = "") -> Summary:
    """Nothing in the home changes until the whole backup has been unpacked and checked.

    `database` is an empty one for the data to go into. Otherwise that is a file in the home.
    """
    with _explained(f"restore {source} into {folder}"), contextlib.ExitStack() as stack:
        if not source.is_file():
            raise BadSettings(f"There is no file {source}.")
        if not folder.exists():
            Home(folder, "node").create()
            stack.callback(_remove_if_empty, folder)
        scratch = Path(
            stack.enter_context(tempfile.TemporaryDirectory(dir=folder, prefix=".restore-"))
        )
        contents = _unpack(source, scratch)
        homes = [Home(folder, kind) for kind in KINDS if kind in contents.servers]
        if database and len(homes) > 1:
            raise BadSettings(
                "The backup holds a node and a catalogue, which cannot share a database. "
                "Restore it without --database, then run `talaia catalogue move URL`."
            )
        if database and database_url(homes[0], database).get_backend_name() == "sqlite":
            raise BadSettings("--database is for PostgreSQL. Leave it out to restore into SQLite.")
        for home in homes:
            stack.enter_context(home.lock())
        summary = _summary(source, contents)
        present = [path for home in homes for path in _state_of(home)]
        if present and not replace:
            raise Conflict(
                f"{folder} is in use as a home. Restore into an empty one, "
                "or add --replace to move what is there aside."
            )
        for home in homes:
            summary.left_postgresql |= _use_restored_database(Home(scratch, home.kind), database)
        if present:
            prefix = time.strftime("replaced-%Y%m%d-%H%M%S-")
            summary.replaced = tempfile.mkdtemp(dir=folder, prefix=prefix)
            for path in present:
                path.rename(Path(summary.replaced) / path.name)
        for home in homes:
            write_private(home.restored_mark, b"")
        # The settings go last, since they are what makes the folder a home.
        for path in sorted(scratch.iterdir(), key=lambda path: path.suffix == ".toml"):
            path.rename(folder / path.name)
        sync_folder(folder)
    return summary


@contextlib.contextmanager
def _explained(doing: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        unusable = BadSettings(f"Cannot {doing}: {error.strerror or error}.")
        raise as_refusal(error) or unusable from error


def _check_target(homes: list[Home], target: Path) -> None:
    own = {home.file(suffix).resolve() for home in homes for suffix in (*_STATE, "lock", "run")}
    if target.resolve() in own or (target.exists() and not target.is_file()):
        raise BadSettings(f"{target} is not a place for a backup. Name a new file.")


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _files(homes: list[Home], scratch: Path) -> Iterator[tuple[str, Path]]:
    for home in homes:
        # A backup without a sound key would be of no use, and might replace one that is.
        home.read_seed()
        snapshot = scratch / home.file("db").name
        _copy_database(home, snapshot)
        for path in (*map(home.file, _SUFFIXES), snapshot):
            yield path.name, path
        if home.kind == "node":
            for path in sorted(home.store_folder.glob("*/*")):
                if _STORED.fullmatch(name := path.relative_to(home.folder).as_posix()):
                    yield name, path


def _copy_database(home: Home, snapshot: Path) -> None:
    try:
        url = database_url(home, str(read_table(home).get("database", "")))
        if url.get_backend_name() != "sqlite":
            setting = str(read_table(home)["database"])
            copy_database(home, setting, f"sqlite:///{snapshot.parent.name}/{snapshot.name}")
            return
        location = Path(str(url.database)).as_uri()
        with (
            contextlib.closing(sqlite3.connect(f"{location}?mode=rw", uri=True)) as live,
            contextlib.closing(sqlite3.connect(snapshot)) as copy,
        ):
            live.backup(copy)
    except (sqlite3.Error, ValueError) as error:
        raise BadSettings(f"Cannot copy the database of the {home.kind}: {error}.") from error


def _add(archive: tarfile.TarFile, name: str, file: IO[bytes]) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mode, member.mtime = file.seek(0, io.SEEK_END), 0o600, int(time.time())
    file.seek(0)
    archive.addfile(member, file)


def _unpack(source: Path, scratch: Path) -> Contents:
    found: dict[str, str] = {}
    contents = None
    try:
        with tarfile.open(source) as archive:
            for member in archive:
                file = archive.extractfile(member) if member.isfile() else None
                if file is not None and member.name == _CONTENTS:
                    contents = msgspec.json.decode(file.read(), type=Contents)
                # Only names that we know are written, so no member can land outside the home.
                elif file is not None and (member.name in _KNOWN or _STORED.fullmatch(member.name)):
                    found[member.name] = _extract(file, scratch / member.name)
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise BadSettings(f"{source} is not a whole Talaia backup. Use another.") from error
    if contents is not None and contents.format > FORMAT:
        raise BadSettings(f"{source} was made by a newer Talaia. Upgrade, then restore it.")
    if contents is None or contents.sha256 != found or not _fits_its_servers(contents):
        raise BadSettings(f"{source} is damaged or is not a Talaia backup. Use another.")
    return contents


def _fits_its_servers(contents: Contents) -> bool:
    """Only the listed servers are stopped and moved aside, so no other's file may come along."""
    needed = {f"{kind}.{suffix}" for kind in contents.servers for suffix in _ESSENTIAL}
    owners = {"node" if "/" in name else name.partition(".")[0] for name in contents.sha256}
    return bool(needed) and needed <= set(contents.sha256) and owners == set(contents.servers)


def _extract(file: IO[bytes], path: Path) -> str:
    if path.parent.parent.name == "store":
        path.parent.parent.mkdir(mode=0o700, exist_ok=True)
        path.parent.mkdir(exist_ok=True)
    with private_draft(path) as output:
        shutil.copyfileobj(file, output, _BLOCK_BYTES)
    with path.open("rb") as written:
        return hashlib.file_digest(written, "sha256").hexdigest()


def _use_restored_database(home: Home, database: str) -> bool:
    """Wherever the settings used to keep the data. Returns whether that leaves PostgreSQL."""
    try:
        before = str(read_table(home).get("database", ""))
    except ValueError as error:
        raise BadSettings(f"The backup's settings cannot be used: {error}") from error
    if before or database:
        write_private(home.settings_file, with_database(home, database).encode())
    if database:
        if home.kind == "catalogue":
            # Its first replica to start may well have another home, with no mark in it.
            with open_database(home) as unpacked, unpacked.for_writing.begin() as connection:
                write_state(Transaction(connection), RESTORED, True)
        copy_database(home, "", database)
        home.file("db").unlink()
    return before.startswith("postgres") and not database


def _state_of(home: Home) -> list[Path]:
    paths = [home.file(suffix) for suffix in _STATE]
    if home.kind == "node":
        paths.append(home.store_folder)
    return [path for path in paths if path.exists()]


def _summary(file: Path, contents: Contents) -> Summary:
    stored = sum(name.startswith("store/") for name in contents.sha256)
    return Summary(str(file), contents.servers, contents.created_at, stored)
