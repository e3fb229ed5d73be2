"""Bad input gets exit 2 and one line that says what to do."""

import os
import signal
import stat
import subprocess

import pytest

from talaia.cli.failures import explain
from talaia.wire.errors import TooLarge, Unreachable
from tests.cli.support import TALAIA, environment, error_of, talaia


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["quer"], "Did you mean 'query'?"),
        (["--json"], "Name a command"),
        (["catalogue", "term", "add"], "`talaia catalogue term add --help`"),
        (["fetch", "x", "-o"], "`talaia fetch --help`"),
        (["account", "set", "maria"], "viewer, responder"),
        (["status"], "talaia join INVITATION"),
        (["serve"], "talaia join INVITATION"),
        (["status", "--token", ""], "'--token': it is empty"),
        (["share", "x"], "--to RULE"),
        (["share", "x", "everyone"], "--to RULE"),
        (["share", "x", "--to", "everyone", "--private"], "either"),
        (["publish", "missing\n.pdf", "Plan", "--private"], "does not exist"),
        (["publish", ".", "Plan", "--private"], "is a directory"),
        (["fetch", "x", "-o", "missing/file"], "Cannot write to missing/file"),
        (["fetch", "x", "-o", "missing/"], "no folder"),
        (["fetch", "x", "-o", "-", "--json"], "cannot both"),
        (["fetch", "x", "--wait", "nan"], "not a number"),
        (["token", "--catalogue", "--account", "maria"], "takes no --account"),
        (["catalogue", "invite", "Ferry", "--attr", "flag"], "K=V"),
        (["catalogue", "init", "--listen", "7410"], "HOST:PORT"),
        (["join", "talaia1.cut"], "Paste the whole"),
        (["restore", __file__, "--home", "../restored"], "not a whole Talaia backup"),
        (["name", "match", "Windspeed{9-1}", "Flood"], "Windspeed"),
        (["name", "match", b"\xff", "Flood"], "not printable"),
        (["demo", "missing.pdf"], "does not exist"),
    ],
)
def test_bad_input_is_one_line_and_changes_nothing(arguments, says, tmp_path):
    (here := tmp_path / "here").mkdir()
    assert says in error_of(*arguments, cwd=here, env={"TALAIA_HOME": "home", "TMPDIR": str(here)})
    assert list(here.iterdir()) == []


def test_what_the_server_refuses_is_one_line_too(owner):
    assert "Windspeed" in owner.error("query", "Windspeed>strong", "--json")
    assert "not valid Unicode" in owner.error("say", "SDIS 66", b"caf\xe9")
    assert r"\x1b[2J" in owner.error("say", "\x1b[2J\nNobody", "Hello")


def test_a_backup_never_replaces_a_pipe_or_a_link(owner, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not a place for a backup" in owner.error("backup", tmp_path / "pipe")
    assert stat.S_ISFIFO((tmp_path / "pipe").stat().st_mode)
    (tmp_path / "link").symlink_to("real.tar")
    owner.run("backup", tmp_path / "link")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real.tar").is_file()


def test_name_match_answers_by_its_exit_status():
    assert talaia("name", "match", "Fire", "Forest fire", "--json").stdout == '{"matches": true}\n'
    assert talaia("name", "match", "Flood", "Floodgate", status=1).stdout == "It does not match.\n"


@pytest.mark.parametrize("arguments", [["--help"], ["--version", "--json"]])
def test_a_closed_pipe_ends_it_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    assert talaia(*arguments, stdout=writing, status=141).stderr == ""
    os.close(writing)


def test_ctrl_c_is_one_line(owner, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with subprocess.Popen(
        [TALAIA, "--home", owner.home, "publish", tmp_path / "pipe", "Cut", "--private"],
        env=environment(),
        stderr=subprocess.PIPE,
        # A test runner in the background ignores SIGINT, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        with (tmp_path / "pipe").open("wb") as pipe:
            pipe.write(bytes(3_000_000))
            process.send_signal(signal.SIGINT)
        [line] = process.communicate(timeout=60)[1].splitlines()
    assert process.returncode == 130 and line.startswith(b"Interrupted.")
    assert owner.json("query", "Cut") == []


@pytest.mark.parametrize(
    ("error", "status", "says"),
    [
        (TooLarge("Send less."), 2, "Send less."),
        (Unreachable("Wait."), 1, "Wait."),
        (PermissionError(13, "Permission denied", "plan.pdf"), 2, "plan.pdf: Permission denied"),
        (OSError(28, "No space left on device", "plan.pdf"), 1, "disk is full"),
        (KeyError("oops"), 1, "TALAIA_TRACEBACK=1"),
    ],
)
def test_each_kind_of_error_has_its_status(error, status, says):
    assert explain(error)[0] == status and says in explain(error)[1]
