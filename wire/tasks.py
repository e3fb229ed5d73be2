"""Background work: started in one place, logged when it fails, ended with its server."""

import asyncio
import contextlib
import gc
import logging
import random
import signal
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from typing import Any, TypeVar

from talaia.wire.errors import Refusal, as_refusal

T = TypeVar("T")
log = logging.getLogger("talaia")

FIRST_RETRY_S = 1.0
# A vessel may be in range only briefly, so keep trying often.
LAST_RETRY_S = 30.0
# Two nodes that each retry on hearing from the other must not do so without pause.
LEAST_PAUSE_S = 0.2
_STEP_S = 0.003


def retry_delay(failures: int, longest_s: float = LAST_RETRY_S) -> float:
    """Doubles with each failure. The jitter keeps units from all returning at the same instant."""
    delay = min(longest_s, FIRST_RETRY_S * 2.0 ** min(failures - 1, 20))
    return delay * random.uniform(0.8, 1.0)


def explain(error: Exception, doing: str) -> Refusal:
    """Any error as a refusal. One that is a fault of ours is logged in full."""
    refusal = as_refusal(error)
    if refusal is None:
        log.error("Unexpected fault while %s", doing, exc_info=error)
        refusal = Refusal("Talaia met a fault of its own. The server's log has the details.")
    return refusal


class Signal:
    """Wakes everyone who waits. Take a `watch()` before looking, and no change can slip past."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def watch(self) -> asyncio.Event:
        return self._event

    def fire(self) -> None:
        self._event.set()
        self._event = asyncio.Event()


async def wait_for_any(*events: asyncio.Event, timeout_s: float | None = None) -> bool:
    """Whether one of the events was set before the time ran out."""
    waits = [asyncio.ensure_future(event.wait()) for event in events]
    try:
        await asyncio.wait(waits, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for wait in waits:
            wait.cancel()
    return any(event.is_set() for event in events)


async def back_off(failures: int, signs: Sequence[asyncio.Event]) -> None:
    """Wait before the next attempt, but no longer than until one of the signs."""
    await asyncio.sleep(LEAST_PAUSE_S)
    await wait_for_any(*signs, timeout_s=retry_delay(failures) - LEAST_PAUSE_S)


async def in_steps(work: Iterable[object]) -> None:
    """Run long work that must stay on the event loop, and let others in every few milliseconds."""
    pause_at = time.monotonic() + _STEP_S
    for _ in work:
        if time.monotonic() > pause_at:
            await asyncio.sleep(0)
            pause_at = time.monotonic() + _STEP_S


async def first_success(
    attempts: Sequence[Callable[[], Awaitable[T]]],
    head_start_s: float,
    discard: Callable[[T], object] = lambda _: None,
) -> T:
    """Race the attempts. Each starts when those before it have failed or had their head start.

    If all are refused, the refusals are raised as one, of the first one's kind.
    """
    started: list[asyncio.Future[T]] = []
    winner = None
    try:
        while winner is None:
            if len(started) < len(attempts):
                started.append(asyncio.ensure_future(attempts[len(started)]()))
            running = [task for task in started if not task.done()]
            if not running:
                raise _combined([task.exception() for task in started])
            patience = head_start_s if len(started) < len(attempts) else None
            await asyncio.wait(running, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
            winner = next((t for t in started if t.done() and t.exception() is None), None)
        return winner.result()
    finally:
        for task in started:
            if task is not winner:
                task.cancel()
                task.add_done_callback(
                    lambda lost: lost.cancelled() or lost.exception() or discard(lost.result())
                )


def _combined(errors: list[BaseException | None]) -> BaseException:
    faults = [error for error in errors if error is not None and not isinstance(error, Refusal)]
    if faults:
        return faults[0]
    first = errors[0]
    assert first is not None
    return type(first)("; ".join(dict.fromkeys(str(error).rstrip(".") for error in errors)))


class Tasks:
    """The background tasks of one server."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()
        self._closed = False

    def spawn(self, work: Coroutine[Any, Any, T], doing: str) -> "asyncio.Task[T]":
        task = asyncio.create_task(work, name=doing)
        self._running.add(task)
        task.add_done_callback(self._finished)
        if self._closed:
            task.cancel()
        return task

    def repeat(
        self,
        work: Callable[[], Awaitable[object]],
        doing: str,
        *,
        when: Sequence[Signal] = (),
        every_s: float | None = None,
    ) -> "asyncio.Task[None]":
        """Run `work` now, after each signal and at each interval. A failure is retried."""

        async def loop() -> None:
            failures = 0
            while True:
                watches = [signal.watch() for signal in when] or [asyncio.Event()]
                try:
                    await work()
                except Exception as error:
                    failures += 1
                    log.debug("Failed while %s: %s", doing, explain(error, doing))
                    await back_off(failures, watches)
                else:
                    failures = 0
                    await wait_for_any(*watches, timeout_s=every_s)

        return self.spawn(loop(), doing)

    async def close(self) -> None:
        self._closed = True
        while self._running:
            for task in self._running:
                task.cancel()
            await asyncio.wait(self._running, timeout=1)

    def _finished(self, task: "asyncio.Task[Any]") -> None:
        self._running.discard(task)
        error = None if task.cancelled() else task.exception()
        if isinstance(error, Exception):
            log.debug("Failed while %s: %s", task.get_name(), explain(error, task.get_name()))


def report_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A TLS connection that is cut in mid-handshake is weather, and not a fault to be traced."""
    error = context.get("exception")
    # uvloop goes on with the handshake after the other side has gone, and then trips over that.
    if "SSL" in context.get("message", "") and "handler is closed" in str(error):
        log.debug("A TLS connection ended early: %s", error)
    else:
        loop.default_exception_handler(context)


def run_until_stopped(server: contextlib.AbstractAsyncContextManager[object]) -> None:
    """Keep a server up in the foreground until SIGTERM or Ctrl-C."""

    async def main() -> None:
        stop = asyncio.Event()
        asyncio.get_running_loop().set_exception_handler(report_loop_error)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with server:
            # Looking through all that starting has made would stall each full collection.
            gc.collect()
            gc.freeze()
            # A start may have raised it, which would leave garbage lying for minutes.
            gc.set_threshold(700)
            await stop.wait()

    try:
        import uvloop
    except ImportError:
        asyncio.run(main())
    else:
        uvloop.run(main())
