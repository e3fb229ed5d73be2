"""Sending a server's log to stderr, in the form and detail that its settings ask for."""

import contextlib
import logging
import sys
import threading
from typing import Any

import msgspec

from talaia.cli.text import plain
from talaia.wire.home import Home
from talaia.wire.logs import (
    MAX_LINE_BYTES,
    Censor,
    JsonFormatter,
    LogFormat,
    LogLevel,
    passwords_in,
    shortened,
)
from talaia.wire.settings import read_table

log = logging.getLogger("talaia")

# A character takes up to four bytes.
_MAX_LINE_CHARACTERS = MAX_LINE_BYTES // 4 - 20
_UNFIT = "An entry from %s could not be written"


class _Wishes(msgspec.Struct):
    log_format: LogFormat = "text"
    log_level: LogLevel = "info"


class PlainFormatter(logging.Formatter):
    """Only a real entry starts at the margin, so nobody's text can pass for one."""

    def __init__(self, censor: Censor) -> None:
        super().__init__()
        self._censor = censor

    def format(self, record: logging.LogRecord) -> str:
        message = self._censor(record.getMessage())
        lines = [f"{self.formatTime(record, '%F %T')} {record.levelname} {message}"]
        if record.exc_info:
            lines += self._censor(self.formatException(record.exc_info)).split("\n")
        return "\n    ".join(shortened(plain(line), _MAX_LINE_CHARACTERS) for line in lines)


class _Handler(logging.StreamHandler):  # type: ignore[type-arg]
    def handleError(self, record: logging.LogRecord) -> None:
        """Python would print the entry's arguments as they are."""
        if not isinstance(sys.exception(), OSError):
            place = f"{record.module}:{record.lineno}"
            self.emit(log.makeRecord(log.name, logging.ERROR, "", 0, _UNFIT, (place,), None))


def start_logging(home: Home, *, verbose: bool) -> None:
    table: dict[str, Any] = {}
    wishes, secrets = _Wishes(), []
    # The server is about to read the same files, and will say what is wrong with them.
    with contextlib.suppress(OSError, ValueError):
        table = read_table(home)
        wishes = msgspec.convert(table, _Wishes)
    with contextlib.suppress(OSError, ValueError):
        secrets.append(home.file("key").read_text().strip())
    censor = Censor([*secrets, *passwords_in(table)])
    level = logging.getLevelNamesMapping()["DEBUG" if verbose else wishes.log_level.upper()]
    handler = _Handler()
    handler.setFormatter((JsonFormatter if wishes.log_format == "json" else PlainFormatter)(censor))
    # Libraries stay at warnings: their detail holds queries, headers and packets.
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    log.setLevel(level)
    # What Python would print by itself must take the same way.
    logging.captureWarnings(True)
    threading.excepthook = sys.unraisablehook = _log_stray_fault


def _log_stray_fault(fault: Any) -> None:
    log.error("Unexpected fault outside any task", exc_info=fault.exc_value)
