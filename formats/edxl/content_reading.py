"""The payload of a content object, as bytes that stand on their own."""

from __future__ import annotations

import base64
import copy
import hashlib
from typing import TYPE_CHECKING

from talaia.formats.edxl.distribution import Content
from talaia.formats.edxl.elements import Warnings, child, children, own_text, token

if TYPE_CHECKING:
    from lxml.etree import _Element

XML_MEDIA_TYPE = "application/xml"
XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"


def read_payloads(content_object: _Element, warnings: Warnings) -> list[Content]:
    """One payload, except in version 1.0, where an object may embed several documents."""
    for wrapper in children(content_object, "contentXML", "xmlContent"):
        payloads = []
        for holder in children(wrapper, "embeddedXMLContent"):
            payloads += [embedded(root) for root in children(holder)]
            if child(holder) is None and (text := own_text(holder)):
                warnings.add(holder, "the embedded XML is escaped text, and is given as a file")
                payloads.append(Content(data=text.encode(), media_type=XML_MEDIA_TYPE))
        if payloads:
            return payloads
    other = child(content_object, "otherContent", "nonXMLContent")
    content = Content() if other is None else _file(other, warnings)
    if content.data is None and content.uri is None:
        warnings.add(content_object, "a content object holds nothing")
    return [content]


def embedded(root: _Element) -> Content:
    from lxml import etree

    # A copy keeps only the envelope's prefixes that names use. A type's name may need another.
    alone = copy.deepcopy(root)
    for element in alone.iter("*"):
        prefix, colon, _ = element.get(XSI_TYPE, "").strip().partition(":")
        if colon and prefix not in element.nsmap:
            alone = root
            break
    data = etree.tostring(alone, encoding="utf-8", with_tail=False)
    return Content(data=data, media_type=XML_MEDIA_TYPE, xml_root=str(root.tag))


def _file(other: _Element, warnings: Warnings) -> Content:
    data = None
    if (holder := child(other, "contentData")) is not None:
        data = _decoded(own_text(holder))
        if data is None:
            warnings.add(holder, "the content is not base64 and was left out")
    if data is not None:
        size, digest = token(child(other, "size")), token(child(other, "digest"))
        if size and size != str(len(data)):
            warnings.add(other, f"the content has {len(data)} bytes, not the size stated")
        if digest and not _matches(digest, data):
            warnings.add(other, "the content does not match its digest")
    return Content(
        data=data, media_type=token(child(other, "mimeType")), uri=token(child(other, "uri"))
    )


def _decoded(text: str) -> bytes | None:
    packed = "".join(text.split()).rstrip("=")
    try:
        return base64.b64decode(packed + "=" * (-len(packed) % 4), validate=True)
    except ValueError:
        return None


def _matches(digest: str, data: bytes) -> bool:
    """The standard says SHA-1, and senders write it, or SHA-256, in base64 or hexadecimal."""
    hashes = (hashlib.sha1(data, usedforsecurity=False), hashlib.sha256(data))
    return any(
        digest.lower() == one.hexdigest() or _decoded(digest) == one.digest() for one in hashes
    )
