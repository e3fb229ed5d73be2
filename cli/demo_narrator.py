"""Telling the demo's story, and holding each step to what it claims."""

import asyncio
import contextlib
import shutil
import textwrap
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

import click
import msgspec

from talaia.cli.failures import explain
from talaia.wire.errors import Refusal

T = TypeVar("T")

# Far beyond what any step needs, even on a busy machine.
PATIENCE_S = 60
_POLL_S = 0.01
_WIDEST = 100


class CheckFailed(click.ClickException):
    """What a step found instead of what it claims."""


class Step(msgspec.Struct):
    title: str
    checked: list[str] = []
    failure: str | None = None


class Narrator:
    def __init__(self, write: Callable[..., None]) -> None:
        self.write = write
        self.steps: list[Step] = []

    def tell(self, text: str, lead: str = "") -> None:
        width = max(40, min(shutil.get_terminal_size().columns - 1, _WIDEST))
        wrapper = textwrap.TextWrapper(
            width, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False
        )
        self.write(*wrapper.wrap(text))

    @contextlib.contextmanager
    def step(self, title: str, explanation: str) -> Iterator[None]:
        step = Step(title)
        self.steps.append(step)
        self.write("", f"{len(self.steps)}. {title}")
        self.tell(explanation, "   ")
        try:
            yield
            require(step.checked, "It checked nothing.")
        except BrokenPipeError:
            raise
        except (CheckFailed, Refusal, OSError) as error:
            step.failure = explain(error)[1]
            raise CheckFailed(f"Step {len(self.steps)} ({title}) failed: {step.failure}") from error

    def checked(self, fact: str) -> None:
        self.steps[-1].checked.append(fact)
        self.tell(fact, "   ok  ")

    def interruption(self) -> CheckFailed:
        return CheckFailed(
            f"The demo was stopped at step {len(self.steps)}, before everything was checked. "
            "Run it again to see the rest."
        )


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise CheckFailed(otherwise)


async def until(
    look: Callable[[], Awaitable[T | None]], otherwise: str, patience_s: float = PATIENCE_S
) -> T:
    """What `look` gives, once that is something."""
    started = time.monotonic()
    while not (found := await look()):
        waited_s = time.monotonic() - started
        require(waited_s < patience_s, f"{otherwise} after {patience_s:.0f} seconds.")
        # Often at first, so that a measured time is close, and less so in a long wait.
        await asyncio.sleep(max(_POLL_S, min(waited_s / 20, 0.5)))
    return found
