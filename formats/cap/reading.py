"""Reading other people's alerts: CAP 1.0 to 1.2, bare or wrapped, and our own JSON."""

from typing import Any

import msgspec

from talaia.formats.cap.checks import problems
from talaia.formats.cap.documents import Document, FoundAlert, namespace_of
from talaia.formats.cap.elements import AlertReader
from talaia.formats.cap.model import SIGNATURE_NAMESPACE, Alert
from talaia.formats.cap.writing import tidy, to_element
from talaia.formats.errors import FormatError, quoted
from talaia.formats.text import opening_text
from talaia.formats.xml_tree import document_text, line_of, local_name

MAX_WARNINGS = 100


class Reading(msgspec.Struct, frozen=True, kw_only=True):
    alert: Alert
    # The alert as it came, without any wrapper and without our repairs.
    data: bytes
    version: str
    # Only that a signature is there. See `verify_alert`.
    signed: bool
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """The alert under CAP's key names, with its version and warnings, and every language."""
        fields: dict[str, Any] = msgspec.to_builtins(self.alert)
        fields["info"] = [{"language": None, **info} for info in fields.get("info", [])]
        return {**fields, "version": self.version, "warnings": self.warnings}


def read_alert(data: bytes) -> Reading:
    """The one alert in a file."""
    readings = read_alerts(data)
    if len(readings) > 1:
        raise FormatError(f"the file holds {len(readings)} alerts, where one is expected")
    return readings[0]


def read_alerts(data: bytes) -> list[Reading]:
    """Every alert in a file, or an error. `read_feed` carries on past an unreadable one."""
    opening = opening_text(data[:1024])
    if opening.startswith("{"):
        return [_read_json(data)]
    if opening.strip() and not opening.lstrip().startswith("<"):
        raise FormatError(f"an alert is XML or a JSON object, but this begins {quoted(opening)}", 1)
    document = Document(data)
    found = list(document.alerts())
    if not found:
        raise no_alert(document)
    return [read_found(each, document.warnings) for each in found]


def read_found(found: FoundAlert, document_warnings: list[str]) -> Reading:
    reader = AlertReader(found.element)
    warnings = list(dict.fromkeys([*document_warnings, *reader.warnings, *problems(reader.alert)]))
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"There are {len(warnings) - MAX_WARNINGS} more warnings."]
    return Reading(
        alert=reader.alert,
        data=found.data,
        version=reader.version or "1.2",
        signed=any(namespace_of(child) == SIGNATURE_NAMESPACE for child in found.element),
        warnings=warnings,
    )


def no_alert(document: Document) -> FormatError:
    name = local_name(document.root)
    hint = "; it is a feed, whose entries may link to alerts" if name in ("feed", "rss") else ""
    cause = f"there is no CAP alert in this {quoted(name)} document{hint}"
    return FormatError(" ".join([cause + ".", *document.warnings[:1]]), line_of(document.root))


def _read_json(data: bytes) -> Reading:
    try:
        alert = msgspec.json.decode(document_text(data), type=Alert)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise FormatError(f"not an alert in JSON: {str(error)[:200]}") from None
    # Through the XML reader, so that both formats get the same repairs and warnings.
    return read_found(FoundAlert(to_element(tidy(alert)), data), [])
