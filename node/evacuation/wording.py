"""The third and fourth rule families at work: which messages stand for a person, in what words."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import asdict, replace

from talaia.node.evacuation.cases import Case, case_of, job_of, likeness
from talaia.node.evacuation.facts import SLOTS, MessageFacts
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import LAST_RESORT, Eca, MessageObject, Policy
from talaia.node.evacuation.routing import Path
from talaia.node.evacuation.state import MUSTERING, Draft, Sent, Task, ahead
from talaia.node.evacuation.terms import Filler, Terms
from talaia.node.evacuation.working import Working

KEPT_MESSAGES = 10
_MOST_REMEMBERED = 20_000


def is_composed(rule: Eca, phase: int, duty: str = "", stood_down: bool = False) -> bool:
    """An object stands from its phase onwards: whoever is still walking in phase 7 has a route."""
    events = {"incident", *(f"phase_{number}" for number in range(1, phase + 1))}
    events |= {"stand_down"} if stood_down else set()
    return not events.isdisjoint(rule.on) and rule.holds({"duty": duty})


def remember(inbox: tuple[Sent, ...], *sent: Sent) -> tuple[Sent, ...]:
    """The latest few, and the last of each slot however old."""
    inbox += sent
    if len(inbox) <= KEPT_MESSAGES:
        return inbox
    latest = {each.draft.slot: each.number for each in inbox}.values()
    old = [each for each in inbox[:-KEPT_MESSAGES] if each.number in latest]
    return (*old, *inbox[-KEPT_MESSAGES:])


class _Form(NamedTuple):
    """A rule's message in one language, with gaps in its text for what differs between people."""

    blank: Draft
    gaps: tuple[Filler, ...]
    has_path: bool

    def fill(self, case: Case) -> Draft:
        blank = self.blank
        text = blank.text.format(*[gap(case) for gap in self.gaps])
        return replace(blank, text=text, path=case.path if self.has_path else ())


class _Cohort(dict[Path, list[Draft]]):
    """The messages, by path, of people whose cases differ in nothing else."""

    def __init__(
        self, case: Case, common: list[Draft], forms: list[_Form], slots: tuple[str, ...]
    ) -> None:
        self.case, self._common, self._forms, self.slots = case, common, forms, slots

    def __missing__(self, path: Path) -> list[Draft]:
        case = replace(self.case, path=path)
        drafts = self[path] = self._common.copy()
        for form in self._forms:
            drafts.append(form.fill(case))
        return drafts


