"""The node client's methods for triage."""

from collections.abc import Mapping, Sequence

from talaia.client.base import listed, segment
from talaia.client.products import ProductMethods
from talaia.wire.api import triage as api
from talaia.wire.api.products import Product
from talaia.wire.api.sitreps import Report

Answers = Mapping[str, api.Value | None]


class TriageMethods(ProductMethods):
    async def assess(self, answers: Answers, language: str | None = None) -> api.Assessment:
        """Under the node's rules, without opening a case."""
        body = api.Answering(dict(answers))
        return await self._call("POST", "triage/assess", api.Assessment, body, language=language)

    async def cases(self, closed: bool | None = None) -> list[api.CaseSummary]:
        """Newest first."""
        return await self._call("GET", "triage/cases", list[api.CaseSummary], closed=closed)

    async def case(self, id: str, language: str | None = None) -> api.Case:
        return await self._call("GET", _case(id), api.Case, language=language)

    async def open_case(
        self, title: str = "", answers: Answers | None = None, *, drill: bool = False
    ) -> api.Case:
        opening = api.Opening(title=title, answers=dict(answers or {}), drill=drill)
        return await self._call("POST", "triage/cases", api.Case, opening)

    async def answer_case(self, id: str, answers: Answers) -> api.Case:
        """None takes an answer back, and "unknown" sends its question behind the others."""
        body = api.Answering(dict(answers))
        return await self._call("POST", f"{_case(id)}/answers", api.Case, body)

    async def note_case(self, id: str, text: str) -> api.Case:
        return await self._call("POST", f"{_case(id)}/notes", api.Case, api.Note(text))

    async def override_case(self, id: str, phase: api.Phase, reason: str) -> api.Case:
        body = api.Overriding(phase, reason)
        return await self._call("PUT", f"{_case(id)}/override", api.Case, body)

    async def lift_case_override(self, id: str) -> api.Case:
        return await self._call("DELETE", f"{_case(id)}/override", api.Case)

    async def reassess_case(self, id: str) -> api.Case:
        return await self._call("POST", f"{_case(id)}/reassess", api.Case)

    async def close_case(self, id: str, outcome: str = "") -> api.Case:
        return await self._call("POST", f"{_case(id)}/close", api.Case, api.Note(outcome))

    async def reopen_case(self, id: str, reason: str = "") -> api.Case:
        return await self._call("POST", f"{_case(id)}/reopen", api.Case, api.Note(reason))

    async def remove_case(self, id: str) -> None:
        await self._call("DELETE", _case(id), dict)

    async def share_case(self, id: str, to: Sequence[str]) -> api.Case:
        """Replaces its readers. With none, it is withdrawn."""
        return await self._call("PUT", f"{_case(id)}/readers", api.Case, api.Sharing(listed(to)))

    async def shared_cases(self) -> list[Product]:
        """The products of the cases that this unit may read, its own included."""
        found = (await self.query(api.CASE_LABEL)).products
        return [product for product in found if product.media_type == api.CASE_MEDIA_TYPE]

    async def shared_case(self, product: str, language: str | None = None) -> api.Case:
        path = f"triage/shared/{segment(product)}"
        return await self._call("GET", path, api.Case, language=language)

    async def report_case(
        self, id: str, to: Sequence[str] = (), roles: Sequence[str] = (), *, send: bool = False
    ) -> Report:
        body = api.Reporting(to=listed(to), roles=listed(roles), send=send)
        return await self._call("POST", f"{_case(id)}/sitreps", Report, body)

    async def triage_rules(self, id: str | None = None) -> api.RuleSet:
        """Those in force, or those that a case names."""
        return await self._call("GET", "triage/rules", api.RuleSet, id=id)

    async def check_triage_rules(self, text: str) -> api.RuleSet:
        return await self._call("POST", "triage/rules/check", api.RuleSet, api.RuleText(text))

    async def load_triage_rules(self, text: str) -> api.RuleSet:
        return await self._call("PUT", "triage/rules", api.RuleSet, api.RuleText(text))

    async def reset_triage_rules(self) -> api.RuleSet:
        return await self._call("DELETE", "triage/rules", api.RuleSet)

    async def triage_is_pinned(self) -> bool:
        """Whether the console lists triage even while no case is open."""
        return (await self._call("GET", "triage/menu", api.Menu)).pinned

    async def pin_triage(self, pinned: bool = True) -> None:
        await self._call("PUT", "triage/menu", api.Menu, api.Menu(pinned))


def _case(id: str) -> str:
    return f"triage/cases/{segment(id)}"
