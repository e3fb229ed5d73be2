"""Running a server in the foreground, with its log on stderr."""

import contextlib
import logging
import os
import resource
from collections.abc import Callable

import click

from talaia.wire.home import Home

log = logging.getLogger("talaia")

verbose_option = click.option("--verbose", is_flag=True, help="Log debugging detail too.")
environment_option = click.option(
    "--from-env", is_flag=True, help="Make or adjust the home from TALAIA_* variables first."
)

# A service's command inherits the limit, and some programs go through every possible descriptor.
_OPEN_FILES = 65_536


def serve_in_foreground(
    server: Callable[[], contextlib.AbstractAsyncContextManager[object]],
    home: Home,
    *,
    from_env: bool = False,
    verbose: bool = False,
) -> None:
    """`server` does its own imports, so that a stop during them is a clean stop too."""
    with contextlib.suppress(KeyboardInterrupt):
        from talaia.cli.logs import start_logging

        change = None
        if from_env:
            from talaia.cli.provisioning import provision

            change = provision(home, os.environ)
        home.require()
        start_logging(home, verbose=verbose)
        if change:
            log.info("%s", change)
        _allow_many_connections()
        from talaia.wire.tasks import run_until_stopped

        run_until_stopped(server())
    log.info("Stopped")


def _allow_many_connections() -> None:
    """The usual 1,024 open files would turn away the five-hundredth unit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
