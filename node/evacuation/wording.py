"""The third and fourth rule families at work: which messages stand for a person, in what words."""

import functools

from msgspec import Struct
from msgspec.structs import asdict, replace

from talaia.node.evacuation.facts import SLOTS, MessageFacts
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import LAST_RESORT, Eca, MessageObject, Policy
from talaia.node.evacuation.routing import Path
from talaia.node.evacuation.state import MUSTERING, Draft, Picture, Sent, Task, ahead
from talaia.node.evacuation.terms import Terms
from talaia.node.evacuation.working import Working

KEPT_MESSAGES = 10
_MOST_REMEMBERED = 20_000


class _Job(Struct, frozen=True, gc=False):
    kind: str
    zone: str | None
    who: str
    languages: tuple[str, ...]
    needs: tuple[str, ...]
    note: str


_NO_JOB = _Job("none", None, "", (), (), "")


class _Case(Struct, frozen=True, gc=False):
    """All that a person's messages depend on."""

    facts: MessageFacts
    on_duty: bool
    stood_down: bool
    duty: str
    language: str
    emergency: str | None
    path: Path = ()
    blocked: str | None = None
    refuge: str | None = None
    post: str = ""
    job: _Job | None = None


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


class Writer:
    def __init__(self, plan: Plan, policy: Policy) -> None:
        self._plan, self._policy = plan, policy
        remembering = functools.lru_cache(_MOST_REMEMBERED)
        self._drafts, self._rules = remembering(self._draft_all), remembering(self._choose_rules)
        self._worded, self._terms = remembering(self._word), Terms(plan, policy)

    def serves(self, muster: Working) -> bool:
        return self._plan is muster.plan and self._policy is muster.policy

    def tell(self, muster: Working, id: str) -> None:
        """Send whatever differs from what stands."""
        state, standing = muster.states[id], muster.current(id)
        drafts, slots = self._drafts(_case(muster, id))
        news = drafts
        if standing:
            news = [d for d in drafts if d.slot not in standing or standing[d.slot].draft != d]
        # The instruction comes last, and is the one with a path.
        is_midway = news and news[-1].path and news[-1].path[0] != state.zone
        if is_midway and self._start_from_here(muster, id):
            self.tell(muster, id)
            return
        state.slots = slots
        if news:
            last, at = muster.situation.messages, muster.now
            sent = [Sent(number, at, draft) for number, draft in enumerate(news, last + 1)]
            muster.situation.messages += len(sent)
            muster.inbox[id] = remember(muster.inbox.get(id, ()), *sent)
            muster.changes.messages[id] = (*muster.changes.messages.get(id, ()), *sent)

    def report(
        self, muster: Working, id: str, object: str, task: Task | None
    ) -> tuple[str, str] | None:
        """A crew member's confirmation as the bridge reads it, and the rule that worded it."""
        case = replace(_case(muster, id), language="en")
        if task is not None:
            facts = replace(case.facts, job=task.kind, job_located=task.zone is not None)
            case = replace(case, job=_job(muster, task), facts=facts)
        for rule in self._policy.on("say"):
            if rule.then.object == object and rule.holds(asdict(case.facts)):
                return self._draft(rule, case).text, rule.id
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

    def _draft_all(self, case: _Case) -> tuple[list[Draft], tuple[str, ...]]:
        chosen = self._rules(
            case.facts, case.on_duty, case.stood_down, case.duty, case.language, case.emergency
        )
        drafts = [each if isinstance(each, Draft) else self._draft(each, case) for each in chosen]
        if case.facts.phase >= MUSTERING and not (drafts and drafts[-1].slot == "instruction"):
            text = self._policy.word(LAST_RESORT, case.language)
            text = self._marked(text, case.language, case.facts.drill)
            drafts.append(Draft("instruction", "", "warning", LAST_RESORT, case.language, text))
        return drafts, tuple([draft.slot for draft in drafts])

    def _choose_rules(
        self,
        facts: MessageFacts,
        on_duty: bool,
        stood_down: bool,
        duty: str,
        language: str,
        emergency: str | None,
    ) -> list[Eca | Draft]:
        """In each slot, the first rule that holds: already worded, if it is the same for all."""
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
        anyone = _Case(facts, on_duty, stood_down, duty, language, emergency)
        rules = [chosen[slot] for slot in SLOTS if slot in chosen]
        return [rule if _is_personal(rule) else self._draft(rule, anyone) for rule in rules]

    def _draft(self, rule: Eca, case: _Case) -> Draft:
        wording, facts = rule.then, case.facts
        language = case.language if case.language in wording.texts else "en"
        values = tuple(
            [self._value(name, case, language) for name in wording.texts[language].names]
        )
        path = case.path if "path" in wording.attach else ()
        return self._worded(rule, language, values, path, facts.drill, facts.visually_impaired)

    def _word(
        self,
        rule: Eca,
        language: str,
        values: tuple[str, ...],
        path: Path,
        drill: bool,
        aloud: bool,
    ) -> Draft:
        composed: MessageObject = self._policy.objects[rule.then.object].then
        template, code = rule.then.texts[language], rule.then.bracelet
        text = template.fill(dict(zip(template.names, values, strict=True)))
        return Draft(
            slot=composed.slot,
            object=composed.name,
            type=composed.type,
            rule=rule.id,
            language=language,
            text=self._marked(text, language, drill),
            path=path,
            speech=aloud or "speech" in rule.then.attach,
            vibration="vibration" in composed.layout or composed.slot == "instruction",
            bracelet=f"{code}_drill" if code and drill else code,
            broadcast=composed.broadcast,
        )

    def _marked(self, text: str, language: str, drill: bool) -> str:
        return f"{self._terms.word('drill', language)} {text}" if drill else text

    def _value(self, name: str, case: _Case, language: str) -> str:
        word, place, job = self._terms.word, self._terms.place, case.job or _NO_JOB
        match name:
            case "emergency":
                return word(case.emergency or "unspecified", language)
            case "path":
                return self._terms.way(case.path, language)
            case "station":
                return place(case.path[-1] if case.path else None, language)
            case "metres":
                return str(round(self._plan.metres(case.path)))
            case "blocked":
                return place(case.blocked, language)
            case "refuge":
                return place(case.refuge, language)
            case "post":
                zone = self._plan.find(case.post)
                return place(zone, language) if zone else case.post or word("muster_list", language)
            case "place":
                return place(job.zone, language)
            case "who":
                return job.who or word("someone", language)
            case "their_language":
                return ", ".join(word(each, language) for each in job.languages or ("unspecified",))
            case "needs":
                return ", ".join(word(each, language) for each in job.needs or ("none",))
        return word(job.kind, language) + (f" ({job.note})" if job.note else "")


