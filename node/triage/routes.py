"""The local API for cases."""

from collections.abc import Callable

import msgspec

from talaia.node.core import Core
from talaia.node.sitreps.operations import Operations as Reports
from talaia.node.triage.casework import Casework
from talaia.node.triage.records import Record, Records
from talaia.node.triage.reporting import scenario_of
from talaia.node.triage.rule_routes import pin_unless_chosen
from talaia.node.triage.sharing import Sharing
from talaia.node.triage.vessels import same_vessel
from talaia.node.triage.views import show
from talaia.wire.api import triage as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.sitreps import Draft, Report
from talaia.wire.database import Transaction
from talaia.wire.errors import Conflict
from talaia.wire.routes import route

_CASES = "/api/v1/triage/cases"
_CASE = _CASES + "/{id}"


class CaseRoutes:
    def __init__(
        self, core: Core, records: Records, sharing: Sharing, reports: Reports, language: str
    ) -> None:
        self._database = core.database
        self._records = records
        self._work = Casework(records)
        self._sharing = sharing
        self._reports = reports
        self._language = language

    @route("GET", _CASES, "viewer")
    async def list_cases(self, caller: Account, query: api.Listing) -> list[api.CaseSummary]:
        """List the cases, newest first: all, or only those that are `closed` or not."""
        return await self._database.read(
            lambda tx: self._records.summaries(tx, caller, query.closed)
        )

    @route("POST", _CASES, "operator")
    async def open_case(self, caller: Account, body: api.Opening) -> api.Case:
        """Open a case for a call, under the rules in force. A mayday opens its own."""

        def open(tx: Transaction) -> str:
            pin_unless_chosen(tx)
            return self._work.open(tx, body, caller.name).id

        return await self._shown(caller, await self._database.write(open), self._language)

    @route("GET", _CASE, "viewer")
    async def show_case(self, caller: Account, id: str, query: api.Reading) -> api.Case:
        """A case with its assessment and its timeline."""
        return await self._shown(caller, id, query.language or self._language)

    @route("POST", _CASE + "/answers", "operator")
    async def answer_case(self, caller: Account, id: str, body: api.Answering) -> api.Case:
        """Record answers. They stand over the ship's data, which never overwrites them."""
        return await self._change(
            caller, id, lambda tx, case: self._work.answer(tx, case, body.answers, caller.name)
        )

    @route("POST", _CASE + "/notes", "operator")
    async def note_case(self, caller: Account, id: str, body: api.Note) -> api.Case:
        """Put a note on the timeline."""
        return await self._change(
            caller, id, lambda tx, case: self._work.note(tx, case, body.text, caller.name)
        )

    @route("PUT", _CASE + "/override", "operator")
    async def override_case(self, caller: Account, id: str, body: api.Overriding) -> api.Case:
        """Set the phase, with a reason. The rules' own assessment stays beside it."""
        return await self._change(
            caller, id, lambda tx, case: self._work.override(tx, case, body, caller.name)
        )

    @route("DELETE", _CASE + "/override", "operator")
    async def lift_case_override(self, caller: Account, id: str) -> api.Case:
        """Return to the phase that the rules give."""
        return await self._change(
            caller, id, lambda tx, case: self._work.lift_override(tx, case, caller.name)
        )

    @route("POST", _CASE + "/reassess", "operator")
    async def reassess_case(self, caller: Account, id: str) -> api.Case:
        """Move a case to the rules that are now in force."""
        return await self._change(
            caller, id, lambda tx, case: self._work.reassess(tx, case, caller.name)
        )

    @route("POST", _CASE + "/close", "operator")
    async def close_case(self, caller: Account, id: str, body: api.Note) -> api.Case:
        """Close a case, with a word on how it ended."""
        return await self._change(
            caller, id, lambda tx, c: self._work.set_closed(tx, c, True, body.text, caller.name)
        )

    @route("POST", _CASE + "/reopen", "operator")
    async def reopen_case(self, caller: Account, id: str, body: api.Note) -> api.Case:
        """Reopen a closed case."""
        return await self._change(
            caller, id, lambda tx, c: self._work.set_closed(tx, c, False, body.text, caller.name)
        )

    @route("DELETE", _CASE, "admin")
    async def remove_case(self, caller: Account, id: str) -> None:
        """Delete a closed case that is not shared. Its alerts, reports and old copies stay."""

        def remove(tx: Transaction) -> None:
            case = show(tx, self._records, self._records.require(tx, id, caller), self._language)
            if not case.closed or case.product:
                raise Conflict("Close the case and stop sharing it before you delete it.")
            self._records.remove(tx, case.id)

        await self._database.write(remove)

    @route("PUT", _CASE + "/readers", "operator")
    async def share_case(self, caller: Account, id: str, body: api.Sharing) -> api.Case:
        """Publish the case as a product for these readers. Later changes become new versions."""
        warnings = await self._sharing.share(id, body.to, caller)
        return msgspec.structs.replace(
            await self._shown(caller, id, self._language), warnings=warnings
        )

    @route("GET", "/api/v1/triage/shared/{id}", "viewer")
    async def show_shared_case(
        self, caller: Account, id: str, query: api.SharedReading
    ) -> api.Case:
        """Read the case in the product with this ID, fetching it from its owner if need be."""
        return await self._sharing.read(id, query.version, caller, query.language or self._language)

    @route("POST", _CASE + "/sitreps", "operator")
    async def report_case(self, caller: Account, id: str, body: api.Reporting) -> Report:
        """Make a situation report of the case as it stands."""
        case = await self._shown(caller, id, "en")
        draft = Draft(
            document=msgspec.json.encode(scenario_of(case)),
            incident=case.id,
            to=body.to,
            roles=body.roles or case.roles,
            send=body.send,
        )
        report = await self._reports.create(draft, caller)
        await self._change(
            caller,
            id,
            lambda tx, c: self._records.save(tx, c, "reported", caller.name, subject=report.id),
        )
        return report

    async def _shown(self, caller: Account, id: str, language: str) -> api.Case:
        def read(tx: Transaction) -> api.Case:
            case = self._records.require(tx, id, caller)
            shown = show(tx, self._records, case, language)
            shown.same_vessel = same_vessel(tx, case, caller)
            return shown

        return await self._database.read(read)

    async def _change(
        self, caller: Account, id: str, change: Callable[[Transaction, Record], None]
    ) -> api.Case:
        await self._database.write(lambda tx: change(tx, self._records.require(tx, id, caller)))
        return await self._shown(caller, id, self._language)
