"""Read a Distribution Element of version 1.0, or of either edition of 2.0, bare or in SOAP."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec.structs import replace

from talaia.formats.crs import Projections
from talaia.formats.edxl.content_reading import read_payloads
from talaia.formats.edxl.distribution import (
    NAMESPACE_1,
    NAMESPACE_2,
    Content,
    Distribution,
    TargetAreas,
    ValueList,
    standard_spelling,
)
from talaia.formats.edxl.elements import (
    Warnings,
    child,
    children,
    descendants,
    name_of,
    time_of,
    token,
    tokens,
)
from talaia.formats.edxl.place_xml import PLACE_NAMES, read_place
from talaia.formats.edxl.places import Place
from talaia.formats.edxl.values import list_scheme
from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import local_name, parse_xml

if TYPE_CHECKING:
    from lxml.etree import _Element

MAX_CONTENTS = 10_000
MAX_PLACES = 10_000


def read_distribution(data: bytes) -> Distribution:
    root = parse_xml(data)
    distribution = find_distribution(root)
    if distribution is None:
        raise FormatError(f"this is not an EDXL envelope: its root is {quoted(local_name(root))}")
    return distribution


def find_distribution(root: _Element) -> Distribution | None:
    if name_of(root) == "edxldistribution":
        return _Reader(root, [root]).distribution()
    if name_of(root) != "envelope":
        return None
    if whole := descendants(root, "edxlDistribution"):
        return find_distribution(whole[0])
    # Version 2.0 lets SOAP stand in for its own envelope, around the descriptor and the content.
    holders = children(root, "header", "body")
    if any(child(holder, "descriptor", "content") is not None for holder in holders):
        return _Reader(root, holders).distribution()
    return None


class _Reader:
    def __init__(self, root: _Element, holders: list[_Element]) -> None:
        self._root = root
        self._warnings = Warnings()
        self._projections = Projections()
        self._place_count = 0
        # Version 1.0 has no descriptor or content, so all versions are read as one flat list.
        top = [one for holder in holders for one in children(holder)]
        self._groups = [one for one in top if name_of(one) in ("descriptor", "content")]
        self._parts = top + [one for group in self._groups for one in children(group)]

    def distribution(self) -> Distribution:
        edition = self._edition()
        objects = self._all("contentObject")
        if len(objects) > MAX_CONTENTS:
            raise FormatError(f"the envelope has more than {MAX_CONTENTS} content objects")
        # Version 1.0 names incidents in each content object.
        about = self._parts + [one for holder in objects for one in children(holder)]
        expires = self._one("dateTimeExpires", required=edition != "1.0")
        found = Distribution(
            distribution_id=token(self._one("distributionID", required=True)),
            sender_id=token(self._one("senderID", required=True)),
            sent=time_of(self._one("dateTimeSent", required=True), self._warnings),
            expires=time_of(expires, self._warnings),
            status=self._choice("status", self._one("distributionStatus", required=True)),
            kind=self._choice(
                "kind", self._one("distributionKind", "distributionType", required=True)
            ),
            confidentiality=_confidentiality(self._one("combinedConfidentiality")),
            language=token(self._one("language")),
            sender_roles=_value_lists(self._all("senderRole")),
            recipient_roles=_value_lists(self._all("recipientRole")),
            keywords=_value_lists(self._all("keyword")),
            addresses=_value_lists(self._all("explicitAddress")),
            target_areas=tuple(map(self._target_areas, self._all("targetAreas", "targetArea"))),
            urgency=self._choice("urgency", self._one("urgency")),
            severity=self._choice("severity", self._one("severity")),
            certainty=self._choice("certainty", self._one("certainty")),
            incident_ids=_distinct(about, "incidentid"),
            incident_descriptions=_distinct(about, "incidentdescription"),
            contents=tuple(content for one in objects for content in self._contents(one)),
            references=_distinct(self._parts, "distributionreference"),
            edition=edition,
        )
        return replace(found, warnings=self._warnings.sentences())

    def _edition(self) -> str:
        sample = self._groups[0] if self._groups else self._root
        namespace = str(sample.tag).partition("}")[0].lstrip("{")
        if namespace not in (NAMESPACE_1, NAMESPACE_2):
            self._warnings.add(sample, "the envelope is not in an EDXL-DE namespace")
        if namespace == NAMESPACE_1 or (namespace != NAMESPACE_2 and self._all("distributionType")):
            return "1.0"
        return "2.0-cs01" if local_name(sample)[0].isupper() else "2.0-cs02"

    def _all(self, *names: str) -> list[_Element]:
        wanted = {name.lower() for name in names}
        return [part for part in self._parts if name_of(part) in wanted]

    def _one(self, *names: str, required: bool = False) -> _Element | None:
        found = [part for part in self._all(*names) if token(part)]
        if required and not found:
            self._warnings.add(self._root, f"<{names[0]}> is missing")
        if len(found) > 1:
            self._warnings.add(found[1], f"<{names[0]}> is repeated; the first one is used")
        return found[0] if found else None

    def _choice(self, attribute: str, element: _Element | None) -> str | None:
        text = token(element)
        if element is None or text is None:
            return None
        spelling = standard_spelling(attribute, text)
        if spelling is None:
            self._warnings.add(element, f"{quoted(text)} is not a standard {attribute}")
        return spelling or text

    def _target_areas(self, group: _Element) -> TargetAreas:
        return TargetAreas(
            tuple(self._places(group)),
            self._choice("purpose", child(group, "areaKind")) or "DistributionTargetArea",
            self._choice("grouping", child(group, "areaGrouping")) or "Union",
        )

    def _places(self, parent: _Element) -> list[Place]:
        places = []
        for element in children(parent):
            if name_of(element) not in PLACE_NAMES:
                places += self._places(element)
                continue
            self._place_count += 1
            if self._place_count > MAX_PLACES:
                raise FormatError(f"the envelope has more than {MAX_PLACES} target areas")
            try:
                places.append(read_place(element, self._projections))
            except FormatError as error:
                self._warnings.add(element, f"a target area was left out: {error.cause}")
        return places

    def _contents(self, holder: _Element) -> list[Content]:
        descriptor = child(holder, "contentDescriptor")
        about = holder if descriptor is None else descriptor
        described = Content(
            description=token(child(about, "contentDescription")),
            keywords=_value_lists(children(about, "contentKeyword")),
            originator_roles=_value_lists(children(about, "originatorRole")),
            consumer_roles=_value_lists(children(about, "consumerRole")),
            confidentiality=_confidentiality(child(about, "confidentiality")),
            language=token(child(about, "contentLanguage")),
        )
        payloads = read_payloads(holder, self._warnings)
        if len(payloads) > 1:
            self._warnings.add(holder, "a content object holds several documents, given one by one")
        return [
            replace(
                described,
                data=one.data,
                media_type=one.media_type,
                uri=one.uri,
                xml_root=one.xml_root,
            )
            for one in payloads
        ]


def _confidentiality(element: _Element | None) -> str | None:
    """Version 1.0 takes any text here, so a value of the sender's own is no fault."""
    text = token(element)
    return text and (standard_spelling("confidentiality", text) or text)


def _value_lists(elements: list[_Element]) -> tuple[ValueList, ...]:
    found = []
    for element in elements:
        scheme = token(child(element, "explicitAddressScheme")) or list_scheme(
            token(child(element, "valueListURI", "valueListUrn")) or ""
        )
        values = tokens(element, "value", "explicitAddressValue")
        # Some senders write a role as plain text, with no list around it.
        if not values and (text := token(element)):
            values = (text,)
        found.append(ValueList(scheme, values))
    return tuple(found)


def _distinct(elements: list[_Element], name: str) -> tuple[str, ...]:
    texts = (token(element) for element in elements if name_of(element) == name)
    return tuple(dict.fromkeys(filter(None, texts)))