def _is_personal(rule: Eca) -> bool:
    names = {name for text in rule.then.texts.values() for name in text.names}
    return "path" in rule.then.attach or not names <= {"emergency"}


def _case(picture: Picture, id: str) -> _Case:
    person, state, now = picture.people[id], picture.states[id], picture.situation
    task = picture.task_of(id) if id in picture.task_about else None
    job = picture.job_of(id) if id in picture.task_held else None
    path, diverted_by = picture.way_of(id) if job else (state.path, state.diverted_by)
    facts = MessageFacts(
        now.phase,
        now.drill,
        person.type,
        picture.assignment_of(id),
        "visually_impaired" in person.mobility,
        state.zone is not None,
        state.zone in now.blocked,
        bool(path),
        state.refuge is not None,
        diverted_by is not None,
        state.zone is not None and state.zone == state.station,
        state.mustered,
        state.at_post,
        task.kind if task else "none",
        task is not None and task.is_incident,
        task is not None and task.is_confirmed,
        job.kind if job else "none",
        job is not None and job.zone is not None,
        job is not None and job.state == "reached",
    )
    return _Case(
        facts,
        person.crew and picture.is_on_duty(id),
        state.stood_down,
        person.duty,
        picture.language_of(id),
        now.emergency,
        path,
        diverted_by,
        state.refuge,
        person.post,
        None if job is None else _job(picture, job),
    )


def _job(picture: Picture, task: Task) -> _Job:
    if task.person is None:
        return _Job(task.kind, task.zone, "", (), (), task.note)
    person = picture.people[task.person]
    who = f"{person.name} ({person.id})" if person.name else person.id
    needs = tuple(picture.needs_of(person.id))
    return _Job(task.kind, task.zone, who, person.languages, needs, task.note)
