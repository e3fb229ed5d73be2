"""The audit log."""

from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Reply, View, Visit
from talaia.wire.audit import AuditLog

SECTION = Section(N_("Audit log"), "/console/audit", order=130, needs="read_audit")
_PAGE = 50


@SECTION.get("/console/audit")
async def audit(visit: Visit) -> Reply:
    query = {name: visit.text(name) or None for name in ("account", "before")}
    entries = await visit.call(AuditLog.read_audit, query=query | {"limit": _PAGE + 1})
    older = entries[_PAGE - 1].number if entries[_PAGE:] else None
    return View("audit.html", entries=entries[:_PAGE], older=older)
