"""A server's files. A node and a catalogue may share one folder, as their file names differ."""

import contextlib
import fcntl
import os
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import msgspec

from talaia.acl.encoding import from_text, to_text
from talaia.wire.errors import BadSettings, Conflict

Kind = Literal["node", "catalogue"]
KINDS: tuple[Kind, ...] = ("node", "catalogue")

_HOW_TO_MAKE = {"node": "talaia join INVITATION", "catalogue": "talaia catalogue init"}
SERVE_COMMAND = {"node": "talaia serve", "catalogue": "talaia catalogue serve"}


class Running(msgspec.Struct):
    """Where a running server's local API is. The command reads it to find the server."""

    api: str
    pid: int
    certificate_sha256: str | None = None


@dataclass(frozen=True)
class Home:
    folder: Path
    kind: Kind

    def file(self, suffix: str) -> Path:
        return self.folder / f"{self.kind}.{suffix}"

    @property
    def settings_file(self) -> Path:
        return self.file("toml")

    @property
    def store_folder(self) -> Path:
        return self.folder / "store"

    @property
    def restored_mark(self) -> Path:
        """While this file exists, the server has yet to make up for what it may have forgotten."""
        return self.file("restored")

    def exists(self) -> bool:
        return self.settings_file.is_file()

    def require(self) -> None:
        if not self.exists():
            raise BadSettings(
                f"There is no {self.kind} in {self.folder}. "
                f"Run `{_HOW_TO_MAKE[self.kind]}`, or name its home with --home."
            )

    def create(self) -> None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise BadSettings(f"Cannot make the home {self.folder}: {error.strerror}.") from error

    def read_seed(self, suffix: str = "key") -> bytes:
        return read_seed(self.file(suffix))

    def write_seed(self, seed: bytes, suffix: str = "key") -> None:
        write_private(self.file(suffix), f"{to_text(seed)}\n".encode())

    def running(self) -> Running | None:
        return next(self.all_running(), None)

    def all_running(self) -> Iterator[Running]:
        """The one server, or each replica that runs from this home on this machine."""
        replicas = self.folder.glob(self._run_file("*").name)
        for path in (self.file("run"), *sorted(replicas)):
            try:
                running = msgspec.json.decode(path.read_bytes(), type=Running)
                # A killed server leaves the file behind, and its port may be someone else's by now.
                os.kill(running.pid, 0)
            except (OSError, ValueError):
                continue
            yield running

    @contextlib.contextmanager
    def announce(self, running: Running, replica_port: int | None = None) -> Iterator[None]:
        path = self.file("run") if replica_port is None else self._run_file(str(replica_port))
        write_private(path, msgspec.json.encode(running))
        try:
            yield
        finally:
            path.unlink(missing_ok=True)

    def _run_file(self, port: str) -> Path:
        # Containers may share a home, but neither process IDs nor loopback.
        return self.file(f"run@{os.uname().nodename}@{port}")

    @contextlib.contextmanager
    def lock(self, *, with_replicas: bool = False) -> Iterator[None]:
        """Keep other processes from serving or rewriting this home. A crash releases it."""
        try:
            descriptor = os.open(self.file("lock"), os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise BadSettings(f"Cannot write in {self.folder}: {error.strerror}.") from error
        with os.fdopen(descriptor, "wb") as handle:
            try:
                mode = fcntl.LOCK_SH if with_replicas else fcntl.LOCK_EX
                fcntl.flock(handle, mode | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Conflict(
                    f"The {self.kind} in {self.folder} is running. Stop it first."
                ) from None
            yield


def read_seed(path: Path) -> bytes:
    try:
        seed = from_text(path.read_text().strip())
    except OSError as error:
        raise BadSettings(f"Cannot read the key {path}: {error.strerror}.") from error
    except ValueError:
        seed = b""
    if len(seed) != 32:
        raise BadSettings(f"The key {path} is damaged. Restore it from a backup.")
    return seed


def write_private(path: Path, content: bytes) -> None:
    with private_draft(path) as file:
        file.write(content)


@contextlib.contextmanager
def private_draft(path: Path) -> Iterator[BinaryIO]:
    """A file that replaces `path` whole and durably when the block ends, or not at all."""
    draft = path.with_name(f".talaia-{secrets.token_hex(8)}.part")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make a rename in this folder survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        # Some network file systems cannot sync a folder.
        with contextlib.suppress(OSError):
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
