"""Whole JSON documents, with their strings exactly as written.

The streaming reader behind footprints rewrites words inside strings, so names cannot use it.
"""

import io
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from talaia.formats.errors import FormatError
from talaia.formats.text import read_text

MAX_VALUE_DEPTH = 32

# Comments above a document, and the separators of newline-delimited JSON and RFC 8142.
_BETWEEN_DOCUMENTS = re.compile(r"(?:[\s\x1a\x1e]+|//[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def json_documents(data: bytes, encoding: str | None = None) -> Iterator[Any]:
    text = "".join(read_text(io.BytesIO(data), encoding))
    decoder = json.JSONDecoder(strict=False)
    position = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            reason = "the file ends too early" if not text[error.pos :].strip() else error.msg
            raise FormatError(f"broken JSON: {reason.removesuffix(' at')}", error.lineno) from None
        except RecursionError:
            raise _too_deep() from None
        except ValueError:
            raise FormatError("broken JSON: a number has too many digits") from None
        yield document


def plain_value(value: Any, depth: int = 0) -> Any:
    """A value that any JSON writer takes: no NaN, no half of a surrogate pair, bounded depth."""
    if depth > MAX_VALUE_DEPTH:
        raise _too_deep()
    if isinstance(value, str):
        return _HALF_CHARACTER.sub("\ufffd", value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, list | tuple):
        return [plain_value(item, depth + 1) for item in value]
    if isinstance(value, dict):
        return {plain_value(key): plain_value(item, depth + 1) for key, item in value.items()}
    return value


def members(value: dict[str, Any]) -> dict[str, Any]:
    """An object's members under lower-case keys."""
    return {key.strip().lower(): member for key, member in value.items()}


def _too_deep() -> FormatError:
    return FormatError(f"values are nested more than {MAX_VALUE_DEPTH} deep")
