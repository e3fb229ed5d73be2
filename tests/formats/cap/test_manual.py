import re
from pathlib import Path

from talaia.formats import cap

MANUAL = (Path(__file__).parents[3] / "docs" / "cap.md").read_text(encoding="utf-8")


def block(kind):
    return re.search(rf"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1]


def test_the_example_runs_and_gives_the_frame_shown():
    names = {}
    exec(block("python"), names)
    assert names["frame"] == bytes.fromhex(block("text"))
    assert " ".join(names["french"].headline.split()) in block("python")


def test_the_number_of_events_is_current():
    assert f"{len(cap.events())} events" in MANUAL
