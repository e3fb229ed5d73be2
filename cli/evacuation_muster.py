"""Following and directing an evacuation from the bridge."""

from typing import Literal

import click

from talaia.cli.invocation import Invocation
from talaia.cli.plumbing import command
from talaia.cli.text import counted, labelled, listed, moment, say
from talaia.wire.api.evacuation import Aboard, Effect, Step, Task


@command()
async def board(run: Invocation) -> None:
    """Show the phase, the blocked zones and the counts at each station.

    Examples:
      talaia evacuation board
    """
    async with run.node() as node:
        found = await node.muster_board()
    if run.json:
        run.show(found)
        return
    counts = found.counts
    what = listed(filter(None, (found.phase_name, found.emergency, "DRILL" * found.drill)))
    facts = {
        "Phase": f"{found.phase} ({what})",
        "Aboard": f"{counts.aboard:,} ({counts.passengers:,} passengers, {counts.crew:,} crew)",
    }
    if found.phase:
        facts["Mustered"] = f"{counts.mustered:,}, and {counts.at_post:,} crew at their posts"
        facts["Missing"] = (
            f"{counts.missing:,} ({counts.waiting:,} wait for help, {counts.cut_off:,} cut off, "
            f"{counts.unlocated:,} with no known position)"
        )
    facts["Crew tasks"] = f"{counts.tasks:,} open, {counts.tasks_unassigned:,} without crew"
    facts["Blocked"] = listed((entry.zone for entry in found.blocked), "nothing")
    say(*labelled(facts), "")
    run.show_list(
        found.stations,
        {
            "Station": lambda station: station.id,
            "Mustered": lambda station: station.mustered,
            "Expected": lambda station: station.expected,
            "Places": lambda station: station.capacity,
            "State": lambda station: "blocked" * station.blocked,
        },
        empty=f"The ship has no plan yet. See {run.hint('evacuation load --help')}.",
    )


@command()
@click.argument("text", default="")
@click.option("--missing", is_flag=True, help="Only those who are not yet counted.")
@click.option("--zone", metavar="ZONE", help="Only those in this zone.")
@click.option("--station", metavar="ZONE", help="Only those sent to this station.")
async def people(
    run: Invocation, text: str, missing: bool, zone: str | None, station: str | None
) -> None:
    """List who is aboard, or find them by name or ID.

    Examples:
      talaia evacuation people --missing
      talaia evacuation people garside
    """
    async with run.node() as node:
        found = await node.people_aboard(text=text, missing=missing, zone=zone, station=station)
    run.show_list(
        found.people,
        {
            "ID": lambda each: each.id,
            "Name": lambda each: each.name,
            "Type": lambda each: each.type,
            "Zone": lambda each: each.zone or "unknown",
            "Station": lambda each: each.station,
            "State": _state,
            "Needs": lambda each: each.care and listed(each.care.needs),
        },
        empty="There is nobody like that.",
    )


@command()
@click.argument("id")
async def person(run: Invocation, id: str) -> None:
    """Show one person, all that they were told, and the rule behind each result.

    Examples:
      talaia evacuation person P140
    """
    async with run.node() as node:
        record = await node.person_aboard(id)
    who, care = record.person, record.person.care
    facts = {
        "Person": f"{who.name} ({who.id}, {who.type}, {who.language})",
        "Zone": f"{who.zone} (from: {who.located_by})" if who.zone else "unknown",
        "State": _state(who),
        "Needs": care and listed(care.needs),
        "Path": care and " > ".join(care.path),
        "Helper": care and care.helper,
        "Rules": care and listed(f"{result} {rule}" for result, rule in care.rules.items()),
    }
    told = [f"{moment(m.at)}  {m.object} (rule {m.rule})  {m.text}" for m in record.messages]
    run.show(record, *labelled({label: fact for label, fact in facts.items() if fact}), *told)


@command()
@click.argument("zone")
async def block(run: Invocation, zone: str) -> None:
    """Close a zone. Those whose way leads through it get another.

    Examples:
      talaia evacuation block 7-stair-M
    """
    async with run.node() as node:
        _show_effect(run, f"{zone} is blocked.", await node.block_zone(zone))


@command()
@click.argument("zone")
async def unblock(run: Invocation, zone: str) -> None:
    """Open a zone again. Those who were cut off get a route; the others keep theirs.

    Examples:
      talaia evacuation unblock 7-stair-M
    """
    async with run.node() as node:
        _show_effect(run, f"{zone} is open.", await node.block_zone(zone, False))


@command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@click.option("--at", "zone", metavar="ZONE", help="Where they are, if not at their own station.")
async def count(run: Invocation, ids: tuple[str, ...], zone: str | None) -> None:
    """Count people in at their station, or say where they are.

    Examples:
      talaia evacuation count P001 P002
      talaia evacuation count P017 --at muster-B
    """
    async with run.node() as node:
        _show_effect(run, "Noted.", await node.place_people(ids, zone))


