"""Settings given as environment variables, as containers and service managers give them.

`TALAIA_NODE_SHIP_BUS_MQTT_URL` is `url` in the table `[ship.bus.mqtt]` of `node.toml`. The values
are written into that file, so that it stays the one truth for every command and every backup.
"""

import difflib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec import inspect

from talaia.wire.errors import BadSettings, Refusal
from talaia.wire.home import Home, Kind
from talaia.wire.settings import S, ServerSettings, parse_toml, read_settings, write_settings

_FROM_FILE = "_FILE"


class Setting(NamedTuple):
    path: tuple[str, ...]
    kind: inspect.Type
    is_required: bool


def variables(server: Kind, struct: type[ServerSettings]) -> Iterator[tuple[str, Setting]]:
    for setting in _settings_in(Setting((), inspect.type_info(struct), True)):
        yield "_".join(("talaia", server, *setting.path)).upper(), setting


class Given:
    """What an environment says. An empty variable puts its setting back to the default."""

    def __init__(
        self, environment: Mapping[str, str], server: Kind, struct: type[ServerSettings]
    ) -> None:
        self._prefix = f"TALAIA_{server.upper()}_"
        self._values: list[tuple[Setting, object]] = []
        known = dict(variables(server, struct))
        for variable, text in sorted(environment.items()):
            if not variable.startswith(self._prefix):
                continue
            name = variable if variable in known else variable.removesuffix(_FROM_FILE)
            if name not in known:
                close = difflib.get_close_matches(variable, known, n=1, cutoff=0.85)
                guess = f"Did you mean {close[0]}?" if close else "Remove it."
                raise BadSettings(f"{variable} names no setting. {guess}")
            if name != variable:
                if name in environment:
                    raise BadSettings(f"Both {name} and {variable} are set. Keep one.")
                text = text and _content(variable, Path(text))
            self._values.append((known[name], _value(variable, text, known[name].kind)))

    def over(self, settings: S) -> S:
        table = msgspec.to_builtins(settings)
        for setting, value in self._values:
            if value is not None:
                _table_of(table, setting.path, make=True)[setting.path[-1]] = value
            elif not setting.is_required:
                _table_of(table, setting.path, make=False).pop(setting.path[-1], None)
        try:
            changed = msgspec.convert(table, type(settings), strict=False)
            changed.check()
        except (ValueError, Refusal) as error:
            raise BadSettings(f"Mend the variables {self._prefix}*: {error}") from error
        return changed

    def store(self, home: Home, struct: type[ServerSettings]) -> bool:
        """Whether anything differed. If not, the file is left alone."""
        before = read_settings(home, struct)
        after = self.over(before)
        # The server would start on an empty database, as if all had been lost.
        if bool(before.database) != bool(after.database):
            raise BadSettings(
                f"{self._prefix}DATABASE would leave the data behind. To change databases, use "
                "`talaia restore FILE --replace --database URL` or `talaia catalogue move URL`."
            )
        if after != before:
            write_settings(home, after)
        return after != before


def _settings_in(setting: Setting) -> Iterator[Setting]:
    kind = setting.kind
    if isinstance(kind, inspect.Metadata):
        yield from _settings_in(setting._replace(kind=kind.type))
    elif isinstance(kind, inspect.UnionType):
        yield from _settings_in(setting._replace(kind=kind.types[0]))
    elif isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield from _settings_in(
                Setting((*setting.path, field.name), field.type, field.required)
            )
    else:
        yield setting


def _content(variable: str, path: Path) -> str:
    try:
        content = path.read_bytes()
        # As for the settings file, Windows may have saved it as UTF-16.
        text = content.decode(json.detect_encoding(content))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise BadSettings(f"Cannot read {path}, which {variable} names: {cause}.") from error
    if not text.strip():
        raise BadSettings(f"{path}, which {variable} names, is empty.")
    # Spaces stay, since a password may end in one.
    return text.rstrip("\r\n")


def _value(variable: str, text: str, kind: inspect.Type) -> object:
    if not text.strip():
        return None
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise BadSettings(f"{variable} is not UTF-8 text. Save its file as UTF-8.")
    is_list = isinstance(kind, inspect.CollectionType)
    if isinstance(kind, inspect.DictType) or (is_list and text.lstrip().startswith("[")):
        try:
            return parse_toml(f"value = {text}")["value"]
        except ValueError as error:
            raise BadSettings(f"Write {variable} as its value is written in TOML.") from error
    if is_list:
        return [item.strip() for item in text.split(",") if item.strip()]
    if isinstance(kind, inspect.IntType) and text.isascii() and text.isdigit():
        # An MMSI may begin with zeros, which JSON's numbers may not.
        return text.lstrip("0") or "0"
    return text


def _table_of(table: dict[str, Any], path: tuple[str, ...], *, make: bool) -> dict[str, Any]:
    for name in path[:-1]:
        if make and table.get(name) is None:
            table[name] = {}
        table = {} if table.get(name) is None else table[name]
    return table
