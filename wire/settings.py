"""A server's settings: a struct, kept in its home as a TOML file with a comment on every key."""

import json
import re
import textwrap
import tomllib
from typing import Annotated, Any, TypeVar, get_args

import msgspec
from msgspec import Meta

from talaia.wire.addresses import Endpoint
from talaia.wire.errors import BadSettings, Refusal
from talaia.wire.home import Home, write_private
from talaia.wire.limits import REQUESTS_PER_SECOND
from talaia.wire.logs import LogFormat, LogLevel

_SIZE = re.compile(r"\s*([0-9]{1,15}(?:\.[0-9]+)?)\s*(?:([kMGT])(i?))?(B|bit)?(?:/s)?\s*", re.I)
_TILE_URL = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9.-]+(?::[0-9]+)?)/\S*\{z\}\S*")


class ServerSettings(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    api: Annotated[
        str, Meta(description="HOST:PORT for your own people and tools. Off loopback it is TLS.")
    ]
    api_certificate: Annotated[
        str,
        Meta(
            description="A PEM file with the certificate chain and private key for `api`. "
            "Empty: off loopback, a self-signed certificate is made."
        ),
    ] = ""
    console_hosts: Annotated[
        list[str],
        Meta(
            description="Host names by which browsers reach the console, besides this machine's "
            "own. Sign-in links use the first."
        ),
    ] = []
    map_tiles: Annotated[
        str,
        Meta(
            description="The console's base map: a URL with {z}, {x} and {y}, or an MBTiles file "
            "of images. Empty: a graticule and the imported areas."
        ),
    ] = ""
    map_credit: Annotated[
        str, Meta(description="The credit that the base map's licence asks for.")
    ] = ""
    database: Annotated[
        str,
        Meta(
            description="A URL like postgresql://USER:PASSWORD@HOST/NAME. "
            "Empty: an SQLite file in this folder."
        ),
    ] = ""
    requests_per_second: Annotated[
        int, Meta(gt=0, description="The most that one unit, account or address may ask.")
    ] = REQUESTS_PER_SECOND
    log_format: Annotated[
        LogFormat, Meta(description='The log on stderr: "text", or "json" for an object a line.')
    ] = "text"
    log_level: Annotated[
        LogLevel, Meta(description='The least that is logged: "debug", "info", "warning", "error".')
    ] = "info"

    def check(self) -> None:
        Endpoint.parse(self.api)
        for host in self.console_hosts:
            if not re.fullmatch(r"[A-Za-z0-9_.-]+", host):
                raise BadSettings(f"{host!r} is not a host name. Write it like ops.example.org.")
        if "://" in self.map_tiles and not self.tile_origin():
            raise BadSettings("Write `map_tiles` like https://example.org/{z}/{x}/{y}.png.")

    def tile_origin(self) -> str:
        """The server that `map_tiles` names, if it is a URL."""
        found = _TILE_URL.fullmatch(self.map_tiles)
        return found[1].replace("{s}", "*") if found else ""


S = TypeVar("S", bound=ServerSettings)


def read_settings(home: Home, kind: type[S]) -> S:
    home.require()
    try:
        settings = msgspec.convert(read_table(home), kind)
        settings.check()
    except OSError as error:
        raise BadSettings(f"Cannot read {home.settings_file}: {error.strerror}.") from error
    except (ValueError, Refusal) as error:
        raise BadSettings(f"Mend {home.settings_file}: {error}") from error
    return settings


def read_table(home: Home) -> dict[str, Any]:
    """Raises ValueError, naming the line where there is one."""
    table: dict[str, Any] = {}
    for name, value in parse_toml(read_text(home)).items():
        if name.lower() in table:
            raise ValueError(f"`{name.lower()}` is given twice. Keep one.")
        table[name.lower()] = value
    return table


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError, and nothing else."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("a value is nested too deeply.") from None


def read_text(home: Home) -> str:
    content = home.settings_file.read_bytes()
    # Windows editors save with a byte-order mark, and some as UTF-16. Settings start with an
    # ASCII character, as JSON does, so its way of telling the encodings apart holds here too.
    encoding = json.detect_encoding(content)
    try:
        return re.sub(r"\r\n?", "\n", content.decode(encoding))
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not Unicode text. Save the file as UTF-8.") from error


def with_database(home: Home, url: str) -> str:
    """The settings file with another `database`, and otherwise as its owner left it."""
    line, text = f"database = {_toml(url)}", read_text(home)
    given = r"""(?mi)^[ \t]*["']?database["']?[ \t]*=.*$"""
    changed, found = re.subn(given, lambda _: line, text, count=1)
    changed = changed if found else f"{line}\n{text}"
    try:
        parse_toml(changed)
    except ValueError as error:
        raise BadSettings(f"Write `database` on one line in {home.settings_file}.") from error
    return changed


def write_settings(home: Home, settings: ServerSettings) -> None:
    settings.check()
    lines = [f"# Settings of this Talaia {home.kind}. Restart it after a change."]
    write_private(home.settings_file, "\n".join([*lines, *table_lines(settings), ""]).encode())


def table_lines(table: msgspec.Struct, prefix: str = "") -> list[str]:
    """Each key under its comment. TOML wants the inner tables after the plain keys."""
    keys: list[str] = []
    tables: list[str] = []
    for field in msgspec.structs.fields(table):
        description = get_args(field.type)[1].description
        comment = ["", *(f"# {line}" for line in textwrap.wrap(description, 96))]
        value, path = getattr(table, field.name), prefix + field.name
        if isinstance(value, msgspec.Struct):
            tables += [*comment, f"[{path}]", *table_lines(value, f"{path}.")]
        elif value is not None:
            keys += [*comment, f"{field.name} = {_toml(msgspec.to_builtins(value))}"]
    return keys + tables


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    # The one character that JSON leaves bare and TOML does not allow so.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def parse_size(text: str) -> int | None:
    """Bytes, from `50 MB`, `1 GiB` or `2 Mbit/s`. Empty text means no limit."""
    if not text.strip():
        return None
    found = _SIZE.fullmatch(text)
    # `Mb` is megabits to some people and megabytes to others.
    if found is None or found[4] == "b":
        raise BadSettings(f"{text!r} is not a size. Write it like 50 MB, 1 GiB or 512 kbit/s.")
    number, prefix, binary, unit = found.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    size = float(number) * (1024 if binary else 1000) ** power
    return int(size / 8 if (unit or "").lower() == "bit" else size)
