"""Runs one server as `talaia serve` does, with a clock that a test may have moved."""

import gc
import logging
import os
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    kind, folder, *addresses = sys.argv[1:]
    if ahead_s := float(os.environ.get("CLOCK_AHEAD_S", 0)):
        real_ns, real_gmtime = time.time_ns, time.gmtime
        time.time_ns = lambda: real_ns() + int(ahead_s * 1e9)
        time.time = lambda: time.time_ns() / 1e9
        time.gmtime = lambda seconds=None: real_gmtime(time.time() if seconds is None else seconds)
    gc.set_threshold(20_000)
    logging.basicConfig(level="WARNING", format="%(asctime)s %(levelname)s %(message)s")
    # A benchmark must not pay for a line about each request, which `talaia serve` does not write.
    logging.getLogger("talaia").setLevel("DEBUG" if "PYTEST_VERSION" in os.environ else "INFO")

    from talaia.console.site import pages
    from talaia.wire.home import Home
    from talaia.wire.tasks import run_until_stopped

    if kind == "node":
        from talaia.node.server import running_node as running
    else:
        from talaia.catalogue.server import running_catalogue as running
    run_until_stopped(running(Home(Path(folder), kind), *addresses, pages=pages))
