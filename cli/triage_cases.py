"""Working on a case."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from talaia.cli.invocation import Invocation
from talaia.cli.parameters import INPUT_FILE, pair
from talaia.cli.plumbing import command
from talaia.cli.text import listed, moment, warn
from talaia.cli.triage_rules import language_option, reading
from talaia.wire.api.triage import PHASES, Case, Phase, Value

if TYPE_CHECKING:
    from talaia.client import NodeClient

_answers = click.argument("answers", nargs=-1, metavar="[FACT=ANSWER]...")
_file = click.option("--file", type=INPUT_FILE, help="Answers in JSON, as for `triage assess`.")


@command("open")
@click.argument("title")
@_answers
@_file
@click.option("--drill", is_flag=True, help="It is an exercise.")
async def open_case(
    run: Invocation, title: str, answers: tuple[str, ...], file: Path | None, drill: bool
) -> None:
    """Open a case for a call. A ship's mayday opens its own.

    Examples:
      talaia triage open 'Overdue yacht' event=overdue persons=1
    """
    if "=" in title and " " not in title:
        raise click.UsageError(f"Give the case a title before the answer {title!r}.")
    async with run.node() as node:
        given = await _given(node, None, answers, file)
        show_case(run, await node.open_case(title, given, drill=drill))


@command("list")
@click.option("--open", "only_open", is_flag=True, help="Leave out the closed ones.")
async def list_cases(run: Invocation, only_open: bool) -> None:
    """List this unit's cases, newest first.

    Examples:
      talaia triage list --open
    """
    async with run.node() as node:
        cases = await node.cases(closed=False if only_open else None)
    run.show_list(
        cases,
        {
            "ID": lambda case: case.id,
            "State": lambda case: "closed" if case.closed else "open" if case.attended else "new",
            "Phase": lambda case: case.phase,
            "Worst case": lambda case: case.worst_case,
            "Marks": lambda case: listed(
                ["DRILL"] * case.drill
                + ["cancelled"] * case.cancelled
                + ["overridden"] * bool(case.override)
            ),
            "Opened": lambda case: moment(case.opened),
            "Text": lambda case: case.title,
        },
        empty="There are no cases.",
    )


@command()
@click.argument("id")
@language_option
async def show(run: Invocation, id: str, language: str | None) -> None:
    """Show a case: its assessment, what to ask next, and its timeline.

    Examples:
      talaia triage show ID
    """
    async with run.node() as node:
        show_case(run, await node.case(id, language), timeline=True)


@command()
@click.argument("id")
@_answers
@_file
async def answer(run: Invocation, id: str, answers: tuple[str, ...], file: Path | None) -> None:
    """Record answers. FACT=unknown says that nobody knew, and FACT= takes an answer back.

    Examples:
      talaia triage answer ID age=56 medical=injury_suspected
      talaia triage answer ID experience=unknown
    """
    if not answers and not file:
        raise click.UsageError("Give an answer like age=56, or --file.")
    async with run.node() as node:
        show_case(run, await node.answer_case(id, await _given(node, id, answers, file)))


@command()
@click.argument("id")
@click.argument("text")
async def note(run: Invocation, id: str, text: str) -> None:
    """Put a note on the timeline.

    Examples:
      talaia triage note ID 'Harbour master has not seen the boat'
    """
    async with run.node() as node:
        run.show(await node.note_case(id, text), "Noted.")


@command()
@click.argument("id")
@click.argument("phase", type=click.Choice(PHASES, case_sensitive=False), required=False)
@click.argument("reason", required=False)
@click.option("--lift", is_flag=True, help="Return to the phase that the rules give.")
async def override(
    run: Invocation, id: str, phase: Phase | None, reason: str | None, lift: bool
) -> None:
    """Set the phase yourself, with a reason.

    Examples:
      talaia triage override ID distress 'A cry was heard before the line cut'
      talaia triage override ID --lift
    """
    if lift == bool(phase) or bool(phase) != bool(reason):
        raise click.UsageError("Give either a phase and its reason, or --lift.")
    async with run.node() as node:
        if phase and reason:
            show_case(run, await node.override_case(id, phase, reason))
        else:
            show_case(run, await node.lift_case_override(id))


@command()
@click.argument("id")
async def reassess(run: Invocation, id: str) -> None:
    """Move a case to the rules that are now in force.

    Examples:
      talaia triage reassess ID
    """
    async with run.node() as node:
        case = await node.reassess_case(id)
    show_case(run, case)
    if (last := case.timeline[-1]).kind == "reassessed" and last.changes:
        warn(f"These rules cannot use the answers to {listed(c.fact for c in last.changes)}.")


@command()
@click.argument("id")
@click.argument("outcome", default="")
async def close(run: Invocation, id: str, outcome: str) -> None:
    """Close a case.

    Examples:
      talaia triage close ID 'Found safe in harbour'
    """
    async with run.node() as node:
        run.show(await node.close_case(id, outcome), "The case is closed.")


@command()
@click.argument("id")
@click.argument("reason", default="")
async def reopen(run: Invocation, id: str, reason: str) -> None:
    """Reopen a closed case.

    Examples:
      talaia triage reopen ID
    """
    async with run.node() as node:
        show_case(run, await node.reopen_case(id, reason))


@command()
@click.argument("id")
async def remove(run: Invocation, id: str) -> None:
    """Delete a closed case and its timeline for good.

    Examples:
      talaia triage remove ID
    """
    async with run.node() as node:
        await node.remove_case(id)
    run.show({"id": id}, "The case is deleted.")


def show_case(run: Invocation, case: Case, *, timeline: bool = False) -> None:
    from talaia.cli.triage_showing import case_lines

    run.show(case, *case_lines(case, timeline=timeline))


async def _given(
    node: "NodeClient", id: str | None, answers: Sequence[str], file: Path | None
) -> dict[str, Value | None]:
    typed: dict[str, Value | None] = dict(pair(text, "FACT=ANSWER") for text in answers)
    if len(typed) < len(answers):
        raise click.UsageError("A question is answered twice. Keep one answer.")
    if file is None:
        return typed
    from talaia.node.triage.answers import read_answers
    from talaia.node.triage.facts import spelled
    from talaia.node.triage.rulebook import read_rulebook

    # The file is checked here, where its lines are known.
    in_use = await node.triage_rules((await node.case(id)).rules if id else None)
    with reading(file) as content:
        read = read_answers(content, read_rulebook(in_use.text))
    return read | {spelled(name): value for name, value in typed.items()}


COMMANDS = (list_cases, open_case, show, answer, note, override, reassess, close, reopen, remove)
