"""Keeps docs/names.md true."""

import re
from pathlib import Path

from talaia import naming
from talaia.naming import Name, Pattern

MANUAL = (Path(__file__).parents[2] / "docs" / "names.md").read_text(encoding="utf-8")


def test_the_python_example_runs():
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})


def test_each_pattern_finds_what_the_table_says():
    rows = re.findall(r"^\| `([^`]+)` \| [^`].* \| `([^`]+)` \| `([^`]+)` \|$", MANUAL, re.M)
    assert len(rows) >= 10
    for text, found, missed in rows:
        pattern = Pattern.parse(text.replace("\\|", "|"))
        assert pattern.matches(Name.parse(found)), text
        assert not pattern.matches(Name.parse(missed)), text


def test_the_limits_are_the_stated_ones():
    stated = {name: int(value) for value, name in re.findall(r"(\d+) \| `(MAX_\w+)`", MANUAL)}
    assert stated == {name: getattr(naming, name) for name in naming.__all__ if "MAX_" in name}
