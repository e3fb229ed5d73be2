"""Asking other units for assistance, and answering them."""

import re
from datetime import datetime, time, timedelta

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import Group
from talaia.cli.text import labelled, listed, moment, say, warn
from talaia.wire.api.assistance import Reply, Request

assistance = Group(
    "assistance",
    """Ask other units for help, and answer when they ask.

    Examples:
      talaia assistance ask '4 tankers' --where Roses --to discipline=fire
      talaia assistance list
      talaia assistance offer ID '2 tankers'
    """,
)


@assistance.command()
@click.argument("what")
@click.option(
    "--to", multiple=True, required=True, metavar="RULE", help="A unit or a rule. Repeatable."
)
@click.option("--where", default="", metavar="TEXT", help="Where it is needed.")
@click.option("--point", type=(float, float), metavar="LON LAT", help="That place on the map.")
@click.option("--by", metavar="WHEN", help="Like 90m, 2h, 18:00 or 2026-07-01T18:00.")
async def ask(
    run: Invocation,
    what: str,
    to: tuple[str, ...],
    where: str,
    point: tuple[float, float] | None,
    by: str | None,
) -> None:
    """Ask for assistance. Those who are asked do not learn of each other.

    Examples:
      talaia assistance ask '4 tankers' --where Roses --by 2h --to country=FR
    """
    async with run.node() as node:
        request = await node.ask_for_assistance(
            to, what, where=where, position=point, by=_deadline(by) if by else None
        )
    _show(run, request)


@assistance.command("list")
async def list_requests(run: Invocation) -> None:
    """List this unit's requests and those made of it, newest first.

    Examples:
      talaia assistance list
    """
    async with run.node() as node:
        requests = await node.assistance_requests()
    run.show_list(
        requests,
        {
            "ID": lambda request: request.id,
            "From": lambda request: request.unit,
            "State": lambda request: "closed" if request.closed else "open",
            "By": lambda request: moment(request.by),
            "Text": lambda request: request.what,
            "Where": lambda request: request.where,
            "Answers": lambda request: listed(f"{a.unit}: {a.state}" for a in request.answers),
        },
        empty="No assistance has been asked for, by this unit or of it.",
    )


@assistance.command()
@click.argument("id")
async def show(run: Invocation, id: str) -> None:
    """Show a request and its answers.

    Examples:
      talaia assistance show ID
    """
    async with run.node() as node:
        _show(run, await node.assistance_request(id))


@assistance.command()
@click.argument("id")
@click.argument("note", default="")
async def accept(run: Invocation, id: str, note: str) -> None:
    """Agree to all that is asked.

    Examples:
      talaia assistance accept ID 'There in 40 minutes'
    """
    await _answer(run, id, "accepted", note)


@assistance.command()
@click.argument("id")
@click.argument("part")
async def offer(run: Invocation, id: str, part: str) -> None:
    """Offer part of what is asked.

    Examples:
      talaia assistance offer ID '2 tankers'
    """
    await _answer(run, id, "partial", part)


@assistance.command()
@click.argument("id")
@click.argument("note", default="")
async def decline(run: Invocation, id: str, note: str) -> None:
    """Decline a request.

    Examples:
      talaia assistance decline ID 'All crews are out'
    """
    await _answer(run, id, "declined", note)


@assistance.command()
@click.argument("id")
async def close(run: Invocation, id: str) -> None:
    """Tell those who were asked that no more help is needed.

    Examples:
      talaia assistance close ID
    """
    async with run.node() as node:
        _show(run, await node.close_request(id))


@assistance.command()
@click.argument("rules", nargs=-1, metavar="[RULE]...")
@click.option("--nobody", is_flag=True, help="Take no requests at all.")
async def allow(run: Invocation, rules: tuple[str, ...], nobody: bool) -> None:
    """Show or replace the rules that say who may ask this unit.

    Examples:
      talaia assistance allow
      talaia assistance allow country=FR discipline=fire
    """
    if rules and nobody:
        raise click.UsageError("Give either rules or --nobody.")
    async with run.node() as node:
        allowed = await (node.set_askers(rules) if rules or nobody else node.askers())
        warnings = (await node.readers(allowed)).warnings if allowed else []
    run.show({"allow": allowed}, f"Who may ask this unit: {listed(allowed, 'nobody')}")
    warn(*warnings)


async def _answer(run: Invocation, id: str, answer: Reply, note: str) -> None:
    async with run.node() as node:
        _show(run, await node.answer_request(id, answer, note))


def _show(run: Invocation, request: Request) -> None:
    place = [request.where] + (
        [f"longitude {p[0]}, latitude {p[1]}"] if (p := request.position) else []
    )
    facts = {
        "Request": request.id + (" (closed)" if request.closed else ""),
        "From": f"{request.unit}, at {moment(request.at)}",
        "What": request.what,
        "Where": listed(filter(None, place)),
        "By": moment(request.by),
    }
    run.show(request, *labelled({label: fact for label, fact in facts.items() if fact}))
    if not run.json:
        say("")
        run.show_list(
            request.answers,
            {
                "Unit": lambda answer: answer.unit,
                "State": lambda answer: answer.state,
                "Time": lambda answer: moment(answer.at),
                "Text": lambda answer: answer.note,
            },
        )
    warn(*request.warnings)


def _deadline(text: str) -> str:
    """In this machine's time zone, unless the text gives another."""
    now = datetime.now().astimezone()
    try:
        if span := re.fullmatch(r"\+?([0-9]{1,5}) ?(m|min|h|d)", text.strip()):
            minutes = int(span[1]) * {"m": 1, "h": 60, "d": 1440}[span[2][0]]
            return (now + timedelta(minutes=minutes)).isoformat()
        if clock := re.fullmatch(r"([0-9]{1,2}):([0-9]{2})", text.strip()):
            today = datetime.combine(now.date(), time(int(clock[1]), int(clock[2])))
            return (today + timedelta(days=today.astimezone() < now)).astimezone().isoformat()
        # By a day means by the end of it.
        is_day = re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text.strip())
        given = datetime.fromisoformat(text.strip() + ("T23:59" if is_day else ""))
        return (given if given.tzinfo else given.astimezone()).isoformat()
    except (ValueError, OverflowError):
        raise click.UsageError(
            f"{text!r} is not a time. Write it like 90m, 2h, 18:00 or 2026-07-01T18:00."
        ) from None
