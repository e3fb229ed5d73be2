"""What subscriptions and external brokers have in common: changes are queued for them, and sent."""

import abc
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, ClassVar, NamedTuple

import msgspec

from talaia.node.ship.ngsi.model import Change


class Item(NamedTuple):
    number: int
    subject: str
    body: bytes
    queued_at: float


# Raises `NotNow` or `Down` to be tried again. Returns a reason for each item refused for good.
Send = Callable[[Sequence[Item]], Awaitable[list[str]]]


class Progress(msgspec.Struct):
    """`delivered` and `dropped` count items. `succeeded` and `failed` count attempts."""

    delivered: int = 0
    dropped: int = 0
    succeeded: int = 0
    failed: int = 0
    last_success: float = 0
    last_failure: float = 0
    is_failing: bool = False
    # Why the last attempt that failed did so, and why the last item that was refused was.
    reason: str = ""
    last_refusal: str = ""
    # When a periodic subscription last had its turn.
    last_period: float = 0
    # While a new external broker is given the present entities: the last ID that was looked at.
    copied_to: str | None = None

    @property
    def last_attempt(self) -> float:
        return max(self.last_success, self.last_failure)

    def attempted(self, now: float, failure: str) -> None:
        self.is_failing = bool(failure)
        if failure:
            self.failed, self.last_failure, self.reason = self.failed + 1, now, failure
        else:
            self.succeeded, self.last_success = self.succeeded + 1, now


class Outlet(abc.ABC):
    KIND: ClassVar[str]

    id: str
    definition: Any
    # Whether an item takes the place of a waiting one on the same subject.
    coalesces: bool
    most_queued: int
    most_queued_bytes: float
    give_up_after_s: float
    is_paused = False
    # The least time between two attempts, and after one that has failed.
    pause_s: float = 0
    cooldown_s: float = 0

    @abc.abstractmethod
    def items(self, changes: Sequence[Change]) -> Iterator[tuple[str, bytes]]:
        """The subject and the body of what is to be queued."""

    @abc.abstractmethod
    def batches(self, items: Sequence[Item]) -> Iterator[Sequence[Item]]:
        """What goes into each request."""

    @abc.abstractmethod
    def connect(self) -> AbstractAsyncContextManager[Send]: ...
