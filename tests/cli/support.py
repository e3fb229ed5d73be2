"""Running the real `talaia` executable, as a person or a script does."""

import asyncio
import contextlib
import fcntl
import json
import os
import pty
import select
import struct
import subprocess
import sysconfig
import termios
from pathlib import Path

from tests.support.ports import claim_port, release_ports
from tests.support.waiting import PATIENCE_S, eventually

TALAIA = str(Path(sysconfig.get_path("scripts"), "talaia"))


def environment(**more):
    """Without the developer's own home, and with Python's usual buffering."""
    dropped = ("TALAIA_", "PYTHONUNBUFFERED", "COLUMNS", "FORCE_COLOR")
    return {k: v for k, v in os.environ.items() if not k.startswith(dropped)} | more


def talaia(*arguments, status=0, env=None, text=True, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run(
        [TALAIA, *arguments],
        env=environment(**env or {}),
        stdin=subprocess.DEVNULL,
        encoding="utf-8" if text else None,
        timeout=2 * PATIENCE_S,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def error_of(*arguments, status=2, **options):
    """The one line of a command that must fail."""
    done = talaia(*arguments, status=status, **options)
    assert done.stdout == ""
    [line] = done.stderr.splitlines()
    assert line.startswith("Error: ") and line.isprintable()
    return line


def wait_for(check, equals=...):
    return asyncio.run(eventually(check, equals))


def on_terminal(*arguments, columns=80):
    """All that a command writes to a terminal of this width."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    env, written = environment(TERM="xterm", COLUMNS=str(columns)), b""
    with subprocess.Popen([TALAIA, *arguments], env=env, **streams) as process:
        os.close(theirs)
        # Linux reports the end of a terminal as an error.
        with contextlib.suppress(OSError):
            while select.select([ours], [], [], PATIENCE_S)[0] and (block := os.read(ours, 2**16)):
                written += block
        os.close(ours)
    assert process.returncode == 0, written
    return written.decode().replace("\r\n", "\n")


class Site:
    """A home, and the server that runs from it."""

    def __init__(self, home, *serve):
        self.home, self.serve, self.process = home, serve, None
        self.log = home.with_name(f"{home.name}-{serve[0]}.log")

    def run(self, *arguments, **options):
        return talaia("--home", self.home, *arguments, **options)

    def text(self, *arguments, **options):
        return self.run(*arguments, **options).stdout

    def json(self, *arguments, **options):
        return json.loads(self.text(*arguments, "--json", **options))

    def error(self, *arguments, **options):
        return error_of("--home", self.home, *arguments, **options)

    def publish(self, name, *options, content=b"content", filename="file.txt"):
        file = self.home.with_name(filename)
        file.write_bytes(content)
        return self.json("publish", file, name, *options)["id"]

    def start(self, *options):
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [TALAIA, *self.serve, "--home", self.home, *options],
                env=environment(),
                stdin=subprocess.DEVNULL,
                stderr=log,
            )

    def until_logged(self, text):
        def is_logged():
            assert self.process.poll() is None, self.log.read_text()
            return text in self.log.read_text()

        wait_for(is_logged)

    def stop(self):
        process, self.process = self.process, None
        if process is not None:
            process.terminate()
            try:
                assert process.wait(PATIENCE_S) == 0, self.log.read_text()
            finally:
                process.kill()
            assert "Traceback" not in self.log.read_text()


class Sites(contextlib.ExitStack):
    """Makes homes in one folder, and stops their servers at the end."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.callback(release_ports)

    def site(self, name, *serve):
        site = Site(self.folder / name, *serve)
        self.callback(site.stop)
        return site


def addresses():
    return [f"--{listener}=127.0.0.1:{claim_port()}" for listener in ("listen", "api")]
