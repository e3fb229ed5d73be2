"""The local API for situation reports."""

from aiohttp import web

from talaia.node.sitreps.documents import MAX_DOCUMENT_BYTES
from talaia.node.sitreps.operations import Operations
from talaia.node.sitreps.printing import Printing
from talaia.wire.api import sitreps as api
from talaia.wire.api.accounts import Account
from talaia.wire.routes import route
from talaia.wire.uploads import read_upload


class SitRepRoutes:
    def __init__(self, operations: Operations, printing: Printing) -> None:
        self._operations = operations
        self._printing = printing

    @route("GET", "/api/v1/sitreps", "viewer")
    async def list_sitreps(self, caller: Account, query: api.Listing) -> list[api.Report]:
        """List the situation reports that the caller may see, newest first."""
        return await self._operations.all(caller, query.incident)

    @route("POST", "/api/v1/sitreps", "operator")
    async def create_sitrep(self, caller: Account, body: api.Draft) -> api.Report:
        """Make a report and its envelope. It is only stored, unless `send` is set."""
        return await self._operations.create(body, caller)

    @route("POST", "/api/v1/sitreps/import", "operator", takes_file=True)
    async def import_sitrep(
        self, caller: Account, request: web.Request, query: api.Importing
    ) -> api.Report:
        """Import someone else's SitRep, bare or in its envelope."""
        content = await read_upload(request, MAX_DOCUMENT_BYTES)
        return await self._operations.take_in(content, query.role, caller)

    @route("POST", "/api/v1/sitreps/pdf", "viewer", takes_file=True)
    async def print_file(self, request: web.Request, query: api.Printing) -> web.Response:
        """A SitRep, an envelope or a scenario as a PDF. Nothing is stored."""
        content = await read_upload(request, MAX_DOCUMENT_BYTES)
        return _pdf(await self._printing.of_document(content, query.language))

    @route("GET", "/api/v1/sitreps/{id}", "viewer")
    async def show_sitrep(self, caller: Account, id: str) -> api.Report:
        """One report. This counts as opening it, as do its document and its PDF."""
        report, _ = await self._operations.open(id, caller)
        return report

    @route("GET", "/api/v1/sitreps/{id}/document", "viewer")
    async def sitrep_document(self, caller: Account, id: str) -> web.Response:
        """The report in its EDXL-DE envelope, or as it was imported."""
        _, content = await self._operations.open(id, caller)
        # Another unit's XML may hold script, which a browser must not run in this origin.
        headers = {"Content-Disposition": "attachment", "Content-Security-Policy": "sandbox"}
        return web.Response(body=content, content_type="application/xml", headers=headers)

    @route("GET", "/api/v1/sitreps/{id}/pdf", "viewer")
    async def print_sitrep(self, caller: Account, id: str, query: api.Printing) -> web.Response:
        """The report as a PDF."""
        _, content = await self._operations.open(id, caller)
        return _pdf(await self._printing.of_document(content, query.language))

    @route("POST", "/api/v1/sitreps/{id}/dispatch", "operator")
    async def dispatch_sitrep(self, caller: Account, id: str) -> api.Report:
        """Send a stored report to this unit's field users, and to the units that it names."""
        return await self._operations.dispatch(id, caller)

    @route("GET", "/api/v1/sitreps/{id}/distribution", "viewer")
    async def sitrep_distribution(self, caller: Account, id: str) -> list[api.ReportRecipient]:
        """Which units have received a report, and who has opened and acknowledged it."""
        return await self._operations.distribution(id, caller)

    @route("DELETE", "/api/v1/sitreps/{id}", "operator")
    async def remove_sitrep(self, caller: Account, id: str) -> None:
        """Withdraw a report that this unit has sent, or delete any other from this node."""
        await self._operations.remove(id, caller)

    @route("GET", "/api/v1/workgroups/{id}/pdf", "viewer")
    async def print_workgroup(self, id: str, query: api.Printing) -> web.Response:
        """A workgroup's scenario, as it stands, as a PDF."""
        return _pdf(await self._printing.of_workgroup(id, query.language))


def _pdf(content: bytes) -> web.Response:
    return web.Response(body=content, content_type="application/pdf")