class Writer:
    def __init__(self, plan: Plan, policy: Policy) -> None:
        self._plan, self._policy, self._terms = plan, policy, Terms(plan, policy)
        self._forms = functools.lru_cache(_MOST_REMEMBERED)(self._choose_forms)

    def serves(self, muster: Working) -> bool:
        return self._plan is muster.plan and self._policy is muster.policy

    def tell(self, muster: Working, ids: Iterable[str]) -> None:
        """Send each of them whatever differs from what stands."""
        busy = muster.task_about.keys() | muster.task_held.keys()
        blocked = muster.situation.blocked
        cohorts: dict[Hashable, _Cohort] = {}
        for id in ids:
            state = muster.states[id]
            key = id if id in busy else likeness(muster.people[id], state, blocked)
            if (cohort := cohorts.get(key)) is None:
                cohort = cohorts[key] = self._cohort(case_of(muster, id))
            news = cohort[cohort.case.path if id in busy else state.path]
            if state.slots:
                news = _news(muster, id, news)
            # The instruction comes last, and is the one with a path.
            is_midway = news and news[-1].path and news[-1].path[0] != state.zone
            if is_midway and self._start_from_here(muster, id):
                case = case_of(muster, id)
                cohort = self._cohort(case)
                news = _news(muster, id, cohort[case.path])
            state.slots = cohort.slots
            if news:
                _send(muster, id, news)

    def report(
        self, muster: Working, id: str, object: str, task: Task | None
    ) -> tuple[str, str] | None:
        """A crew member's confirmation as the bridge reads it, and the rule that worded it."""
        case = case_of(muster, id)
        if task is not None:
            facts = replace(case.facts, job=task.kind, job_located=task.zone is not None)
            case = replace(case, job=job_of(muster, task), facts=facts)
        for rule in self._policy.on("say"):
            if rule.then.object == object and rule.holds(asdict(case.facts)):
                return self._form(rule, "en", case.facts).fill(case).text, rule.id
        return None

    def _start_from_here(self, muster: Working, id: str) -> bool:
        """Walking on is no news, but news must not describe the part already walked."""
        state, job = muster.states[id], muster.job_of(id)
        if job is not None and job.state == "reached":
            return False
        holder = job or state
        left = ahead(holder.path, state.zone)
        if not left or left == holder.path:
            return False
        holder.path = left
        if job is not None:
            muster.changes.tasks[job.number] = job
        return True

    def _cohort(self, case: Case) -> _Cohort:
        forms = self._forms(
            case.facts, case.on_duty, case.stood_down, case.duty, case.language, case.emergency
        )
        return _Cohort(case, *forms)

    def _choose_forms(
        self,
        facts: MessageFacts,
        on_duty: bool,
        stood_down: bool,
        duty: str,
        language: str,
        emergency: str | None,
    ) -> tuple[list[Draft], list[_Form], tuple[str, ...]]:
        """In each slot, the first rule that holds. The leading ones are the same for everybody."""
        chosen: dict[str, Eca] = {}
        audiences, values = ("everyone", "crew" if on_duty else "passengers"), asdict(facts)
        for rule in self._policy.on("say"):
            composing = self._policy.objects[rule.then.object]
            if (
                composing.then.slot not in chosen
                and composing.then.audience in audiences
                and rule.holds(values)
                and is_composed(composing, facts.phase, duty, stood_down)
            ):
                chosen[composing.then.slot] = rule
        rules = [chosen[slot] for slot in SLOTS if slot in chosen]
        forms = [self._form(rule, language, facts) for rule in rules]
        if facts.phase >= MUSTERING and "instruction" not in chosen:
            text = self._pattern([self._policy.word(LAST_RESORT, language)], language, facts.drill)
            blank = Draft("instruction", "", "warning", LAST_RESORT, language, text)
            forms.append(_Form(replace(blank, speech=facts.visually_impaired), (), False))
        anyone = Case(facts, on_duty, stood_down, duty, language, emergency)
        shared = len(list(itertools.takewhile(_is_impersonal, rules)))
        slots = tuple(form.blank.slot for form in forms)
        return [form.fill(anyone) for form in forms[:shared]], forms[shared:], slots

    def _form(self, rule: Eca, language: str, facts: MessageFacts) -> _Form:
        composed: MessageObject = self._policy.objects[rule.then.object].then
        language = language if language in rule.then.texts else "en"
        template, code = rule.then.texts[language], rule.then.bracelet
        blank = Draft(
            slot=composed.slot,
            object=composed.name,
            type=composed.type,
            rule=rule.id,
            language=language,
            text=self._pattern(template.pieces, language, facts.drill),
            speech=facts.visually_impaired or "speech" in rule.then.attach,
            vibration="vibration" in composed.layout or composed.slot == "instruction",
            bracelet=f"{code}_drill" if code and facts.drill else code,
            broadcast=composed.broadcast,
        )
        gaps = tuple(self._terms.filler(name, language) for name in template.names)
        return _Form(blank, gaps, "path" in rule.then.attach)

    def _pattern(self, pieces: Sequence[str], language: str, drill: bool) -> str:
        """For `str.format`, with the policy's own braces made harmless."""
        mark = f"{self._policy.word('drill', language)} " if drill else ""
        pieces = [mark + pieces[0], *pieces[1:]]
        return "{}".join(piece.replace("{", "{{").replace("}", "}}") for piece in pieces)


def _is_impersonal(rule: Eca) -> bool:
    names = {name for text in rule.then.texts.values() for name in text.names}
    return "path" not in rule.then.attach and names <= {"emergency"}


def _news(muster: Working, id: str, drafts: list[Draft]) -> list[Draft]:
    standing = muster.current(id)
    return [d for d in drafts if d.slot not in standing or standing[d.slot].draft != d]


def _send(muster: Working, id: str, drafts: list[Draft]) -> None:
    number = muster.situation.messages
    sent: tuple[Sent, ...] = ()
    for draft in drafts:
        sent += (Sent(number := number + 1, muster.now, draft),)
    muster.situation.messages, changed = number, muster.changes.messages
    muster.inbox[id] = remember(muster.inbox[id], *sent) if id in muster.inbox else sent
    changed[id] = changed[id] + sent if id in changed else sent
