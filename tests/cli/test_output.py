"""Other people's text stays text, and what people copy stays whole."""

import json
import logging
import re
import sys

import pytest

from talaia.cli.logs import PlainFormatter
from talaia.cli.text import moment, plain
from talaia.wire.logs import Censor
from tests.cli.support import on_terminal, talaia, wait_for

HOSTILE = "[bold]Run[/] :fire: \x1b[2J\x9b2J\u202e\nError: forged"
SPELT_OUT = r"[bold]Run[/] :fire: \x1b[2J\x9b2J\u202e\nError: forged"


def without_colours(text):
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def test_hostile_text_is_spelt_out_in_tables_and_escaped_in_json(owner, reader):
    reader.run("say", "Bombers de Catalunya", HOSTILE, "--urgent")
    wait_for(lambda: HOSTILE in [line["text"] for line in owner.json("chat")])

    assert owner.text("chat", "--json").rstrip("\n").isprintable()
    assert f"URGENT    {SPELT_OUT}\n" in owner.text("chat")
    shown = without_colours(on_terminal("--home", owner.home, "chat"))
    assert f"  Text: {SPELT_OUT}\n" in shown and shown.replace("\n", "").isprintable()
    assert "[red]Pyrénées :fire:" in on_terminal("--home", owner.home, "units")


def test_ids_stay_whole_at_any_width(owner):
    name = "Narrow/" + "/".join(f"Sector {number}" for number in range(20))
    id = owner.publish(name, "--private")

    [_, row] = owner.text("query", "Narrow", env={"COLUMNS": "12"}).splitlines()
    assert row.startswith(f"{id}  Bombers de Catalunya") and row.endswith(name)
    for columns, unit in ((12, "\n  Unit: Bombers de Catalunya\n"), (80, "  Bombers de Catalunya")):
        shown = without_colours(
            on_terminal("query", "Narrow", "--home", owner.home, columns=columns)
        )
        assert f"\n{id}{unit}" in shown and f"\n  Name: {name}\n" in shown
    [token] = on_terminal("token", "--home", owner.home, columns=12).splitlines()
    owner.run("status", "--token", token)


def test_accents_survive_an_ascii_locale(owner, tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    (file := tmp_path / "πλάνο.txt").write_bytes(b"plan")
    published = owner.json("publish", file, "Locale/Évros", "--private", env=ascii_only)
    assert (published["name"], published["filename"]) == ("Locale/Évros", "πλάνο.txt")
    assert r"Locale/\xc9vros" in owner.text("query", "Locale", env={"PYTHONIOENCODING": "ascii"})


def test_an_empty_list_says_what_to_do(reader):
    assert "talaia subscribe PATTERN --home" in reader.text("query", "Unheard of")


def test_a_log_entry_cannot_be_forged():
    try:
        raise ValueError(HOSTILE)
    except ValueError:
        record = logging.LogRecord("talaia", 40, "", 0, "From %s", (HOSTILE,), sys.exc_info())
    first, *rest = PlainFormatter(Censor()).format(record).split("\n")
    assert first.endswith(f" ERROR From {SPELT_OUT}")
    assert rest and all(line.startswith("    ") and line.isprintable() for line in rest)


@pytest.mark.parametrize("text", ["Πυροσβεστική", "می\u200cخواهم", "10\u00a0km", "消防"])
def test_ordinary_text_is_left_alone(text):
    assert plain(text) == text


@pytest.mark.parametrize("text", ["soon", "", "0001-01-01T00:00+14:00"])
def test_a_time_that_cannot_be_read_is_shown_as_it_came(text):
    assert moment(text) == text


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"aiohttp", "asyncio", "rich", "sqlalchemy", "talaia.naming"}),
        (["name", "match", "Fire", "Fire"], {"aiohttp", "asyncio", "rich", "sqlalchemy"}),
        (["query", "--json"], {"rich", "sqlalchemy", "talaia.naming", "talaia.node", "nacl"}),
    ],
)
def test_it_loads_only_what_it_needs(arguments, unwanted, owner):
    report = owner.run(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "click" in loaded and loaded & unwanted == set()


def test_the_version_is_the_package_s():
    version = json.loads(talaia("--json", "--version").stdout)["version"]
    assert re.match(r"\d+\.\d+", version) and talaia("--version").stdout == f"talaia {version}\n"
