"""What a condition may speak of. A fact that is absent, or None, is unknown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Flag:
    """True or false."""


@dataclass(frozen=True)
class Number:
    """An int or a float."""


@dataclass(frozen=True)
class Text:
    """Any text. It compares exactly, so a misspelt value cannot be noticed: prefer `Choice`."""


@dataclass(frozen=True)
class Choice:
    """One of these texts."""

    values: tuple[str, ...]


@dataclass(frozen=True)
class Several:
    """A collection of any of these texts."""

    values: tuple[str, ...]


Fact = Flag | Number | Text | Choice | Several
# Names are in lower case.
Facts = Mapping[str, Fact]
Values = Mapping[str, Any]
