"""Assessing a file of answers, and the rules that do it."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE
from talaia.cli.plumbing import Group, command
from talaia.cli.text import counted, is_unsafe, plain
from talaia.wire.errors import BadRequest
from talaia.wire.limits import MAX_BODY_BYTES

if TYPE_CHECKING:
    from talaia.node.triage.rulebook import Rulebook
    from talaia.wire.api.triage import RuleSet

language_option = click.option("--language", metavar="CODE", help="Of the rules' texts, like es.")

rules = Group(
    "rules",
    """Print, check and load the weights, thresholds and rules.

    Examples:
      talaia triage rules show
      talaia triage rules check ours.toml
      talaia triage rules load ours.toml
    """,
)


@command()
@click.argument("file", type=INPUT_FILE)
@click.option("--rules", "rule_file", type=INPUT_FILE, help="In place of the built-in rules.")
@language_option
def assess(run: Invocation, file: Path, rule_file: Path | None, language: str | None) -> None:
    """Assess a JSON file of answers. It needs no node.

    The file is like {"event": "overdue", "persons": 1, "age": 56}. Leave out what is not known:
    the total is then a range, and the questions say what to ask next.

    Examples:
      talaia triage assess answers.json
      talaia triage assess answers.json --rules ours.toml --json
    """
    from talaia.cli.triage_showing import assessment_lines
    from talaia.node.triage import assessing
    from talaia.node.triage.answers import read_answers
    from talaia.node.triage.rulebook import built_in

    book = _rulebook(rule_file) if rule_file else built_in()
    with reading(file) as content:
        call = assessing.Call(officer=read_answers(content, book))
    found = assessing.assess(book, call, language or "en")
    run.show(found, *assessment_lines(found))


@rules.command()
@click.argument("id", required=False)
@click.option("--built-in", is_flag=True, help="Those that come with Talaia. It needs no node.")
async def show(run: Invocation, id: str | None, built_in: bool) -> None:
    """Print the rules in force, or those that a case names, as a file to edit.

    Examples:
      talaia triage rules show
      talaia triage rules show --built-in
    """
    if built_in and id:
        raise click.UsageError("Give either an ID or --built-in.")
    if built_in:
        from talaia.node.triage import rulebook

        found = rulebook.built_in().described()
    else:
        async with run.node() as node:
            found = await node.triage_rules(id)
    if run.json:
        run.show(found)
        return
    text = found.text
    if sys.stdout.isatty():
        text = "".join(plain(c) if is_unsafe(c) and c not in "\n\t" else c for c in text)
    # In UTF-8 whatever the terminal's encoding, so that the file loads again as it is.
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


@rules.command()
@click.argument("file", type=INPUT_FILE)
def check(run: Invocation, file: Path) -> None:
    """Check a rule file. It needs no node.

    Examples:
      talaia triage rules check ours.toml
    """
    found = _rulebook(file).described()
    run.show(found, f"No fault in {_described(found)}.")


@rules.command()
@click.argument("file", type=INPUT_FILE)
async def load(run: Invocation, file: Path) -> None:
    """Put a rule file in force for new cases.

    Examples:
      talaia triage rules load ours.toml
    """
    text = _rulebook(file).text
    async with run.node() as node:
        _in_force(run, await node.load_triage_rules(text))


@rules.command()
async def reset(run: Invocation) -> None:
    """Return to the built-in rules.

    Examples:
      talaia triage rules reset
    """
    async with run.node() as node:
        _in_force(run, await node.reset_triage_rules())


@command()
@click.argument("state", type=click.Choice(["on", "off"], case_sensitive=False), required=False)
async def menu(run: Invocation, state: str | None) -> None:
    """Keep triage in the console's menu, or list it only while a case is open.

    Examples:
      talaia triage menu on
    """
    async with run.node() as node:
        if state:
            await node.pin_triage(state == "on")
        pinned = await node.triage_is_pinned()
    when = "always" if pinned else "only while a case is open"
    run.show({"pinned": pinned}, f"The console lists triage {when}.")


@contextlib.contextmanager
def reading(file: Path) -> Iterator[bytes]:
    """A fault that the block finds is the file's. Its reader refuses one that is cut short here."""
    from talaia.formats.errors import FormatError

    with file.open("rb") as stream:
        content = stream.read(MAX_BODY_BYTES)
    try:
        yield content
    except FormatError as error:
        raise BadRequest(f"Mend {file}: {error}{'' if str(error)[-1] == '?' else '.'}") from error


def _rulebook(file: Path) -> "Rulebook":
    from talaia.node.triage.rulebook import read_rulebook

    with reading(file) as content:
        return read_rulebook(content)


def _described(found: "RuleSet") -> str:
    sizes = f"{counted(found.facts, 'fact')} and {counted(found.rules, 'rule')}"
    return f"{found.name!r} ({found.id}), with {sizes}"


def _in_force(run: Invocation, found: "RuleSet") -> None:
    run.show(
        found,
        f"New cases use {_described(found)}.",
        f"An open case keeps its rules until {run.hint('triage reassess', 'ID')}.",
    )
