"""A scenario as a product: a GeoJSON file, under a name made from its standard fields."""

import msgspec

from talaia.naming import Name, NamingError, Vocabulary, encode, fold
from talaia.naming.binding import bind
from talaia.naming.syntax import split
from talaia.wire.api.workgroups import Workgroup
from talaia.wire.clock import timestamp
from talaia.wire.scenario_fields import as_text, standard_field


def snapshot_name(group: Workgroup, vocabulary: Vocabulary) -> str:
    """The workgroup's own labels, then `Scenario` and its fields in the vocabulary's order."""
    fields, kept = {"Date": f"Date={timestamp()[:10]}"}, []
    name = group.name if _fits(group.name, vocabulary) else ""
    for element in bind(split(name), vocabulary):
        term = vocabulary.find(element.head)
        if (field := standard_field(element.head, vocabulary)) and element.operator:
            fields[field.name] = element.text
        elif not (field or (term and term.name in ("Scenario", "Conditions"))):
            # The convener's own ID would claim the product for it, whoever publishes it.
            kept += [element.text] if element.head not in ("unit", fold(group.convener)) else []
    for label, value in {**group.scenario, "Scenario ID": group.id}.items():
        if field := standard_field(label, vocabulary):
            fields[field.name] = f"{encode(field.name)}={encode(as_text(value))}"
    return "/".join([*kept, "Scenario", *_elements("Scenario", fields, vocabulary)])


def snapshot_file(group: Workgroup) -> bytes:
    features = [feature | {"id": feature_id} for feature_id, feature in group.features.items()]
    about = {"workgroup": group.id, "name": group.name, "members": group.members}
    content = {"scenario": group.scenario, "links": group.links, "conflicts": group.conflicts}
    document = {"type": "FeatureCollection", "features": features} | about | content
    return msgspec.json.format(msgspec.json.encode(document | {"translations": group.translations}))


def _elements(tree: str, fields: dict[str, str], vocabulary: Vocabulary) -> list[str]:
    term, elements = vocabulary.find(tree), []
    for child in term.children if term else ():
        if child in fields and _fits(fields[child], vocabulary):
            elements.append(fields[child])
        elif child == "Conditions" and (conditions := _elements(child, fields, vocabulary)):
            elements += [child, *conditions]
    return elements


def _fits(text: str, vocabulary: Vocabulary) -> bool:
    """Another member's node may have let through what no name can hold, or an access rule."""
    try:
        return not Name.parse(text, vocabulary).access
    except NamingError:
        return False
