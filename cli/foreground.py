"""Running a server in the foreground, with its log on stderr."""

import contextlib
import logging
from collections.abc import Callable

import click

from talaia.cli.text import plain

verbose_option = click.option("--verbose", is_flag=True, help="Log debugging detail too.")


class PlainFormatter(logging.Formatter):
    """Only a real entry starts at the margin, so nobody's text can pass for one."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return plain(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        return "\n    ".join(map(plain, super().format(record).split("\n")))


def serve_in_foreground(
    server: Callable[[], contextlib.AbstractAsyncContextManager[object]], *, verbose: bool
) -> None:
    """`server` does its own imports, so that a stop during them is a clean stop too."""
    handler = logging.StreamHandler()
    handler.setFormatter(PlainFormatter("%(asctime)s %(levelname)s %(message)s", "%F %T"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    log = logging.getLogger("talaia")
    log.setLevel(logging.DEBUG if verbose else logging.INFO)
    with contextlib.suppress(KeyboardInterrupt):
        from talaia.wire.tasks import run_until_stopped

        run_until_stopped(server())
    log.info("Stopped")
