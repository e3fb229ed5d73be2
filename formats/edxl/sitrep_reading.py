"""Read an EDXL-SitRep in either spelling, bare or in its envelope.

The common header, casualty counts and places get types. Every other value, from any of the five
kinds of report, is kept as a detail.
"""

from __future__ import annotations

import re
from collections import Counter
from datetime import datetime
from typing import TYPE_CHECKING

from msgspec.structs import replace

from talaia.formats.crs import Projections
from talaia.formats.edxl.distribution import AREA_NAMES, OUTLINED_AREAS, Distribution
from talaia.formats.edxl.distribution_reading import find_distribution
from talaia.formats.edxl.elements import (
    Warnings,
    child,
    children,
    descendants,
    name_of,
    own_text,
    time_of,
    token,
)
from talaia.formats.edxl.place_xml import SHAPE_NAMES, read_place
from talaia.formats.edxl.places import Geocode
from talaia.formats.edxl.scenario import MAX_ITEMS, Scenario
from talaia.formats.edxl.scenario_xml import is_scenario, read_scenario_extension
from talaia.formats.edxl.sitrep import CasualtyCount, Detail, Location, SitRep
from talaia.formats.errors import FormatError, quoted
from talaia.formats.safe_xml import root_tag
from talaia.formats.text import CHUNK_BYTES, opening_text
from talaia.formats.xml_tree import local_name, parse_xml

if TYPE_CHECKING:
    from lxml.etree import _Element

# A detail keeps this many of the names around it, the innermost ones.
MAX_PATH_NAMES = 8
MAX_NAME_CHARS = 100

_LOCATION_WRAPPERS = ("edxlgeolocation", "edxlgeopoliticallocation", "geopoliticallocation")
# The first edition wraps a value as <Urgency><UrgencyDefault><Value>.
_VALUE_WRAPPER = re.compile(r"value|.+(?:default|valuelist)")
_LIST_NAMES = ("valuelisturi", "valuelisturn")


def read_sitrep(data: bytes) -> SitRep:
    root = parse_xml(data)
    if name_of(root) == "sitrep":
        return _Reader(root).report()
    envelope = find_distribution(root)
    if envelope is None:
        raise FormatError(f"this is not a situation report: its root is {quoted(local_name(root))}")
    documents = sitrep_documents(envelope)
    if not documents:
        raise FormatError("the envelope holds no situation report")
    report = _with_envelope(_Reader(parse_xml(documents[0])).report(), envelope)
    if len(documents) == 1:
        return report
    warning = f"the envelope holds {len(documents)} situation reports; this is the first"
    return replace(report, warnings=(warning, *report.warnings), more_reports=len(documents) - 1)


def sitrep_documents(envelope: Distribution) -> list[bytes]:
    """The reports among an envelope's contents, each as a document of its own."""
    return [one.data for one in envelope.contents if one.data and is_sitrep(one.data)]


def is_sitrep(data: bytes) -> bool:
    """Whether this opens like a bare report."""
    tag = root_tag(opening_text(data[:CHUNK_BYTES]))
    return tag is not None and tag[0].lower() == "sitrep"


def _targets(envelope: Distribution) -> list[Location]:
    places = [
        place
        for areas in envelope.target_areas
        # In any other grouping a place may be one that is excluded.
        if areas.grouping == "Union" or (len(areas.places) == 1 and areas.grouping != "Complement")
        for place in areas.places
        if not (isinstance(place, Geocode) and place.scheme == OUTLINED_AREAS)
    ]
    names = (name for one in envelope.keywords if one.scheme == AREA_NAMES for name in one.values)
    return [
        Location("targetArea", place, "" if isinstance(place, Geocode) else next(names, ""))
        for place in places
    ]


def _with_envelope(report: SitRep, envelope: Distribution) -> SitRep:
    return replace(
        report,
        envelope_status=envelope.status,
        confidentiality=envelope.confidentiality,
        locations=(*report.locations, *_targets(envelope)),
        warnings=(*envelope.warnings, *(f"in the report, {one}" for one in report.warnings)),
    )


