"""What every command is handed: its home, its clients and the way to print its result."""

import json
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from talaia.cli.text import is_unsafe, say
from talaia.wire.errors import BadSettings
from talaia.wire.home import KINDS, SERVE_COMMAND, Home, Kind

if TYPE_CHECKING:
    from talaia.cli.tables import Columns
    from talaia.client import CatalogueClient, NodeClient

T = TypeVar("T")


@dataclass
class Invocation:
    """The fields are the options that every command takes."""

    home: str | None = None
    token: str | None = None
    json: bool = False

    @cached_property
    def folder(self) -> Path:
        if named := self.home or os.environ.get("TALAIA_HOME"):
            # A shell leaves the tilde of `--home=~/x` alone.
            return Path(named).expanduser() if named.startswith("~/") else Path(named)
        import platformdirs

        return platformdirs.user_data_path("talaia")

    def main_home(self) -> Home:
        """The node's, or the catalogue's where there is no node."""
        for kind in KINDS:
            if (home := Home(self.folder, kind)).exists():
                return home
        raise BadSettings(
            f"There is no node or catalogue in {self.folder}. Name its home with --home, "
            "or make one with `talaia join INVITATION` or `talaia catalogue init`."
        )

    def node(self) -> "NodeClient":
        from talaia.client import NodeClient

        return NodeClient.for_home(self.folder, self._token())

    def catalogue(self) -> "CatalogueClient":
        from talaia.client import CatalogueClient

        return CatalogueClient.for_home(self.folder, self._token())

    def server(self, home: Home | None = None) -> "NodeClient | CatalogueClient":
        return self.node() if (home or self.main_home()).kind == "node" else self.catalogue()

    def hint(self, words: str, *arguments: str) -> str:
        """A command to suggest, which reaches the same home as this one."""
        home = ("--home", self.home) if self.home else ()
        return f"`{shlex.join(['talaia', *words.split(), *arguments, *home])}`"

    def serve_hint(self, kind: Kind) -> str:
        return self.hint(SERVE_COMMAND[kind].removeprefix("talaia "))

    def show(self, value: object, *lines: str) -> None:
        """Print the result: `value` for programs, or `lines` for people."""
        if self.json:
            _print_json(value)
        else:
            say(*lines)

    def show_list(self, items: Sequence[T], columns: "Columns[T]", empty: str = "") -> None:
        if self.json or not items:
            self.show(items, empty)
        else:
            from talaia.cli.tables import print_table

            print_table(items, columns)

    def _token(self) -> str | None:
        return self.token or os.environ.get("TALAIA_TOKEN")


def extended(struct: msgspec.Struct, **more: object) -> dict[str, Any]:
    return msgspec.structs.asdict(struct) | more


def _print_json(value: object) -> None:
    indent = 2 if sys.stdout.isatty() else None
    text = json.dumps(msgspec.to_builtins(value), ensure_ascii=False, indent=indent)
    # JSON escapes only some of what a terminal acts on, and a path may hold stray bytes.
    escapes = {ord(c): json.dumps(c)[1:-1] for c in set(text) if c != "\n" and is_unsafe(c)}
    sys.stdout.buffer.write(f"{text.translate(escapes) if escapes else text}\n".encode())
    sys.stdout.buffer.flush()
