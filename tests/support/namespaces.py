"""Mount and network namespaces that a test makes for itself. They need root, as CI has."""

import contextlib
import secrets
import shutil
import subprocess

from tests.support.shared import unavailable


def _can(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True).returncode == 0


def small_disk(folder, size):
    """A command prefix under which `folder` is a disk of that size, with what it holds now."""
    if not _can("unshare", "--mount", "true"):
        unavailable("this user cannot make a mount namespace")
    script = 'cp -a "$0" "$0.seed" && mount -t tmpfs -o "size=$1" disk "$0" && '
    script += 'cp -a "$0.seed/." "$0" && shift && exec "$@"'
    return ["unshare", "--mount", "sh", "-c", script, str(folder), size]


@contextlib.contextmanager
def private_network():
    """A command prefix for a new network, in which nothing exists but loopback."""
    name = f"talaia-test-{secrets.token_hex(4)}"
    if not _can("ip", "netns", "add", name):
        unavailable("this user cannot make a network namespace with `ip`")
    try:
        subprocess.run(["ip", "-n", name, "link", "set", "lo", "up"], check=True)
        yield ["ip", "netns", "exec", name]
    finally:
        subprocess.run(["ip", "netns", "delete", name], check=True)
