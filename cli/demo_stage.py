"""The demo's temporary folder and its servers, each a process of its own."""

import asyncio
import contextlib
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TypeVar, cast

from talaia.cli.demo_cast import Member
from talaia.cli.demo_narrator import PATIENCE_S, CheckFailed, until
from talaia.cli.ship_command_player import Player
from talaia.client import NodeClient
from talaia.client.base import Client
from talaia.wire.api.products import OwnProduct
from talaia.wire.home import SERVE_COMMAND, Home

C = TypeVar("C", bound=Client)

_STOP_PATIENCE_S = 10
# Slower than any disk, so that a large file is never given up too early.
_SLOWEST_BYTES_PER_S = 2e6


class Stage:
    """What the chapters share. `products` holds those that a later chapter refers to."""

    def __init__(self, files: Sequence[Path]) -> None:
        self.files = files
        self.nodes: dict[Member, NodeClient] = {}
        self.products: dict[str, OwnProduct] = {}
        self.workgroup = self.mayday_workgroup = ""
        self.player: Player | None = None
        self._processes: dict[Path, subprocess.Popen[bytes]] = {}
        self._held = contextlib.AsyncExitStack()

    @cached_property
    def folder(self) -> Path:
        made = self._held.enter_context(tempfile.TemporaryDirectory(prefix="talaia-demo-"))
        return Path(made).resolve()

    @property
    def catalogue_home(self) -> Path:
        return self.folder / "catalogue"

    def home(self, member: Member) -> Path:
        return self.folder / member.folder

    def inbox(self, member: Member) -> Path:
        return self.folder / f"{member.folder}-incoming"

    def free_address(self) -> str:
        holder = self._held.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        # Linux lets a server listen on a port that we hold, and meanwhile gives it to nobody else.
        if sys.platform != "linux":
            holder.close()
        return f"127.0.0.1:{port}"

    async def start(self, folder: Path, client: type[C]) -> C:
        """Serve a home, and give a client of it once it answers."""
        home, log = Home(folder, client.KIND), folder.with_suffix(".log")
        serve = [*SERVE_COMMAND[home.kind].split()[1:], "--home", str(folder)]
        with log.open("ab") as output:
            process = subprocess.Popen(
                [sys.executable, "-Xutf8", "-Pm", "talaia.cli.demo_server", self.folder, *serve],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                # Out of reach of Ctrl-C, so that the demo decides when they stop.
                start_new_session=True,
            )
        self._processes[folder] = process

        async def is_serving() -> bool:
            if process.poll() is not None:
                last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise CheckFailed(f"The {home.kind} in {folder} stopped. {last_words}")
            return home.running() is not None

        await until(is_serving, f"The {home.kind} in {folder} had not started")
        api = client.for_home(folder)
        await self._held.enter_async_context(cast(Client, api))
        return api

    async def arrival(self, member: Member, product: OwnProduct) -> Path:
        """Where a subscription has put the product, once it has."""

        async def saved_file() -> Path | None:
            copies = await self.nodes[member].received()
            paths = (Path(file) for copy in copies if copy.id == product.id for file in copy.files)
            return next((path for path in paths if path.exists()), None)

        patience_s = PATIENCE_S + (product.size or 0) / _SLOWEST_BYTES_PER_S
        return await until(saved_file, f"The file had not reached {member.id}", patience_s)

    async def stop(self, *folders: Path) -> None:
        """Their clients work again once they are started, since they keep their addresses."""
        processes = [self._processes[folder] for folder in folders]
        for process in processes:
            process.terminate()
        await asyncio.gather(*(asyncio.to_thread(_await_end, each) for each in processes))

    async def close(self) -> None:
        await self.stop(*self._processes)
        await self._held.aclose()


def _await_end(process: subprocess.Popen[bytes]) -> None:
    # Leaving the block closes its pipe and collects its status.
    with process:
        try:
            process.wait(_STOP_PATIENCE_S)
        except subprocess.TimeoutExpired:
            process.kill()
