"""A PostgreSQL cluster of our own on loopback, for tests and benchmarks.

    with Cluster(durable=True) as cluster:
        url = cluster.new_database()      # for `database` in the settings, and for psycopg

Tests share one cluster, `shared_cluster()`, which starts when the first of them asks for it.
"""

import contextlib
import fcntl
import functools
import json
import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

from talaia.wire.database import open_database
from talaia.wire.home import Home
from tests.support.ports import claim_port
from tests.support.shared import unavailable

# Names the shared cluster's folder to every process of a test run.
_SHARED_FOLDER = "TALAIA_TEST_CLUSTER"
# PostgreSQL refuses to run as root.
_AS_USER = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}


def program(name):
    """The path of one of PostgreSQL's programs. Debian keeps them off the PATH."""
    packaged = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    newest = max(packaged, key=lambda path: float(path.parts[-3]), default=None)
    return newest or shutil.which(name) or unavailable("PostgreSQL is not installed")


class Cluster:
    """Unless it is `durable`, commits do not wait for the disk. `settings` are PostgreSQL's."""

    def __init__(self, *, durable=False, folder=None, **settings):
        self.folder = Path(folder) if folder else _new_folder()
        self.port = self.password = None
        hasty = {} if durable else {"fsync": "off", "full_page_writes": "off"}
        self._settings = {"max_connections": 300, **hasty, **settings}
        self._data = self.folder / "data"

    def __enter__(self):
        try:
            return self.ensure_running()
        except BaseException:
            self.remove()
            raise

    def __exit__(self, *_):
        self.remove()

    def ensure_running(self):
        access = self.folder / "access.json"
        with self._alone():
            if not access.exists():
                self.port, self.password = claim_port(), secrets.token_hex(12)
                self._create()
                self.start()
                access.write_text(json.dumps([self.port, self.password]))
            self.port, self.password = json.loads(access.read_text())
        return self

    def start(self):
        self._run("pg_ctl", "start", "--wait", "-D", self._data, "-l", self.folder / "log")

    def stop(self, mode="fast"):
        """The mode `immediate` is a crash: the next start recovers from the write-ahead log."""
        self._run("pg_ctl", "stop", "--wait", "-D", self._data, "-m", mode)

    def remove(self):
        if (self._data / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def url(self, database="postgres", port=None):
        return f"postgresql://talaia:{self.password}@127.0.0.1:{port or self.port}/{database}"

    def new_database(self, kind=None):
        """The URL of an empty database, or of one with the schema of a node or a catalogue."""
        name = f"test_{secrets.token_hex(6)}"
        template = self._template(kind) if kind else "template0"
        self.run(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def drop_database(self, url):
        self.run(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def run(self, statement, url=None):
        """The rows that a statement gives, if it gives any."""
        import psycopg

        with psycopg.connect(url or self.url(), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def _template(self, kind):
        made = self.folder / f"template-{kind}"
        with self._alone():
            if not made.exists():
                url = self.new_database()
                with open_database(Home(self.folder, kind), url):
                    made.write_text(url.rpartition("/")[2])
        return made.read_text()

    def _create(self):
        password_file = self.folder / "password"
        password_file.write_text(self.password)
        password_file.chmod(0o644)
        self._run(
            *("initdb", "-D", self._data, "-U", "talaia", "--pwfile", password_file),
            *("--auth=md5", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"),
        )
        own = {"listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": ""}
        with (self._data / "postgresql.conf").open("a") as file:
            file.writelines(f"{key} = '{value}'\n" for key, value in (own | self._settings).items())

    def _run(self, name, *arguments):
        done = subprocess.run(
            [program(name), *arguments], cwd=self.folder, capture_output=True, text=True, **_AS_USER
        )
        log = self.folder / "log"
        assert done.returncode == 0, done.stderr + (log.read_text()[-2000:] if log.exists() else "")

    @contextlib.contextmanager
    def _alone(self):
        with (self.folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


@contextlib.contextmanager
def sharing_a_cluster():
    """Surrounds a test run. Its workers inherit the folder, and leave the cleaning up to it."""
    if _SHARED_FOLDER in os.environ:
        yield
        return
    cluster = Cluster()
    os.environ[_SHARED_FOLDER] = str(cluster.folder)
    try:
        yield
    finally:
        del os.environ[_SHARED_FOLDER]
        cluster.remove()


@functools.cache
def shared_cluster():
    return Cluster(folder=os.environ[_SHARED_FOLDER]).ensure_running()


def _new_folder():
    # Not under pytest's folder, which the unprivileged user cannot enter.
    folder = Path(tempfile.mkdtemp(prefix="talaia-postgres-"))
    if _AS_USER:
        os.chown(folder, _AS_USER["user"], _AS_USER["group"])
    return folder
