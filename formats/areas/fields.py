"""Which of a file's fields hold the code and the name.

A municipality's record often names its region too. So the name is the name-like field that tells
most features apart, and the code is the code-like field under which each area has one name.
"""

import re
from collections.abc import Sequence
from typing import Any

from talaia.formats.areas.model import ChoiceNeeded, Feature
from talaia.formats.errors import FormatError, quoted
from talaia.naming import fold

MAX_FIELDS = 1000

# Field names are compared folded, with `_` between their words.
_NAME_WORDS = "name|nom|nombre|nome|naam|onoma|ονομα|ονομασια|libelle|title|label|denominazione"
_CODE_WORDS = "code|codi|codigo|codice|cod|kodikos|κωδικοσ|geocode"
_NAME = re.compile(rf"name|^nom|^denom|(?:^|_)(?:{_NAME_WORDS}|nam|nm)(?:_|$)")
_CODE = re.compile(
    rf"code$|^cod|(?:^|_)(?:{_CODE_WORDS}|insee|ine|istat|iso|fips|geoid|nuts|pro_com|cd)(?:_|$)"
)
# Tried only when nothing is called a code, since an ID is often just a row number.
_IDENTIFIER = re.compile(r"(?:^|_)(?:id|guid|uuid)(?:_|$)")
_PLAIN = re.compile(f"{_NAME_WORDS}|{_CODE_WORDS}")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u200b\u202a-\u202e\u2066-\u2069\ufeff]")

Columns = dict[str, list[str]]


def field_text(value: Any) -> str:
    """A value as a code or name. Spreadsheets turn the code 17079 into 17079.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return ""
    return " ".join(_CONTROLS.sub(" ", str(value)).split())


def choose_fields(
    features: Sequence[Feature], code_field: str | None, name_field: str | None
) -> tuple[str, str]:
    keys = list(dict.fromkeys(key for feature in features for key in feature.properties))
    if len(keys) > MAX_FIELDS:
        raise FormatError(f"the features have more than {MAX_FIELDS} different fields")
    columns = {key: [field_text(one.properties.get(key)) for one in features] for key in keys}
    columns = {key: values for key, values in columns.items() if any(values)}
    if not columns:
        raise FormatError("the areas have no fields, so no code or name; add them to the file")
    code = None if code_field is None else _given(code_field, "code_field", columns)
    if name_field is None:
        name = _find_name(columns, code)
    else:
        name = _given(name_field, "name_field", columns)
    if code is None:
        code = _find_code(columns, name)
        # Islands come as separate features, but so many merges suggest a higher level's fields.
        if name_field is None and len(features) > max(2 * _distinct(columns[code]), 3):
            cause = f"most features share their {quoted(code)} with others"
            raise ChoiceNeeded(cause, "code_field", list(columns))
    return code, name


def _given(spelling: str, option: str, columns: Columns) -> str:
    if spelling in columns:
        return spelling
    alike = [key for key in columns if fold(key) == fold(spelling)]
    if len(alike) != 1:
        raise ChoiceNeeded(f"no field {quoted(spelling)} has values", option, list(columns))
    return alike[0]


def _find_name(columns: Columns, code: str | None) -> str:
    names = [key for key in columns if _NAME.search(_words(key))]
    if code is not None:
        names = [key for key in names if _determines(columns[code], columns[key])]
    most = max((_distinct(columns[key]) for key in names), default=0)
    finest = [key for key in names if _distinct(columns[key]) == most]
    if found := _only(finest or (list(columns) if len(columns) == 1 else []), columns):
        return found
    raise ChoiceNeeded("it is not clear which field holds the name", "name_field", list(columns))


def _find_code(columns: Columns, name: str) -> str:
    names = columns[name]
    fitting = [key for key in columns if key != name and _determines(columns[key], names)]
    candidates = [key for key in fitting if _CODE.search(_words(key))] or [
        key for key in fitting if _IDENTIFIER.search(_words(key))
    ]
    if found := _only(candidates, columns):
        return found
    # Shapes drawn by hand have only a name, which then serves as their code.
    if set(fitting) <= {"description"} and _distinct(names) == sum(map(bool, names)):
        return name
    raise ChoiceNeeded("it is not clear which field holds the code", "code_field", list(columns))


def _only(keys: list[str], columns: Columns) -> str | None:
    """The one field meant: `name` rather than `name_en`, and any of several that are equal."""
    keys = [key for key in keys if _PLAIN.fullmatch(_words(key))] or keys
    return keys[0] if keys and all(columns[key] == columns[keys[0]] for key in keys) else None


def _determines(codes: list[str], names: list[str]) -> bool:
    """Whether most features have a code, and those that share one share their name."""
    pairs = {(code, name) for code, name in zip(codes, names, strict=True) if code and name}
    return 2 * sum(map(bool, codes)) > len(codes) and len(pairs) == len(dict(pairs))


def _distinct(values: list[str]) -> int:
    return len(set(values) - {""})


def _words(key: str) -> str:
    return re.sub(r"[\W\d]+", "_", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key))).strip("_")
