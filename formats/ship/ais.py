"""NMEA sentences from an AIS receiver, as `ais-position` messages.

Reports of ships and of rescue aircraft (types 1, 2, 3, 9, 18, 19 and 27) are read. Other AIS
messages, other NMEA sentences, blank lines and comments are passed over.
"""

import functools
import operator
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO

from talaia.formats.errors import FormatError, quoted
from talaia.formats.ship.message import Fields
from talaia.formats.ship.sensors import NO_TURN_INFORMATION, AisPosition
from talaia.formats.ship.timestamps import read_time
from talaia.formats.text import read_text

# A sentence has at most 82 characters. The rest is room for what loggers put around it.
MAX_LINE = 1024

_SENTENCE = re.compile(
    r"[!$](?P<checked>[A-Z]{2}VD[MO],(?P<count>[1-9]),(?P<part>[1-9]),(?P<group>\d?,\w?),"
    r"(?P<payload>[0-W`-w]*),(?P<fill>[0-5]))\*(?P<sum>[0-9A-Fa-f]{2})",
    re.ASCII,
)
_OTHER_NMEA = re.compile(r"[$!](?![A-Z]{2}VD[MO])[A-Z0-9]{4,8},")
# When it was received: in a tag block, in a logger's prefix, or in a last field.
_TAGGED_TIME = re.compile(r"[\\,]c:(\d+)[,*]")
_TRAILING_TIME = re.compile(r",(\d{10})\s*$")
# For each type, how many bits it takes to hold all that is read.
_LEAST_BITS = {1: 145, 2: 145, 3: 145, 9: 128, 18: 133, 19: 133, 27: 94}
_SPEED_LIMITS = {9: 1023, 27: 63}
_MOST_UNFINISHED = 64


class AisReader:
    """Takes the lines of one source in order, since a message may span several."""

    def __init__(self) -> None:
        self._unfinished: dict[tuple[str, str], list[re.Match[str]]] = {}

    def read(self, line: str, received: datetime) -> AisPosition | None:
        """The report that this line completes, if any. Raises FormatError for a damaged line."""
        line = line.strip()
        if not line or line.startswith("#"):
            return None
        sentence = _SENTENCE.search(line) if len(line) <= MAX_LINE else None
        if sentence is None:
            if _OTHER_NMEA.search(line):
                return None
            raise FormatError(f"{quoted(line)} is not a whole AIS sentence")
        if functools.reduce(operator.xor, sentence["checked"].encode()) != int(sentence["sum"], 16):
            raise FormatError("the sentence's checksum is wrong")
        parts = self._assembled(sentence)
        fields = _report(parts) if parts else None
        if fields is None:
            return None
        return AisPosition.from_wire(fields, _logged_time(parts[0]) or received)

    def _assembled(self, sentence: re.Match[str]) -> list[re.Match[str]]:
        if sentence["count"] == "1":
            return [sentence]
        key = (sentence["count"], sentence["group"])
        earlier = self._unfinished.pop(key, [])
        parts = [sentence] if sentence["part"] == "1" else [*earlier, sentence]
        if len(parts) != int(sentence["part"]):
            # Radio loses parts all the time.
            return []
        if sentence["part"] == sentence["count"]:
            return parts
        if len(self._unfinished) >= _MOST_UNFINISHED:
            del self._unfinished[next(iter(self._unfinished))]
        self._unfinished[key] = parts
        return []


def read_log(stream: IO[bytes], received: datetime) -> Iterator[AisPosition | FormatError]:
    """Each report of a receiver's log, and an error in place of each damaged line."""
    reader = AisReader()
    for number, line in enumerate(_lines(read_text(stream, lossy=True)), 1):
        try:
            if report := reader.read(line, received):
                yield report
        except FormatError as error:
            yield FormatError(error.cause, number)


def _lines(pieces: Iterable[str]) -> Iterator[str]:
    rest = ""
    for piece in pieces:
        *whole, rest = (rest + piece).split("\n")
        yield from whole
        rest = rest[: 2 * MAX_LINE]
    yield rest


def _logged_time(sentence: re.Match[str]) -> datetime | None:
    before, after = sentence.string[: sentence.start()], sentence.string[sentence.end() :]
    found = _TAGGED_TIME.search(before) or _TRAILING_TIME.search(after)
    written = found[1] if found else before.strip(' \t,;:[]"')
    try:
        return read_time(written) if written else None
    except FormatError:
        return None


def _report(parts: list[re.Match[str]]) -> Fields | None:
    payload = "".join(part["payload"] for part in parts)
    kind = _bits(payload, 0, 6) if payload else 0
    if kind not in _LEAST_BITS:
        return None
    if 6 * len(payload) - int(parts[-1]["fill"]) < _LEAST_BITS[kind]:
        raise FormatError(f"the report of type {kind} is cut short")
    # Imported here, since it is slow to load and most ships send their positions as JSON.
    import pyais
    from pyais.exceptions import AISBaseException

    try:
        report: Fields = pyais.decode(
            *(f"!{part['checked']}*{part['sum']}" for part in parts)
        ).asdict()
    except (AISBaseException, ValueError) as error:
        raise FormatError(f"the report of type {kind} cannot be decoded ({error})") from None
    fields: Fields = {"user_id": report["mmsi"], "pos_accuracy": bool(report["accuracy"])}
    if abs(report["lon"]) <= 180 and abs(report["lat"]) <= 90:
        fields |= {"longitude": report["lon"], "latitude": report["lat"]}
    limits = {"speed": _SPEED_LIMITS.get(kind, 102.3), "course": 360, "heading": 360}
    for (name, limit), key in zip(limits.items(), ("sog", "cog", "true_heading"), strict=True):
        if report.get(name, limit) < limit:
            fields[key] = report[name]
    # The topic wants these as they were sent, and pyais gives them converted.
    if kind == 27:
        fields["nav_status"] = _bits(payload, 40, 4)
    elif kind <= 3:
        turn = _bits(payload, 42, 8)
        fields["nav_status"] = _bits(payload, 38, 4)
        fields["rot"] = turn - 256 if turn > NO_TURN_INFORMATION else turn
        fields["manoeuvre_ind"] = _bits(payload, 143, 2) % 3
    return fields


def _bits(payload: str, start: int, width: int) -> int:
    digits = (ord(letter) - (48 if letter <= "W" else 56) for letter in payload[:28])
    return int("".join(f"{digit:06b}" for digit in digits)[start : start + width], 2)
