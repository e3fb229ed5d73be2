"""What a server's log may hold, and its form as JSON lines.

No code logs a secret on purpose. But an entry can quote a library's error, a service's last words
or a user's text, so whatever has the shape of a secret, or is known to be one, is taken out.
"""

import json
import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Literal
from urllib.parse import unquote

LogFormat = Literal["text", "json"]
LogLevel = Literal["debug", "info", "warning", "error"]

HIDDEN = "[hidden]"
# Docker splits a line at 16 KiB and journald at 48, and the rest would begin as its author chose.
MAX_LINE_BYTES = 16_000
# Hiding a password like `ship` would garble every entry, and so give it away.
_SHORTEST_KNOWN = 6
# Finding secrets costs time on the event loop, and nothing this far in is written.
_MOST_EXAMINED = 100_000

_URL_PASSWORD = r"://[^\s/:@]{0,200}:)([^\s/]{1,1000})(?=@)"
# The first group of each is kept.
_SHAPES = [
    re.compile(shape, re.ASCII)
    for shape in (
        r"()-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[\s\S]*?(?:-----END [A-Z ]{0,40}-----|\Z)",
        r"(talaia1\.)[\w.-]+",
        # A token: its claims, a JSON list that starts with a number, and their tag.
        r"()Wz[\w-]{10,2000}\.[\w-]{43}",
        r"(\b(?:Bearer|Basic) )[\w.+/=-]{12,}",
        rf"({_URL_PASSWORD}",
        r"(?i)([?&;][\w-]{0,30}(?:key|token|password|secret|signature)=)[^\s&;'\"]+",
        # The console's cookie, and a passenger's personal link.
        r"(\btalaia-[0-9a-f]{10}=)[\w-]+",
        r"(/m/|/evacuation/phones/)[\w-]{16,}",
    )
]


class Censor:
    def __init__(self, known: Iterable[str] = ()) -> None:
        long_enough = {secret for secret in known if len(secret) >= _SHORTEST_KNOWN}
        self._known = sorted(long_enough, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        text = text[:_MOST_EXAMINED]
        for secret in self._known:
            text = text.replace(secret, HIDDEN)
        for shape in _SHAPES:
            text = shape.sub(rf"\1{HIDDEN}", text)
        return text


def passwords_in(settings: Mapping[str, object]) -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from passwords_in(value)
        elif isinstance(value, str) and name.endswith("password"):
            yield value
        elif isinstance(value, str) and (found := re.search(f"({_URL_PASSWORD}", value)):
            yield from (found[2], unquote(found[2]))


def shortened(text: str, most: int) -> str:
    """Without its middle, since an error's cause tends to come last."""
    half = most // 2
    return text if len(text) <= most else f"{text[:half]} [...] {text[len(text) - half :]}"


class JsonFormatter(logging.Formatter):
    """One object on each line, in ASCII. An entry adds keys by `extra={"facts": {...}}`."""

    def __init__(self, censor: Censor) -> None:
        super().__init__()
        self._censor = censor

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "source": record.module,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        entry |= {k: v for k, v in getattr(record, "facts", {}).items() if k not in entry}
        texts = {k: self._censor(v) for k, v in entry.items() if isinstance(v, str)}
        most = MAX_LINE_BYTES
        # An escape takes up to twelve bytes for one character.
        while len(line := json.dumps(entry | texts)) > MAX_LINE_BYTES and most:
            most //= 2
            texts = {key: shortened(text, most) for key, text in texts.items()}
        return line
