"""The entry point: prepares the process, runs one command and turns its end into an exit status."""

import contextlib
import gc
import io
import os
import signal
import sys
from typing import NoReturn

from talaia.cli.text import note

# What a shell reports for a program that these signals end.
INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 128 + signal.SIGPIPE


def main() -> NoReturn:
    if sys.getfilesystemencoding() == "ascii":
        # Python would otherwise mangle every accent in an argument or a file's name.
        os.execv(sys.executable, [sys.executable, "-Xutf8", *sys.orig_argv[1:]])
    # At the usual 700, a tenth of a start goes to searching what has just been imported.
    gc.set_threshold(20_000)
    status = run(sys.argv[1:])
    # Spares the interpreter a last search through everything that was imported.
    gc.freeze()
    sys.exit(status)


def run(arguments: list[str]) -> int:
    _prepare_streams()
    # So that half-written files are cleared away, as they are after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from talaia.cli.root import dispatch

        return dispatch(arguments)
    except KeyboardInterrupt:
        status, message = INTERRUPTED, "Interrupted. `talaia status` shows what is still under way."
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`.
        status, message = PIPE_CLOSED, ""
    except Exception as error:
        if os.environ.get("TALAIA_TRACEBACK"):
            raise
        from talaia.cli.failures import explain

        status, cause = explain(error)
        message = f"Error: {cause}"
    if message:
        with contextlib.suppress(OSError):
            note(message)
    _drop_unwritable_output()
    return status


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_WRONLY), "w"))
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _drop_unwritable_output() -> None:
    """Python flushes once more as it exits, and would complain on several lines."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
