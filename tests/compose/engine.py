"""Runs a Compose file without Docker: each service is a process in namespaces of its own.

The file's commands, variables, mounts, users, ports, health checks and order are the ones used.
Nothing is restarted by itself, so a test sees every crash.
"""

import contextlib
import graphlib
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import psutil

from tests.compose import files
from tests.compose.images import make_image, mounting
from tests.compose.network import Machine
from tests.support.waiting import PATIENCE_S

_OBEYED = {"build", "image", "command", "depends_on", "env_file", "environment", "healthcheck"}
_OBEYED |= {"hostname", "ports", "volumes", "tmpfs", "read_only", "stop_signal"}
_OBEYED |= {"cap_drop", "security_opt"}
_LEFT_TO_DOCKER = {"init", "logging", "restart", "shm_size", "stop_grace_period", "ulimits"}


class Engine(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.machine = self.enter_context(Machine())
        self._images = {}

    def image(self, name):
        if name not in self._images:
            self._images[name] = make_image(name, self.folder / "images" / name)
        return self._images[name]

    def project(self, set_up, **variables):
        project = Project(self, set_up, files.env_file(set_up, **variables))
        self.callback(project.down, signal.SIGKILL)
        return project


class Project:
    """`variables` is its .env file."""

    def __init__(self, engine, set_up, variables):
        self.engine, self.set_up, self.variables = engine, set_up, variables
        self.folder = engine.folder / set_up
        self.bridge = engine.machine.new_bridge()
        self.containers = {}

    def __getitem__(self, service):
        return self.containers[service]

    def up(self):
        """Start what is not running, and wait until all is healthy or done."""
        services = files.services(self.set_up, self.variables)
        needs = {name: service.get("depends_on", {}) for name, service in services.items()}
        for name in graphlib.TopologicalSorter(needs).static_order():
            if name not in self.containers:
                for other, need in needs[name].items():
                    if need["condition"] != "service_started":
                        self[other].settle()
                self.containers[name] = Container(self, name, services[name])
        for container in self.containers.values():
            container.settle()

    def stop(self, service, how=None):
        """Its exit status."""
        return self.containers.pop(service).stop(how)

    def down(self, how=None):
        return {name: self.stop(name, how) for name in reversed(list(self.containers))}

    def log(self, service):
        lines = (self.folder / f"{service}.log").read_text().splitlines(keepends=True)
        # It complains when its child has been killed.
        return "".join(line for line in lines if not line.startswith("unshare: sigprocmask"))

    def volume(self, name):
        return self.folder / "volumes" / name


class Container:
    def __init__(self, project, name, service):
        assert set(service) <= _OBEYED | _LEFT_TO_DOCKER
        self._project, self._name, self._service = project, name, service
        image = self._image = project.engine.image(service.get("image", "talaia").split(":")[0])
        self._environment = image.environment | (project.variables if "env_file" in service else {})
        self._environment |= service.get("environment", {})
        self._is_settled = False
        self._stack = contextlib.ExitStack()
        self._root = project.folder / f"{name}-{time.monotonic_ns()}"
        project.folder.mkdir(exist_ok=True)
        subprocess.run(["cp", "-a", image.root, self._root], check=True)
        mounts = [*image.mounts(), *map(self._mount, service.get("volumes", ()))]
        mounts += [(None, path, "") for path in service.get("tmpfs", ())]
        script = [*mounting(self._root, mounts), f"hostname {service.get('hostname', name)}"]
        if service.get("read_only"):
            script.append(f"mount -o remount,bind,ro {shlex.quote(str(self._root))}")
        command = shlex.split(service["command"]) if "command" in service else image.command
        script.append(f"exec {shlex.join(self._entering(*image.entrypoint, *command))}")
        network = self._stack.enter_context(project.bridge.attached(name, service.get("ports", ())))
        apart = ["unshare", "--mount", "--uts", "--ipc", "--pid", "--fork", "--kill-child"]
        with network.inside(), (project.folder / f"{name}.log").open("ab") as log:
            self.process = subprocess.Popen(
                [*apart, "sh", "-ec", "\n".join(script)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def run(self, *command, check=True):
        """As `docker compose exec` does. Its output, or None if it failed."""
        first = psutil.Process(self.process.pid).children()[0].pid
        spaces = ["--mount", "--uts", "--ipc", "--pid", "--net"]
        # Inside its mount namespace, the root that the container sees is still a folder.
        entering = ["nsenter", f"--target={first}", *spaces, *self._entering(*command)]
        done = subprocess.run(entering, capture_output=True, text=True, timeout=PATIENCE_S)
        assert done.returncode == 0 or not check, done.stderr
        return done.stdout.strip() if done.returncode == 0 else None

    def is_healthy(self):
        kind, *words = self._service.get("healthcheck", {}).get("test") or ["CMD"]
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words or self._image.health_check
        return self.run(*command, check=False) is not None

    def settle(self):
        if self._service.get("healthcheck", {}).get("disable"):
            assert self.process.wait(PATIENCE_S) == 0, self._project.log(self._name)
            return
        deadline = time.monotonic() + 2 * PATIENCE_S
        while not self._is_settled:
            time.sleep(0.2)
            is_hopeful = self.process.poll() is None and time.monotonic() < deadline
            assert is_hopeful, self._project.log(self._name)
            # Each check costs a process, so they wait until there is something to ask.
            self._is_settled = self._is_listening() and self.is_healthy()

    def stop(self, how):
        usual = signal.Signals[self._service.get("stop_signal", self._image.stop_signal)]
        with self._stack:
            try:
                if self.process.poll() is None:
                    for first in psutil.Process(self.process.pid).children():
                        first.send_signal(how or usual)
                return self.process.wait(PATIENCE_S)
            finally:
                self.process.kill()

    def _is_listening(self):
        with contextlib.suppress(OSError):
            table = Path(f"/proc/{self.process.pid}/net/tcp").read_text()
            return any(line.split()[3] == "0A" for line in table.splitlines())
        return False

    def _entering(self, *command):
        user, group = self._image.user.split(":")
        rights = [f"--reuid={user}", f"--regid={group}", "--clear-groups"]
        rights += ["--bounding-set=-all"] * (self._service.get("cap_drop") == ["ALL"])
        rights += ["--no-new-privs"] * ("security_opt" in self._service)
        variables = [f"{name}={value}" for name, value in self._environment.items()]
        clean = ["env", "-i", f"--chdir={self._image.folder}", *variables]
        return ["/usr/sbin/chroot", os.fspath(self._root), "setpriv", *rights, *clean, *command]

    def _mount(self, volume):
        source, target, *mode = volume.split(":")
        if source.startswith("."):
            path = files.COMPOSE / self._project.set_up / source
        elif not (path := self._project.volume(source)).exists():
            # A new volume starts as a copy of the folder that it covers.
            path.parent.mkdir(exist_ok=True)
            if (covered := self._root / target.lstrip("/")).exists():
                subprocess.run(["cp", "-a", covered, path], check=True)
            else:
                path.mkdir()
        return path, target, mode[0] if mode else "rw"
