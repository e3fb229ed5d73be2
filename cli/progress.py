"""A progress bar on stderr: only on a terminal, and only once a transfer has taken a while."""

import sys
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_S = 0.5


class ProgressBar:
    """Use it with `with`, and give it to the client as `progress`."""

    def __init__(self) -> None:
        self._show_at = time.monotonic() + _QUIET_S if sys.stderr.isatty() else float("inf")
        self._bar: Progress | None = None
        self._stage = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if time.monotonic() < self._show_at:
            return
        if self._bar is None:
            self._bar = _new_bar()
            self._bar.start()
        if stage != self._stage:
            # A task of its own, so that its speed is not mixed with the last stage's.
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(stage.capitalize(), completed=done, total=total)
            self._stage = stage
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)


def _new_bar() -> "Progress":
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(bar_width=None),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
