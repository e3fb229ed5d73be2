"""Writing the public Atom feed of alerts."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

from talaia.formats.cap.composition import info_for
from talaia.formats.cap.documents import Document
from talaia.formats.cap.elements import AlertReader
from talaia.formats.cap.model import DEFAULT_LANGUAGE, MEDIA_TYPE, Alert
from talaia.formats.cap.references import reference_to
from talaia.formats.cap.times import format_time, sent_at
from talaia.formats.cap.writing import serialise
from talaia.formats.xml_tree import xml_text

if TYPE_CHECKING:
    from lxml.etree import _Element

ATOM = "http://www.w3.org/2005/Atom"

_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


class FeedItem(NamedTuple):
    # The alert's CAP XML, as it was sent.
    data: bytes
    # Where those same bytes are served.
    link: str


def write_feed(
    items: Iterable[FeedItem],
    *,
    url: str,
    title: str,
    author: str,
    updated: datetime,
    language: str = "en-GB",
    embed: bool = False,
) -> bytes:
    """Newest first. Drafts and alerts that are not public are never shown, whoever passes them."""
    from lxml import etree

    nsmap: dict[Any, str] = {None: ATOM}
    feed = etree.Element(f"{{{ATOM}}}feed", nsmap=nsmap)
    _add(feed, "id", url)
    _add(feed, "title", title)
    _add(feed, "updated", _atom_time(updated))
    _add(_add(feed, "author"), "name", author)
    _add(feed, "link", rel="self", type="application/atom+xml", href=url)
    shown = []
    for item in items:
        element = Document(item.data).root
        alert = AlertReader(element).alert
        if alert.scope == "Public" and alert.status != "Draft":
            shown.append((alert, element, item.link))
    shown.sort(key=lambda each: (sent_at(each[0]), each[0].identifier), reverse=True)
    for alert, element, link in shown:
        entry = _entry(feed, alert, link, language)
        if embed:
            _add(entry, "content", type=MEDIA_TYPE).append(element)
    return serialise(feed)


def _entry(feed: _Element, alert: Alert, link: str, language: str) -> _Element:
    info = info_for(alert, language)
    entry = _add(feed, "entry")
    _add(entry, "id", "urn:talaia:alert:" + quote(str(reference_to(alert)), safe=",:@"))
    title = info and (info.headline or info.event)
    _add(entry, "title", title or f"{alert.msg_type} {alert.identifier}")
    _add(entry, "updated", _atom_time(sent_at(alert)))
    _add(_add(entry, "author"), "name", (info and info.sender_name) or alert.sender)
    _add(entry, "link", rel="alternate", type=MEDIA_TYPE, href=link)
    _add(entry, "category", term=alert.status)
    if info:
        entry.set(_XML_LANG, info.language or DEFAULT_LANGUAGE)
        if summary := "\n\n".join(filter(None, [info.description, info.instruction])):
            _add(entry, "summary", summary)
    return entry


def _atom_time(moment: datetime) -> str:
    # In RFC 3339, CAP's -00:00 would say that the offset is unknown.
    return format_time(moment).replace("-00:00", "+00:00")


def _add(parent: _Element, name: str, text: str = "", **attributes: str) -> _Element:
    from lxml import etree

    legal = {key: xml_text(value) for key, value in attributes.items()}
    child = etree.SubElement(parent, f"{{{ATOM}}}{name}", legal)
    child.text = xml_text(text) or None
    return child
