"""Runs the demo's chapters in order. To add one, write its module and name it in `CHAPTERS`."""

import asyncio
import contextlib
import shlex
import signal
import sys
import sysconfig
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

from talaia.cli import (
    demo_alert,
    demo_distribution,
    demo_ferry,
    demo_files,
    demo_joining,
    demo_links,
    demo_mayday,
    demo_muster,
    demo_perimeter,
    demo_secrecy,
    demo_triage,
    demo_workgroup,
)
from talaia.cli.demo_cast import CAST, CATALANS, FERRY, FRENCH, POLICE, RESCUE
from talaia.cli.demo_narrator import Narrator
from talaia.cli.demo_stage import Stage
from talaia.cli.invocation import Invocation
from talaia.cli.text import note, say
from talaia.wire.errors import Refusal

CHAPTERS: list[Callable[[Stage, Narrator], Awaitable[None]]] = [
    demo_joining.play,
    demo_perimeter.play,
    demo_secrecy.play,
    demo_ferry.play,
    demo_files.play,
    demo_distribution.play,
    demo_workgroup.play,
    demo_alert.play,
    demo_mayday.play,
    demo_muster.play,
    demo_triage.play,
]

_WELCOME = (
    "Talaia lets emergency organisations share files and keep control of them. Each runs a node, "
    "which keeps its own files. A catalogue knows only what they are called and who may read them. "
    "All of that now runs on this machine, as real servers, and each step is checked."
)


async def perform(run: Invocation, files: Sequence[Path], *, stay_up: bool) -> None:
    narrator, stage = Narrator(note if run.json else say), Stage(files)
    show = asyncio.create_task(_show(run, stage, narrator, stay_up))
    # Only the show is cancelled, so a second Ctrl-C cannot cut the clearing up short.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, show.cancel)
    try:
        await show
    except asyncio.CancelledError:
        raise narrator.interruption() from None
    finally:
        await stage.close()
    narrator.tell("The servers are stopped and their folder is removed.")


async def _show(run: Invocation, stage: Stage, narrator: Narrator, stay_up: bool) -> None:
    narrator.tell(_WELCOME)
    complete = False
    try:
        for chapter in CHAPTERS:
            await chapter(stage, narrator)
        complete = True
    finally:
        homes = {unit.id: str(stage.home(unit)) for unit in CAST}
        run.show({"ok": complete, "steps": narrator.steps, "homes": homes})
    # From here on, being stopped is the expected end.
    with contextlib.suppress(asyncio.CancelledError):
        narrator.write("", f"All {len(narrator.steps)} steps were checked.")
        if stay_up:
            _suggest_commands(stage, narrator)
            await demo_links.show_sign_in_links(stage, narrator)
            narrator.write("", "Press Ctrl-C here to stop them and remove their folder.")
            await _keep_the_ferry_alive(stage)


async def _keep_the_ferry_alive(stage: Stage) -> None:
    """Its components would fall silent. The audience may stop its node and start it again."""
    while True:
        if stage.player is not None:
            with contextlib.suppress(Refusal):
                await stage.player.lie_aground()
        await asyncio.sleep(1)


def _suggest_commands(stage: Stage, narrator: Narrator) -> None:
    def line(home: Path, *arguments: str) -> str:
        return f"  {shlex.join([*_executable(), '--home', str(home), *arguments])}"

    catalans, french = stage.home(CATALANS), stage.home(FRENCH)
    perimeter, saved = stage.products["perimeter"].id, str(stage.folder)
    narrator.write(
        "",
        "The servers are still running. Try these in another terminal.",
        "",
        "As the French fire brigade:",
        line(french, "query", "Fire"),
        line(french, "fetch", perimeter, "-o", saved),
        line(french, "say", CATALANS.id, "Two crews are on their way"),
        line(french, "workgroup", "show", stage.workgroup, "--language", "fr"),
        line(french, "alert", "list"),
        "As the Catalans:",
        line(catalans, "chat"),
        line(catalans, "distribution", perimeter),
        line(catalans, "share", perimeter, "--to", "country=FR"),
        "As the police, before and after that:",
        line(stage.home(POLICE), "query"),
        "As the ferry:",
        line(stage.home(FERRY), "status"),
        line(stage.home(FERRY), "ship", "status"),
        line(stage.home(FERRY), "ship", "mayday", "update", "--injured", "5"),
        line(stage.home(FERRY), "ship", "report", "-o", str(stage.folder / "voyage.pdf")),
        line(stage.home(FERRY), "evacuation", "board"),
        "As the rescue centre:",
        line(stage.home(RESCUE), "triage", "list"),
        line(stage.home(RESCUE), "alert", "list"),
        line(stage.home(RESCUE), "workgroup", "show", stage.mayday_workgroup),
        "As the catalogue's administrator:",
        line(stage.catalogue_home, "catalogue", "units"),
    )


def _executable() -> list[str]:
    """A way to run this very installation from a shell that does not have it on its path."""
    script = Path(sysconfig.get_path("scripts"), "talaia")
    return [str(script)] if script.is_file() else [sys.executable, "-m", "talaia.cli"]
