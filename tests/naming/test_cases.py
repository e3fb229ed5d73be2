"""The reference cases, through the plain matcher and both indexes."""

import json
from pathlib import Path

import pytest

from talaia.naming import Name, NameIndex, NamingError, Pattern, SubscriptionIndex

CASES = json.loads(Path(__file__).with_name("names.json").read_text(encoding="utf-8"))


def by_plain_matcher(pattern, name):
    return pattern.matches(name)


def by_name_index(pattern, name):
    index = NameIndex()
    index.add(7, name)
    return list(index.search(pattern)) == [7]


def by_subscription_index(pattern, name):
    index = SubscriptionIndex()
    index.add("key", pattern)
    return index.match(name) == {"key"}


@pytest.mark.parametrize("matches", [by_plain_matcher, by_name_index, by_subscription_index])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["pattern"])
def test_reference_case(case, matches):
    try:
        pattern, name = Pattern.parse(case["pattern"]), Name.parse(case["name"])
    except NamingError:
        result = "error"
    else:
        result = "match" if matches(pattern, name) else "no"
    assert result == case["result"]
