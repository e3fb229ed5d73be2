"""Stand-ins for the images: an empty root, into which this machine's programs are mounted.

Ours follows the last stage of the Dockerfile, with the tests' own installation in place of the
one that the first stage builds. The others do what their images are documented to do at a start.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from tests.cli.support import TALAIA
from tests.compose.files import ROOT, last_stage
from tests.compose.network import NAME_SERVER
from tests.support.postgres import program
from tests.support.shared import unavailable

_SYSTEM_PATH = "/usr/local/bin:/usr/sbin:/usr/bin"
_ACCOUNTS = {"root": 0, "haproxy": 99, "postgres": 999, "mosquitto": 1883}
_BORROWED = {"/usr", "/etc/alternatives", "/etc/ld.so.cache", "/dev/null", "/dev/urandom"}

_POSTGRES_START = r"""
export POSTGRES_PASSWORD="$(cat "$POSTGRES_PASSWORD_FILE")"
install -d -o postgres -m 700 "$PGDATA"
install -d -o postgres /var/run/postgresql
as_postgres="setpriv --reuid=postgres --regid=postgres --clear-groups"
[ -s "$PGDATA/PG_VERSION" ] || $as_postgres sh -ec '
    echo "$POSTGRES_PASSWORD" > /tmp/password
    initdb --no-sync --pwfile=/tmp/password $POSTGRES_INITDB_ARGS
    echo "host all all all scram-sha-256" >> "$PGDATA/pg_hba.conf"
    echo "listen_addresses = '"'*'"'" >> "$PGDATA/postgresql.conf"
    pg_ctl --wait start -o "-c listen_addresses="
    for file in /docker-entrypoint-initdb.d/*.sql; do psql -v ON_ERROR_STOP=1 -f "$file"; done
    pg_ctl --wait stop'
exec $as_postgres "$@"
"""


@dataclass
class Image:
    root: Path
    user: str = "0:0"
    folder: str = "/"
    entrypoint: tuple = ()
    command: tuple = ()
    health_check: tuple = ()
    stop_signal: str = "SIGTERM"
    environment: dict = field(default_factory=lambda: {"PATH": _SYSTEM_PATH})
    borrowed: set = field(default_factory=_BORROWED.copy)

    def __post_init__(self):
        for folder in ("etc", "proc", "tmp", "dev/shm", "run", "var"):
            (self.root / folder).mkdir(parents=True)
        for folder in ("tmp", "dev/shm"):
            (self.root / folder).chmod(0o1777)
        (self.root / "var/run").symlink_to("/run")
        for name in ("bin", "sbin", "lib", "lib64"):
            (self.root / name).symlink_to(f"usr/{name}")
        files = {
            "passwd": "".join(f"{name}:x:{n}:{n}::/:/bin/sh\n" for name, n in _ACCOUNTS.items()),
            "group": "".join(f"{name}:x:{n}:\n" for name, n in _ACCOUNTS.items()),
            "hosts": "127.0.0.1 localhost\n",
            "resolv.conf": f"nameserver {NAME_SERVER}\n",
        }
        for name, text in files.items():
            (self.root / "etc" / name).write_text(text)

    def mounts(self):
        return [(Path(path), path, "ro") for path in self.borrowed]


def mounting(root, mounts):
    """Shell commands for a mount namespace of their own. A source of None is a tmpfs."""
    commands = [["mount", "--bind", root, root], ["mount", "-t", "proc", "proc", root / "proc"]]
    for source, target, mode in sorted(mounts, key=lambda mount: (len(mount[1]), mount[1])):
        place = root / target.lstrip("/")
        place.parent.mkdir(parents=True, exist_ok=True)
        if source is None or source.is_dir():
            place.mkdir(exist_ok=True)
        else:
            place.touch()
        how = ["-t", "tmpfs", "tmpfs"] if source is None else ["--bind", "-o", mode, source]
        # A tmpfs may have covered the place meanwhile.
        commands.append(["mount", "-o", "X-mount.mkdir", *how, place])
    return [shlex.join(map(str, command)) for command in commands]


def make_image(name, root):
    kind = {"talaia": _ours, "postgres": _postgres, "haproxy": _haproxy}
    kind["eclipse-mosquitto"] = _mosquitto
    return kind[name](Image(root))


def _ours(image):
    image.borrowed |= {str(ROOT), sys.prefix, sys.base_prefix}
    for instruction, argument in last_stage():
        if instruction == "COPY" and argument.startswith("--from=build"):
            programs = image.root / argument.split()[-1].lstrip("/") / "bin"
            programs.mkdir(parents=True)
            (programs / "talaia").symlink_to(TALAIA)
        elif instruction == "COPY":
            source, target = argument.split()
            shutil.copy(ROOT / source, image.root / target.lstrip("/"))
        elif instruction == "RUN":
            run = shlex.join(["chroot", str(image.root), "sh", "-c", argument])
            script = "\n".join([*mounting(image.root, image.mounts()), run])
            command = ["unshare", "--mount", "sh", "-ec", script]
            subprocess.run(command, env=image.environment, check=True)
        elif instruction == "ENV":
            image.environment |= dict(pair.split("=") for pair in argument.split())
        elif instruction == "HEALTHCHECK":
            image.health_check = json.loads(re.search(r"CMD (.*)", argument)[1])
        else:
            setting = {"USER": "user", "WORKDIR": "folder", "CMD": "command"}[instruction]
            setattr(image, setting, json.loads(argument) if instruction == "CMD" else argument)
    return image


def _postgres(image):
    programs = Path(program("initdb")).parent
    image.environment = {"PATH": f"{programs}:{_SYSTEM_PATH}", "PGDATA": "/var/lib/postgresql/data"}
    image.entrypoint, image.stop_signal = ("sh", "-ec", _POSTGRES_START, "start"), "SIGINT"
    return image


def _haproxy(image):
    _require("haproxy")
    # Its settings go under /usr, where nothing can be added to what is borrowed.
    image.borrowed -= {"/usr"}
    image.borrowed |= {str(path) for path in Path("/usr").iterdir() if path.name != "local"}
    image.user, image.stop_signal = "99:99", "SIGUSR1"
    return image


def _mosquitto(image):
    _require("mosquitto", "mosquitto_passwd", "mosquitto_sub")
    (data := image.root / "mosquitto/data").mkdir(parents=True)
    os.chown(data, _ACCOUNTS["mosquitto"], _ACCOUNTS["mosquitto"])
    return image


def _require(*programs):
    for name in programs:
        if not shutil.which(name, path=_SYSTEM_PATH):
            unavailable(f"{name} is not installed")
