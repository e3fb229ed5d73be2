"""What a server tells Prometheus.

A request costs a few additions. Everything else is looked up when Prometheus asks. Labels come
from the code alone, never from a request or a name, so the number of series is bounded.
"""

import asyncio
import bisect
import contextlib
import itertools
import logging
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import HistogramMetricFamily, Metric

from talaia.wire.tasks import Tasks, explain

# Half of Prometheus's usual patience. A database that hangs must not hide the other figures.
SOURCE_TIMEOUT_S = 5.0
# Every version of Prometheus reads this one.
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BOUNDS_S = (0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0)
_PULSE_S = 0.5

Family = Metric
Source = Callable[[], Awaitable[Iterable[Family]]]


class Figure(NamedTuple):
    name: str
    meaning: str
    label: str = ""
    kind: Literal["gauge", "counter"] = "gauge"

    def of(self, value: float) -> Family:
        return self._family([({}, value)])

    def each(self, values: Mapping[str, float]) -> Family:
        return self._family([({self.label: key}, value) for key, value in values.items()])

    def _family(self, samples: Iterable[tuple[dict[str, str], float]]) -> Family:
        family = Family(f"talaia_{self.name}", self.meaning, self.kind)
        for labels, value in samples:
            family.add_sample(family.name + "_total" * (self.kind == "counter"), labels, value)
        return family


LOG_ENTRIES = Figure("log_entries", "Warnings and errors logged.", "level", "counter")
SOURCE_UP = Figure("source_up", "Whether these figures could be read just now.", "source")


class _Durations:
    def __init__(self) -> None:
        self._counts = [0] * (len(_BOUNDS_S) + 1)
        self._sum_s = 0.0

    def add(self, seconds: float) -> None:
        self._counts[bisect.bisect_left(_BOUNDS_S, seconds)] += 1
        self._sum_s += seconds

    def report(self, family: HistogramMetricFamily, *labels: str) -> None:
        bounds = [*map(str, _BOUNDS_S), "+Inf"]
        buckets = list(zip(bounds, itertools.accumulate(self._counts), strict=True))
        family.add_metric(labels, buckets, self._sum_s)


class _LogCounter(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.counts = {"warning": 0, "error": 0}

    def emit(self, record: logging.LogRecord) -> None:
        self.counts["error" if record.levelno >= logging.ERROR else "warning"] += 1


@dataclass(eq=False)
class _Scrape:
    families: list[Family]

    def collect(self) -> Iterable[Family]:
        return self.families


class Metrics:
    def __init__(self) -> None:
        self._requests: Counter[tuple[str, int]] = Counter()
        self._latency: dict[str, _Durations] = defaultdict(_Durations)
        self._loop_delay = _Durations()
        self._logged = _LogCounter()
        self._sources: dict[str, Source] = {}
        self._reading: dict[str, asyncio.Task[list[Family] | None]] = {}
        self._tasks = Tasks()

    def watch(self, **sources: Source) -> None:
        self._sources |= sources

    def answered(self, route: str, status: int, seconds: float) -> None:
        self._requests[route, status] += 1
        self._latency[route].add(seconds)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        logging.getLogger().addHandler(self._logged)
        self._tasks.spawn(self._feel_pulse(), "timing the event loop")
        try:
            yield
        finally:
            logging.getLogger().removeHandler(self._logged)
            await self._tasks.close()

    async def exposition(self) -> bytes:
        for name, source in self._sources.items():
            # One that is still busy is not asked again, so scrapes cannot pile up behind it.
            if name not in self._reading or self._reading[name].done():
                self._reading[name] = self._tasks.spawn(_read(name, source), "reading figures")
        reading = dict(self._reading)
        if reading:
            await asyncio.wait(reading.values(), timeout=SOURCE_TIMEOUT_S)
        found = {name: task.result() if task.done() else None for name, task in reading.items()}
        families = [
            *self._own_families(),
            SOURCE_UP.each({name: read is not None for name, read in found.items()}),
            *(family for read in found.values() for family in read or ()),
        ]
        registry = CollectorRegistry()
        registry.register(_Scrape(families))
        ProcessCollector(registry=registry)
        return await asyncio.to_thread(generate_latest, registry)

    def _own_families(self) -> Iterator[Family]:
        requests = Family("talaia_requests", "Requests answered.", "counter")
        for (route, status), count in self._requests.items():
            labels = {"route": route, "status": str(status)}
            requests.add_sample("talaia_requests_total", labels, count)
        latency = HistogramMetricFamily(
            "talaia_request_seconds", "Time until the reply began.", labels=["route"]
        )
        for route, durations in self._latency.items():
            durations.report(latency, route)
        delay = HistogramMetricFamily("talaia_loop_delay_seconds", "How late a timer fired.")
        self._loop_delay.report(delay)
        yield from (requests, latency, delay, LOG_ENTRIES.each(self._logged.counts))

    async def _feel_pulse(self) -> None:
        while True:
            due = time.monotonic() + _PULSE_S
            await asyncio.sleep(_PULSE_S)
            self._loop_delay.add(max(0.0, time.monotonic() - due))


def age_s(since: float | None) -> float:
    """Zero if nothing is waiting."""
    return 0.0 if since is None else max(0.0, time.time() - since)


async def _read(name: str, source: Source) -> list[Family] | None:
    try:
        return list(await source())
    except Exception as error:
        explain(error, f"reading the figures of {name}")
        return None