class _Reader:
    def __init__(self, root: _Element) -> None:
        self._root = root
        self._warnings = Warnings()
        self._projections = Projections()
        # What has gone into an attribute, and so is no detail.
        self._used: set[_Element] = set()
        self._casualties: list[CasualtyCount] = []
        self._locations: list[Location] = []
        self._details: list[Detail] = []

    def report(self) -> SitRep:
        root = self._root
        prepared, authorized = child(root, "preparedBy"), child(root, "authorizedBy")
        period = child(root, "forTimePeriod")
        for name in ("messageID", "preparedBy", "incidentID", "report"):
            if child(root, name) is None:
                self._warnings.add(root, f"<{name}> is missing")
        names = descendants(root, "incidentName")
        header = SitRep(
            message_id=self._take(child(root, "messageID")),
            title=self._take(child(root, "reportTitle")) or self._take(next(iter(names), None)),
            prepared_by=self._person(prepared),
            prepared_at=self._time(child(prepared, "timeValue")),
            authorized_by=self._person(authorized),
            authorized_at=self._time(child(authorized, "timeValue")),
            purpose=self._take(child(root, "reportPurpose")),
            number=self._take(child(root, "reportNumber")),
            version=self._take(child(root, "reportVersion")),
            period_start=self._time(child(period, "fromDateTime")),
            period_end=self._time(child(period, "toDateTime")),
            incident_ids=tuple(filter(None, map(self._take, children(root, "incidentID")))),
            urgency=self._take(child(root, "urgency")),
            confidence=self._take(child(root, "reportConfidence")),
            severity=self._take(child(root, "severity")),
            action_plan=self._take(child(root, "actionPlan")),
            next_contact=self._time(child(root, "nextContact")),
            scenario=self._scenario(),
        )
        self._collect(root, ())
        return replace(
            header,
            casualties=tuple(self._casualties),
            locations=tuple(self._locations),
            details=tuple(self._details),
            warnings=self._warnings.sentences(),
        )

    def _take(self, element: _Element | None) -> str | None:
        text = token(element)
        if element is not None and text:
            self._used.add(element)
        return text

    def _time(self, element: _Element | None) -> datetime | None:
        moment = time_of(element, self._warnings)
        if element is not None and moment:
            self._used.add(element)
        return moment

    def _person(self, holder: _Element | None) -> str | None:
        if holder is None or child(holder) is None:
            return self._take(holder)
        names = descendants(holder, "personName")
        parts = children(names[0]) or names[:1] if names else children(holder, "personDetails")
        return " ".join(filter(None, map(self._take, parts))) or None

    def _scenario(self) -> Scenario | None:
        for extension in filter(is_scenario, children(self._root, "extension")):
            self._used.add(extension)
            try:
                scenario = read_scenario_extension(extension)
            except FormatError as error:
                self._warnings.add(extension, f"the scenario cannot be read: {error.cause}")
                return None
            # These were written from the scenario, for readers who do not know the extension.
            self._used.update(children(child(self._root, "report"), "situationSummary"))
            self._used.update(children(self._root, "reportingLocation"))
            return scenario
        return None

    def _collect(self, parent: _Element, path: tuple[str, ...]) -> None:
        elements = [one for one in children(parent) if one not in self._used]
        # Repeated groups are numbered, or their values could not be told apart.
        repeats = Counter(name_of(one) for one in elements if not _is_simple(one))
        seen: Counter[str] = Counter()
        for element in elements:
            name, spelling = name_of(element), local_name(element)[:MAX_NAME_CHARS]
            if name in _LIST_NAMES or self._read_place(element, path):
                continue
            seen[name] += 1
            if repeats[name] > 1:
                spelling += f" {seen[name]}"
            is_wrapper = name in _LOCATION_WRAPPERS or _VALUE_WRAPPER.fullmatch(name)
            inner = path if is_wrapper and path else (*path, spelling)[-MAX_PATH_NAMES:]
            if name == "summarycount":
                self._read_casualties(element)
            if text := own_text(element):
                self._details.append(Detail(inner, text))
            for key, value in element.attrib.items():
                if "XMLSchema-instance" not in str(key) and str(value).strip():
                    attribute = str(key).rpartition("}")[2][:MAX_NAME_CHARS]
                    self._details.append(Detail((*inner, attribute), str(value)))
            self._check_count()
            self._collect(element, inner)

    def _read_place(self, element: _Element, path: tuple[str, ...]) -> bool:
        name, parent = name_of(element), element.getparent()
        in_location = parent is not None and name_of(parent).endswith("location")
        if name not in (*SHAPE_NAMES, "geocode") and not (name == "address" and in_location):
            return False
        try:
            role = (path or ("location",))[-1].partition(" ")[0]
            self._locations.append(Location(role, read_place(element, self._projections)))
        except FormatError as error:
            self._warnings.add(element, f"a place is kept as text: {error.cause}")
            return False
        self._check_count()
        return True

    def _read_casualties(self, count: _Element) -> None:
        about = child(count, "casualtyAndIllnessCountCategory")
        holder = child(about, "countCategory", "countCategoryDefault")
        category = self._take(about if holder is None else holder)
        if category is None:
            return
        holders = (count, about)
        estimates = [self._take(child(one, "estimate")) or "" for one in holders]
        remarks = [self._take(child(one, "remarks")) for one in holders]
        self._casualties.append(
            CasualtyCount(
                category,
                public=self._figure(count, "nonResponderSummaryCount"),
                responders=self._figure(count, "responderSummaryCount"),
                public_to_date=self._figure(count, "nonResponderSummaryCountToDate"),
                responders_to_date=self._figure(count, "responderSummaryCountToDate"),
                estimate=any(text.lower() in ("true", "1") for text in estimates),
                remarks="; ".join(filter(None, remarks)) or None,
            )
        )

    def _figure(self, count: _Element, name: str) -> int | None:
        element = child(count, name)
        text = token(element)
        if element is None or text is None:
            return None
        if not re.fullmatch("[0-9]{1,10}", text):
            self._warnings.add(element, f"the count {quoted(text)} is kept as text")
            return None
        self._used.add(element)
        return int(text)

    def _check_count(self) -> None:
        if len(self._details) + len(self._locations) + len(self._casualties) > MAX_ITEMS:
            raise FormatError(f"the report has more than {MAX_ITEMS} values")


def _is_simple(element: _Element) -> bool:
    """Whether an element holds just a value, however that is wrapped."""
    names = map(name_of, children(element))
    return all(name in _LIST_NAMES or _VALUE_WRAPPER.fullmatch(name) for name in names)
