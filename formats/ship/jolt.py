"""JOLT chains, run by jolt-py, and the ones that come with Talaia."""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import IO, Any

import msgspec
import pyjolt
from pyjolt._common import paths
from pyjolt._common.functions import FUNCTIONS

from talaia.formats.errors import FormatError, quoted
from talaia.formats.text import read_text

MAX_CHARACTERS = 64 * 2**20
MAX_INDEX = 100_000

_SHIPPED = files("talaia.formats.ship") / "jolt_specs"
_TEXT_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*"?)|//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)')
_FUNCTION = re.compile(r"=([^(]*)")

# `Chain.warnings` says this instead.
warnings.filterwarnings("ignore", "Unknown modify function")


class Chain:
    def __init__(self, spec: object) -> None:
        if not isinstance(spec, list) or not spec:
            raise FormatError('a JOLT spec is a list like [{"operation": "shift", "spec": {}}]')
        self.warnings: list[str] = []
        self._steps = [self._step(number, step) for number, step in enumerate(spec, 1)]

    def apply(self, value: Any, context: Mapping[str, Any] | None = None) -> Any:
        """A spec reads `context` with `^path`. The value is left as it is."""
        for number, step in enumerate(self._steps, 1):
            try:
                value = step.apply(value, dict(context or {}))
            except Exception as error:
                # Beside its own errors, jolt-py lets Python's through on input of another shape.
                raise FormatError(f"step {number} cannot be applied: {error}") from None
        return _checked(value, "the result")

    def _step(self, number: int, step: Any) -> pyjolt.Chainr:
        if not isinstance(step, dict) or not isinstance(step.get("operation"), str):
            raise FormatError(f"step {number} has no `operation`")
        operation = step["operation"].lower()
        if "sort" not in operation and not isinstance(step.get("spec"), dict):
            raise FormatError(f"step {number} has no `spec` object")
        try:
            for text, is_key in _texts(step.get("spec")):
                if any(float(index) > MAX_INDEX for index in _indexes(text, is_key, operation)):
                    raise pyjolt.SpecError(f"{quoted(text)} has an index over {MAX_INDEX:,}")
                call = _FUNCTION.match(text) if "modif" in operation and not is_key else None
                if call and call[1] not in FUNCTIONS:
                    self.warnings.append(
                        f"Step {number}: JOLT has no function {quoted(call[1])}; it gives no value."
                    )
            return pyjolt.Chainr.from_spec([step])
        except Exception as error:
            cause = re.sub(r" at spec\[0\]|'com\.bazaarvoice[^']*', ", "", str(error))
            raise FormatError(f"step {number}: {cause}") from None


def read_source(stream: IO[bytes]) -> str:
    text = ""
    for piece in read_text(stream):
        text += piece
        if len(text) > MAX_CHARACTERS:
            raise FormatError(f"it has more than {MAX_CHARACTERS:,} characters")
    return text


def parse(text: str) -> Any:
    """JSON that may have comments, as JOLT's own reader allows."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)
    try:
        return _checked(json.loads(bare), "it")
    except json.JSONDecodeError as error:
        raise FormatError(f"it is not JSON: {error.msg.lower()}", error.lineno) from None
    except RecursionError:
        raise FormatError("it is nested too deeply") from None
    except FormatError:
        raise
    except ValueError:
        raise FormatError("it holds a number that is too long") from None


def shipped_specs() -> dict[str, str]:
    """The text of each, by topic."""
    found = sorted(_SHIPPED.iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".json"): file.read_text("utf-8") for file in found}


def _checked(value: Any, what: str) -> Any:
    try:
        json.dumps(value, allow_nan=False)
        msgspec.json.encode(value)
    except (ValueError, RecursionError):
        raise FormatError(f"{what} holds NaN, an infinite number or broken Unicode") from None
    return value


def _texts(spec: Any) -> Iterator[tuple[str, bool]]:
    if isinstance(spec, str):
        yield spec, False
    elif isinstance(spec, list):
        for item in spec:
            yield from _texts(item)
    elif isinstance(spec, dict):
        for key, item in spec.items():
            yield key, True
            yield from _texts(item)
            if key.endswith("[]") and isinstance(item, dict):
                yield from ((f"[{index}]", True) for some in item for index in some.split("|"))


def _indexes(text: str, is_key: bool, operation: str) -> list[str]:
    return re.findall(r"\[([0-9]+)\]", text) if is_key or "shift" in operation else []


def _bound_arrays() -> None:
    """A shift may take an index from the data, and jolt-py would fill memory to reach it."""
    unbounded = paths._ArrayStep.overwrite_set

    def bounded(self: Any, tree: list[Any], key: str, data: Any) -> Any:
        if int(key) > max(len(tree), MAX_INDEX):
            raise pyjolt.TransformError(f"the index {key} lies far beyond the end of its list")
        return unbounded(self, tree, key, data)

    paths._ArrayStep.overwrite_set = bounded  # type: ignore[method-assign]


_bound_arrays()
