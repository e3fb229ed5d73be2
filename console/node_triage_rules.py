"""The triage rules: reading them by line, and editing, checking and loading them."""

import re

from aiohttp import web

from talaia.console.node_triage import SECTION
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.node.triage.rule_routes import RuleRoutes
from talaia.wire.api.triage import RuleSet
from talaia.wire.errors import BadRequest
from talaia.wire.operations import Operation

_RULES = "/console/triage/rules"


@SECTION.get(_RULES)
async def listing(visit: Visit) -> Reply:
    rules, in_force = await _named(visit), await visit.call(RuleRoutes.show_triage_rules)
    return View("triage_rules.html", rules=rules, is_in_force=rules.id == in_force.id)


@SECTION.get(_RULES + "/file")
async def file(visit: Visit) -> Reply:
    rules = await _named(visit)
    headers = {"Content-Disposition": f'attachment; filename="triage-{rules.id}.toml"'}
    return web.Response(text=rules.text, content_type="text/plain", headers=headers)


@SECTION.get(_RULES + "/edit")
async def editor(visit: Visit) -> Reply:
    return View("triage_editor.html", rules=await _named(visit))


@SECTION.post(_RULES + "/check")
async def check(visit: Visit) -> Reply:
    return Fragment(
        "triage_checked.html", checked=await _send(visit, RuleRoutes.check_triage_rules)
    )


@SECTION.post(_RULES)
async def load(visit: Visit) -> Reply:
    await _send(visit, RuleRoutes.load_triage_rules)
    return Done(visit.gettext("New cases will use these rules."), to=_RULES)


@SECTION.post(_RULES + "/reset")
async def reset(visit: Visit) -> Reply:
    await visit.call(RuleRoutes.reset_triage_rules)
    return Done(visit.gettext("New cases will use these rules."), to=_RULES)


async def _named(visit: Visit) -> RuleSet:
    return await visit.call(RuleRoutes.show_triage_rules, query={"id": visit.text("id") or None})


async def _send(visit: Visit, operation: Operation[RuleSet]) -> RuleSet:
    """A text area has no line numbers, so the line at fault is quoted."""
    text = visit.form.get("text", "").replace("\r\n", "\n")
    try:
        return await visit.call(operation, body={"text": text})
    except BadRequest as error:
        found, lines = re.search(r"line ([0-9]+):", str(error)), text.split("\n")
        line = lines[int(found[1]) - 1].strip() if found and int(found[1]) <= len(lines) else ""
        raise Mistake(f"{error} → {line[:200]}" if line else str(error)) from error
