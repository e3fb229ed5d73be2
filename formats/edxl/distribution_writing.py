"""Write a Distribution Element 2.0 in its later edition. What cannot be valid is refused."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import TYPE_CHECKING

from msgspec.structs import replace

from talaia.formats.cap.times import format_time
from talaia.formats.edxl.content_reading import embedded
from talaia.formats.edxl.distribution import (
    CHOICES,
    NAMESPACE_2,
    Content,
    Distribution,
    TargetAreas,
    ValueList,
    is_restricted,
    standard_spelling,
)
from talaia.formats.edxl.place_xml import GML, XAL, add_named_place, add_shape
from talaia.formats.edxl.places import Address, Geocode
from talaia.formats.edxl.values import (
    COMMON_TYPES,
    absolute_uri,
    add,
    add_value_list,
    clipped,
    identifier,
    language_tag,
    one_line,
)
from talaia.formats.errors import FormatError, quoted
from talaia.formats.media_types import UNKNOWN
from talaia.formats.xml_tree import MAX_DOCUMENT_BYTES, parse_xml

if TYPE_CHECKING:
    from lxml.etree import _Element

_XLINK = "http://www.w3.org/1999/xlink"
_GSF = "urn:oasis:names:tc:emergency:edxl:gsf:1.0"
# No default namespace, which would capture a payload's unqualified elements.
_PREFIXES = {
    "de": NAMESPACE_2, "ct": COMMON_TYPES, "gsf": _GSF, "gml": GML, "xal": XAL, "xlink": _XLINK,
}  # fmt: skip
_PAYLOAD_MARK = "payload"


def xml_content(document: bytes, *, description: str | None = None) -> Content:
    """A content object that embeds a document, such as a CAP alert."""
    return replace(embedded(parse_xml(document)), description=description)


def write_distribution(distribution: Distribution) -> bytes:
    from lxml import etree

    root = etree.Element(f"{{{NAMESPACE_2}}}edxlDistribution", nsmap=_PREFIXES)
    root.set(f"{{{_XLINK}}}type", "extended")
    _add(root, "distributionID", identifier(distribution.distribution_id, "the distribution ID"))
    _add(root, "senderID", identifier(distribution.sender_id, "the sender ID"))
    _add(root, "dateTimeSent", _time(distribution.sent, "sending"))
    _add(root, "dateTimeExpires", _time(distribution.expires, "expiry"))
    _add(root, "distributionStatus", _choice("status", distribution.status))
    _add(root, "distributionKind", _choice("kind", distribution.kind))
    _add_descriptor(_add_resource(root, "descriptor"), distribution)
    if distribution.contents:
        holder = _add_resource(root, "content")
        for content in distribution.contents:
            _add_content(_add_resource(holder, "contentObject"), content)
    envelope = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    # Payloads go in as text: moving them between trees renames prefixes and breaks signatures.
    first, *rest = envelope.split(f"<!--{_PAYLOAD_MARK}-->".encode())
    payloads = [_payload(content) for content in distribution.contents if content.xml_root]
    document = first + b"".join(one + after for one, after in zip(payloads, rest, strict=True))
    if len(document) > MAX_DOCUMENT_BYTES:
        raise FormatError(f"the envelope would be larger than {MAX_DOCUMENT_BYTES >> 20} MiB")
    return document


def _add_descriptor(descriptor: _Element, distribution: Distribution) -> None:
    _add_confidentiality(descriptor, "combinedConfidentiality", distribution.confidentiality)
    if distribution.language:
        _add(descriptor, "language", language_tag(distribution.language))
    _add_lists(descriptor, "senderRole", distribution.sender_roles)
    _add_lists(descriptor, "recipientRole", distribution.recipient_roles)
    _add_lists(descriptor, "keyword", distribution.keywords)
    for addresses in distribution.addresses:
        element = _add(descriptor, "explicitAddress")
        _add(element, "explicitAddressScheme", identifier(addresses.scheme, "an address scheme"))
        for value in addresses.values or ("",):
            _add(element, "explicitAddressValue", identifier(value, "an address"))
    gml_ids = (f"target-area-{number}" for number in count(1))
    for areas in distribution.target_areas:
        _add_target_areas(_add(descriptor, "targetAreas"), areas, gml_ids)
    for name in ("urgency", "severity", "certainty"):
        if value := getattr(distribution, name):
            _add(descriptor, name, _choice(name, value))
    for incident_id in distribution.incident_ids:
        _add(descriptor, "incidentID", identifier(incident_id, "an incident ID"))
    for description in filter(None, map(clipped, distribution.incident_descriptions)):
        _add(descriptor, "incidentDescription", description)


def _add_target_areas(group: _Element, areas: TargetAreas, gml_ids: Iterator[str]) -> None:
    if not areas.places:
        raise FormatError("a group of target areas has no places")
    _add(group, "areaKind", _choice("purpose", areas.purpose))
    _add(group, "areaGrouping", _choice("grouping", areas.grouping))
    for place in areas.places:
        area = _add(group, "targetArea")
        if isinstance(place, Geocode | Address):
            add_named_place(_add(area, "geoPoliticalLocation"), place)
        else:
            add_shape(add(area, _GSF, "EDXLGeoLocation"), place, next(gml_ids))


def _add_content(holder: _Element, content: Content) -> None:
    from lxml import etree

    descriptor = _add(holder, "contentDescriptor")
    if description := clipped(content.description):
        _add(descriptor, "contentDescription", description)
    _add_lists(descriptor, "contentKeyword", content.keywords)
    _add_lists(descriptor, "originatorRole", content.originator_roles)
    _add_lists(descriptor, "consumerRole", content.consumer_roles)
    _add_confidentiality(descriptor, "confidentiality", content.confidentiality)
    if content.language:
        _add(descriptor, "contentLanguage", language_tag(content.language))
    if content.xml_root:
        _add(_add(holder, "contentXML"), "embeddedXMLContent").append(etree.Comment(_PAYLOAD_MARK))
        return
    if content.data is None and not content.uri:
        raise FormatError("a content object needs data or an address")
    other = _add(holder, "otherContent")
    _add(other, "mimeType", identifier(content.media_type or UNKNOWN, "a media type"))
    if content.data is not None:
        _add(other, "size", str(len(content.data)))
    if content.uri:
        _add(other, "uri", absolute_uri(content.uri))
    if content.data is not None:
        _add(other, "contentData", base64.b64encode(content.data).decode())


def _payload(content: Content) -> bytes:
    payload = xml_content(content.data or b"")
    root = payload.xml_root or ""
    if not root.startswith("{") or root.startswith(f"{{{NAMESPACE_2}}}"):
        raise FormatError("embedded XML needs a namespace of its own; send it as a file")
    return payload.data or b""


def _add(parent: _Element, name: str, text: str | None = None) -> _Element:
    return add(parent, NAMESPACE_2, name, text)


def _add_resource(parent: _Element, name: str) -> _Element:
    element = _add(parent, name)
    element.set(f"{{{_XLINK}}}type", "resource")
    return element


def _add_lists(parent: _Element, name: str, lists: tuple[ValueList, ...]) -> None:
    for one in lists:
        add_value_list(_add(parent, name), one.scheme, one.values)


def _add_confidentiality(parent: _Element, name: str, text: str | None) -> None:
    # There are only two levels, so any marking of the sender's own takes the stricter one.
    if one_line(text):
        _add(parent, name, "Classified" if is_restricted(text) else "Unclassified")


def _choice(attribute: str, text: str | None) -> str:
    if spelling := standard_spelling(attribute, text or ""):
        return spelling
    allowed = ", ".join(CHOICES[attribute])
    raise FormatError(f"the {attribute} is {quoted(text or '')}; it must be one of {allowed}")


def _time(moment: datetime | None, what: str) -> str:
    if moment is None:
        raise FormatError(f"the envelope needs a time of {what}")
    return format_time(moment)
