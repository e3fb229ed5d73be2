"""Messages between this unit and one other."""

from talaia.console.languages import N_
from talaia.console.node_workgroups import other_units
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit
from talaia.node.chat.conversations import Conversations

SECTION = Section(N_("Messages"), "/console/messages", order=44)

_MOST_LINES = 100


@SECTION.get("/console/messages")
async def conversations(visit: Visit) -> Reply:
    newest_first = (await visit.call(Conversations.conversation))[::-1]
    latest = {}
    for line in newest_first:
        peer = line.unit if line.state == "received" else line.to
        if peer not in latest:
            latest[peer] = line
    silent = [unit for unit in await other_units(visit) if unit not in latest]
    return View("messages.html", latest=latest, silent=silent)


@SECTION.get("/console/messages/with")
async def conversation(visit: Visit) -> Reply:
    unit = visit.text("unit")
    lines = await visit.call(Conversations.conversation, query={"unit": unit})
    shown = lines if visit.text("chat") == "all" else lines[-_MOST_LINES:]
    return View("conversation.html", unit=unit, lines=shown, line_count=len(lines))


@SECTION.post("/console/messages")
async def say(visit: Visit) -> Reply:
    body = {"to": visit.text("unit"), "text": visit.text("text"), "urgent": "urgent" in visit.form}
    await visit.call(Conversations.say, body=body)
    return Done()
