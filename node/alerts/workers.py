"""A background task for each channel or feed, so that none of them holds up another."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

S = TypeVar("S")


class Workers(Generic[S]):
    def __init__(self, start: Callable[[str, S], "asyncio.Task[None]"]) -> None:
        self._start = start
        self._running: dict[str, tuple[S, asyncio.Task[None]]] = {}

    def match(self, wanted: Mapping[str, S]) -> None:
        """Run one for each name. One whose settings have changed starts afresh."""
        for name, (settings, task) in list(self._running.items()):
            if wanted.get(name) != settings:
                task.cancel()
                del self._running[name]
        for name in wanted.keys() - self._running.keys():
            self._running[name] = (wanted[name], self._start(name, wanted[name]))
