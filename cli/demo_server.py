"""One of the demo's servers: `talaia serve`, except that it cannot outlive the demo.

The demo holds the other end of our stdin and never writes to it. However the demo ends, the system
closes that end.
"""

import os
import shutil
import signal
import sys
import threading

from talaia.cli.main import run

_STOP_PATIENCE_S = 10


def serve_while_the_demo_lives(demo_folder: str, arguments: list[str]) -> int:
    orphaned = threading.Event()

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        orphaned.set()
        # Nobody is left to kill a server that does not stop when asked.
        signal.alarm(_STOP_PATIENCE_S)
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        threading.Thread(target=watch, daemon=True).start()
        return run(arguments)
    finally:
        if orphaned.is_set():
            # Every server does this, so the last to stop leaves nothing behind.
            shutil.rmtree(demo_folder, ignore_errors=True)


if __name__ == "__main__":
    sys.exit(serve_while_the_demo_lives(sys.argv[1], sys.argv[2:]))
