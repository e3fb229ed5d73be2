"""The node client's methods for situation reports."""

import io
from collections.abc import Sequence
from typing import Any

from talaia.client.base import Client, listed, segment
from talaia.wire.api import sitreps as api


class SitRepMethods(Client):
    async def create_sitrep(self, draft: api.Draft) -> api.Report:
        return await self._call("POST", "sitreps", api.Report, draft)

    async def dispatch_sitrep(self, id: str) -> api.Report:
        return await self._call("POST", f"sitreps/{segment(id)}/dispatch", api.Report)

    async def import_sitrep(self, content: bytes, roles: Sequence[str] = ()) -> api.Report:
        """Without `roles`, it reaches the field users whose roles its envelope names."""
        query = {"role": listed(roles)}
        async with self._open("POST", "sitreps/import", query, data=io.BytesIO(content)) as reply:
            return await self._decode(reply, api.Report)

    async def sitreps(self, incident: str | None = None) -> list[api.Report]:
        return await self._call("GET", "sitreps", list[api.Report], incident=incident)

    async def sitrep(self, id: str) -> api.Report:
        return await self._call("GET", f"sitreps/{segment(id)}", api.Report)

    async def acknowledge_sitrep(self, id: str) -> api.Report:
        await self._call("POST", f"field/sitrep/{segment(id)}/acknowledge", dict)
        return await self.sitrep(id)

    async def sitrep_distribution(self, id: str) -> list[api.ReportRecipient]:
        return await self._call(
            "GET", f"sitreps/{segment(id)}/distribution", list[api.ReportRecipient]
        )

    async def remove_sitrep(self, id: str) -> None:
        """Withdraw a report that this unit has sent, or delete any other from the node."""
        await self._call("DELETE", f"sitreps/{segment(id)}", dict)

    async def sitrep_document(self, id: str) -> bytes:
        return await self._document("GET", f"sitreps/{segment(id)}/document")

    async def sitrep_pdf(self, id: str, language: str | None = None) -> bytes:
        return await self._document("GET", f"sitreps/{segment(id)}/pdf", language)

    async def workgroup_pdf(self, id: str, language: str | None = None) -> bytes:
        return await self._document("GET", f"workgroups/{segment(id)}/pdf", language)

    async def pdf_of(self, content: bytes, language: str | None = None) -> bytes:
        """Print a SitRep, an envelope or a scenario in JSON, and store nothing."""
        return await self._document("POST", "sitreps/pdf", language, data=io.BytesIO(content))

    async def _document(
        self, method: str, path: str, language: str | None = None, **options: Any
    ) -> bytes:
        async with self._open(method, path, {"language": language}, **options) as response:
            return await response.read()
