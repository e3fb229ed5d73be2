"""Finding where a limit really lies, and what passing it costs."""

import importlib
import sys
import tracemalloc
from typing import NamedTuple

from tests.hard_use.effort import IS_LONG


def figure(constant):
    """The value of a constant such as `wire.limits.MAX_PAGE`."""
    module, _, name = constant.rpartition(".")
    return getattr(importlib.import_module(f"talaia.{module}"), name)


def lowered(monkeypatch, constant, to, *, even_when_long=False):
    """Lower a limit that takes long to reach, wherever it is imported. A long run keeps it."""
    real, name = figure(constant), constant.rpartition(".")[2]
    if to is None or (IS_LONG and not even_when_long):
        return real
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("talaia.") and vars(module).get(name) is real:
            monkeypatch.setattr(module, name, to)
    return to


class Cost(NamedTuple):
    """Calls stand for time, since they come out the same on any machine."""

    calls: int
    peak_bytes: int


def cost_of(work):
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        calls += event == "call"

    tracemalloc.start()
    sys.setprofile(count)
    try:
        work()
    finally:
        sys.setprofile(None)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return Cost(calls, peak)


def nested(depth):
    """A JSON value of so many levels, counting the number at the bottom."""
    value = 1
    for _ in range(depth - 1):
        value = [value]
    return value
