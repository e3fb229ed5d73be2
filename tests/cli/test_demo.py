"""The demo checks what it tells, and leaves nothing behind however it ends."""

import contextlib
import json
import os
import subprocess
import sys

import psutil
import pytest

from talaia.cli.text import is_unsafe
from tests.cli.support import TALAIA, environment, talaia, wait_for


@pytest.fixture
def scratch(tmp_path):
    """The demo's current and temporary folder, which must be empty afterwards."""
    (folder := tmp_path / "scratch é").mkdir()
    yield folder
    assert list(folder.iterdir()) == []


@contextlib.contextmanager
def running_demo(scratch, until):
    """The demo, its servers, and the lines that it printed before the one awaited."""
    env = environment(TMPDIR=str(scratch))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([TALAIA, "demo"], cwd=scratch, env=env, text=True, **pipes) as demo:
        try:
            lines = []
            for line in demo.stdout:
                if until in line:
                    break
                lines.append(line)
            else:
                pytest.fail(demo.stderr.read())
            yield demo, psutil.Process(demo.pid).children(), lines
        finally:
            demo.kill()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_it_shares_awkward_files_and_reports_every_step(scratch, tmp_path):
    contents = {
        "a/same.txt": b"one",
        "b/same.txt": b"two",
        "a/empty": b"",
        "a/-[b]Unit=%2F {x}\n\x1b.PDF": b"odd",
        os.fsdecode(b"a/caf\xe9"): b"not UTF-8",
        "a/large.bin": os.urandom(20_000_000),
    }
    for name, content in contents.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    files = [tmp_path / name for name in contents]

    done = talaia("demo", *files, "--exit", "--json", cwd=scratch, env={"TMPDIR": str(scratch)})

    report = json.loads(done.stdout)
    assert report["ok"] and all(step["checked"] for step in report["steps"])
    [own] = [step for step in report["steps"] if step["title"] == "Your own files cross too"]
    assert len(own["checked"]) == len(files)
    assert not any(map(is_unsafe, done.stderr.replace("\n", "")))


def test_it_stays_up_with_commands_that_work_until_it_is_stopped(scratch):
    with running_demo(scratch, until="Press Ctrl-C") as (demo, servers, lines):
        commands = "".join(line for line in lines if " --home " in line)
        bare = environment(PATH="/usr/bin:/bin")
        tried = subprocess.check_output(["sh", "-ec", commands], cwd=scratch, env=bare, text=True)
        demo.terminate()
        assert (demo.communicate(timeout=60)[1], demo.returncode) == ("", 0)
    assert "Forest fire" in tried and "no inbound address" in tried
    assert "MAYDAY" in tried and "aground" in tried
    assert len(servers) == 6 and all(map(has_ended, servers))


def test_stopping_it_early_is_not_success(scratch):
    with running_demo(scratch, until="2. Five") as (demo, servers, _):
        demo.terminate()
        [line] = demo.communicate(timeout=60)[1].splitlines()
    assert demo.returncode == 1 and "before everything was checked" in line
    assert servers and all(map(has_ended, servers))


def test_its_servers_clear_up_when_it_is_killed(scratch):
    with running_demo(scratch, until="3. The French") as (demo, servers, _):
        demo.kill()
    assert len(servers) == 6
    wait_for(lambda: all(map(has_ended, servers)))


def test_it_fails_when_the_police_can_read_the_perimeter(scratch):
    script = (
        "from talaia.cli import demo_perimeter, main; demo_perimeter.RULE = 'country=FR'; "
        "main.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "demo"],
        cwd=scratch,
        env=environment(TMPDIR=str(scratch)),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 1
    assert done.stderr == (
        "Error: Step 5 (The police try to read it) failed: The police can find the perimeter.\n"
    )