@command()
@click.argument("number", type=click.IntRange(2, 6))
async def phase(run: Invocation, number: int) -> None:
    """While the ship's status is 1, step on: 4 calls the crew to their posts, 5 alerts everyone.

    Examples:
      talaia evacuation phase 4
    """
    async with run.node() as node:
        _show_effect(run, f"The phase is {number}.", await node.advance_evacuation(number))


@command()
async def tasks(run: Invocation) -> None:
    """List the open crew tasks, the most urgent first.

    Examples:
      talaia evacuation tasks
    """
    async with run.node() as node:
        found = await node.crew_tasks()
    run.show_list(
        found,
        {
            "Task": lambda each: each.number,
            "Kind": lambda each: each.kind,
            "State": lambda each: "overdue" if each.overdue else each.state,
            "Zone": lambda each: each.zone or "unknown",
            "For": lambda each: each.person,
            "Crew": lambda each: each.crew,
            "Rules": lambda each: f"{each.rule} {each.crew_rule}".strip(),
            "Text": lambda each: listed(filter(None, (each.person_name, *each.needs, each.note))),
        },
        empty="No crew task is open.",
    )


@command()
@click.argument("kind", type=click.Choice(["hazard", "delay", "help"]))
@click.argument("about", metavar="ZONE|ID")
@click.option("--note", default="", metavar="TEXT", help="More for the crew member.")
async def send(
    run: Invocation, kind: Literal["hazard", "delay", "help"], about: str, note: str
) -> None:
    """Send crew to look at a hazard, to a zone that is slow to empty, or to help a person.

    Examples:
      talaia evacuation send hazard 7-galley
      talaia evacuation send help P017 --note 'locked in the cabin'
    """
    zone, who = (None, about) if kind == "help" else (about, None)
    async with run.node() as node:
        _show_task(run, await node.open_crew_task(kind, zone=zone, person=who, note=note))


@command()
@click.argument("number", type=click.IntRange(1, 2**53))
@click.argument("step", type=click.Choice(["accept", "decline", "reached", "done"]), required=False)
@click.option("--crew", metavar="ID", help="Give it to this crew member.")
@click.option("--station", metavar="ZONE", help="With done: where the person was brought.")
async def task(
    run: Invocation, number: int, step: Step | None, crew: str | None, station: str | None
) -> None:
    """Give a task to a crew member, or record what they report by radio.

    Examples:
      talaia evacuation task 3 --crew C12
      talaia evacuation task 3 done --station muster-B
    """
    async with run.node() as node:
        _show_task(run, await node.direct_crew_task(number, step, crew=crew, station=station))


@command("say")
@click.argument("text")
@click.option("--to", metavar="ID", help="One person, in place of the whole crew.")
@click.option("--assessment", is_flag=True, help="In the conversation that assesses the hazard.")
async def say_aboard(run: Invocation, text: str, to: str | None, assessment: bool) -> None:
    """Write to the crew's phones, or to one person's.

    Examples:
      talaia evacuation say 'Keep deck 7 aft clear'
      talaia evacuation say 'We are at your door' --to P017
    """
    thread = f"person:{to}" if to is not None else "2.1" if assessment else "8.5"
    async with run.node() as node:
        await node.say_aboard(thread, text)
    run.show({"thread": thread}, "Sent.")


@command()
async def chat(run: Invocation) -> None:
    """Show the conversations and the crew's confirmations.

    Examples:
      talaia evacuation chat
    """
    async with run.node() as node:
        lines = await node.muster_lines(limit=10_000)
    run.show_list(
        lines,
        {
            "At": lambda line: moment(line.at),
            "In": lambda line: line.thread,
            "From": lambda line: line.author,
            "Text": lambda line: line.text,
        },
        empty="Nothing has been said.",
    )


def _state(who: Aboard) -> str:
    if who.mustered or who.at_post:
        return "mustered" if who.mustered else "at post"
    return f"waits ({who.care.task})" if who.care and who.care.task else "not counted"


def _show_effect(run: Invocation, done: str, effect: Effect) -> None:
    rerouted = f" {effect.rerouted:,} re-routed." if effect.rerouted else ""
    stranded = f" {effect.stranded:,} have no route left, and wait." if effect.stranded else ""
    run.show(effect, f"{done}{rerouted}{stranded} {counted(effect.messages, 'message')} sent.")


def _show_task(run: Invocation, found: Task) -> None:
    crew = f"with {found.crew_name} ({found.crew})" if found.crew else "with no crew"
    run.show(
        found, f"Task {found.number} ({found.kind}, rule {found.rule}) is {found.state}, {crew}."
    )


COMMANDS = [
    board,
    people,
    person,
    block,
    unblock,
    count,
    phase,
    tasks,
    send,
    task,
    say_aboard,
    chat,
]
