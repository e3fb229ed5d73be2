"""The third and fourth rule families at work: which messages stand for a person, in what words."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

from talaia.node.evacuation.facts import SLOTS, MessageFacts
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import LAST_RESORT, Eca, MessageObject, Policy
from talaia.node.evacuation.routing import Path
from talaia.node.evacuation.state import MUSTERING, Draft, Picture, Sent, Task, ahead
from talaia.node.evacuation.working import Working

KEPT_MESSAGES = 10
_MOST_REMEMBERED = 20_000


class _Job(NamedTuple):
    kind: str
    zone: str | None
    who: str
    languages: tuple[str, ...]
    needs: tuple[str, ...]
    note: str


class _Case(NamedTuple):
    """All that a person's messages depend on."""

    facts: MessageFacts
    on_duty: bool
    stood_down: bool
    duty: str
    language: str
    emergency: str | None
    path: Path
    blocked: str | None
    refuge: str | None
    post: str
    job: _Job | None


def is_composed(rule: Eca, phase: int, duty: str = "", stood_down: bool = False) -> bool:
    """An object stands from its phase onwards: whoever is still walking in phase 7 has a route."""
    events = {"incident", *(f"phase_{number}" for number in range(1, phase + 1))}
    events |= {"stand_down"} if stood_down else set()
    return not events.isdisjoint(rule.on) and rule.holds({"duty": duty})


def remember(inbox: tuple[Sent, ...], sent: Sent) -> tuple[Sent, ...]:
    """The latest few, and the last of each slot however old."""
    if len(inbox) < KEPT_MESSAGES:
        return (*inbox, sent)
    latest = {each.draft.slot: each.number for each in (*inbox, sent)}.values()
    oldest = next(each for each in inbox if each.number not in latest)
    return (*(each for each in inbox if each is not oldest), sent)


class Writer:
    def __init__(self, plan: Plan, policy: Policy) -> None:
        self._plan, self._policy = plan, policy
        self._drafts = functools.lru_cache(_MOST_REMEMBERED)(self._draft_all)
        self._rules = functools.lru_cache(_MOST_REMEMBERED)(self._choose_rules)
        self._described = functools.lru_cache(_MOST_REMEMBERED)(self._describe)

    def serves(self, muster: Working) -> bool:
        return self._plan is muster.plan and self._policy is muster.policy

    def tell(self, muster: Working, id: str) -> None:
        """Send whatever differs from what stands."""
        state, standing = muster.states[id], muster.current(id)
        drafts = self._drafts(_case(muster, id))
        news = [d for d in drafts if d.slot not in standing or standing[d.slot].draft != d]
        if any(draft.path for draft in news) and self._start_from_here(muster, id):
            self.tell(muster, id)
            return
        state.slots = tuple([draft.slot for draft in drafts])
        for draft in news:
            muster.situation.messages += 1
            sent = Sent(muster.situation.messages, muster.now, draft)
            muster.inbox[id] = remember(muster.inbox.get(id, ()), sent)
            muster.changes.messages.append((id, sent))

    def report(
        self, muster: Working, id: str, object: str, task: Task | None
    ) -> tuple[str, str] | None:
        """A crew member's confirmation as the bridge reads it, and the rule that worded it."""
        case = _case(muster, id)._replace(language="en")
        if task is not None:
            facts = case.facts._replace(job=task.kind, job_located=task.zone is not None)
            case = case._replace(job=_job(muster, task), facts=facts)
        for rule in self._policy.on("say"):
            if rule.then.object == object and rule.holds(case.facts._asdict()):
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

    def _draft_all(self, case: _Case) -> tuple[Draft, ...]:
        rules = self._rules(case.facts, case.on_duty, case.stood_down, case.duty)
        drafts = [self._draft(rule, case) for rule in rules]
        if case.facts.phase >= MUSTERING and all(d.slot != "instruction" for d in drafts):
            text = self._marked(self._policy.word(LAST_RESORT, case.language), case)
            drafts.append(Draft("instruction", "", "warning", LAST_RESORT, case.language, text))
        return tuple(drafts)

    def _choose_rules(
        self, facts: MessageFacts, on_duty: bool, stood_down: bool, duty: str
    ) -> list[Eca]:
        """In each slot, the first rule that holds."""
        chosen: dict[str, Eca] = {}
        audiences, values = ("everyone", "crew" if on_duty else "passengers"), facts._asdict()
        for rule in self._policy.on("say"):
            composing = self._policy.objects[rule.then.object]
            if (
                composing.then.slot not in chosen
                and composing.then.audience in audiences
                and rule.holds(values)
                and is_composed(composing, facts.phase, duty, stood_down)
            ):
                chosen[composing.then.slot] = rule
        return [chosen[slot] for slot in SLOTS if slot in chosen]

    def _draft(self, rule: Eca, case: _Case) -> Draft:
        composed: MessageObject = self._policy.objects[rule.then.object].then
        language = case.language if case.language in rule.then.texts else "en"
        template = rule.then.texts[language]
        values = {name: self._value(name, case, language) for name in template.names}
        code = rule.then.bracelet
        return Draft(
            slot=composed.slot,
            object=composed.name,
            type=composed.type,
            rule=rule.id,
            language=language,
            text=self._marked(template.fill(values), case),
            path=case.path if "path" in rule.then.attach else (),
            speech=case.facts.visually_impaired or "speech" in rule.then.attach,
            vibration="vibration" in composed.layout or composed.slot == "instruction",
            bracelet=f"{code}_drill" if code and case.facts.drill else code,
            broadcast=composed.broadcast,
        )

    def _marked(self, text: str, case: _Case) -> str:
        return f"{self._policy.word('drill', case.language)} {text}" if case.facts.drill else text

    def _value(self, name: str, case: _Case, language: str) -> str:
        word: Callable[[str], str] = functools.partial(self._policy.word, language=language)
        job = case.job or _Job("none", None, "", (), (), "")
        match name:
            case "emergency":
                return word(case.emergency or "unspecified")
            case "path":
                return self._described(case.path, language)
            case "metres":
                return str(round(self._plan.metres(case.path)))
            case "station":
                return self._place(case.path[-1] if case.path else None, language)
            case "blocked":
                return self._place(case.blocked, language)
            case "refuge":
                return self._place(case.refuge, language)
            case "post":
                zone = self._plan.find(case.post)
                return self._place(zone, language) if zone else case.post or word("muster_list")
            case "place":
                return self._place(job.zone, language)
            case "who":
                return job.who or word("someone")
            case "their_language":
                return ", ".join(map(word, job.languages)) or word("unspecified")
            case "needs":
                return ", ".join(map(word, job.needs)) or word("none")
        return f"{word(job.kind)} ({job.note})" if job.note else word(job.kind)

    def _place(self, zone: str | None, language: str) -> str:
        if zone is None:
            return self._policy.word("unspecified", language)
        return f"{self._plan.name(zone, language)} ({self._deck(zone, language)})"

    def _deck(self, zone: str, language: str) -> str:
        return deck_name(self._policy, self._plan.zones[zone].deck, language)

    def _describe(self, path: Path, language: str) -> str:
        """A flight of stairs is several zones with one name, and is said once."""
        zones, steps = self._plan.zones, []
        deck = zones[path[0]].deck if path else ""
        named = itertools.groupby(path[1:] or path, lambda zone: self._plan.name(zone, language))
        for name, alike in named:
            *flight, last = alike
            if zones[last].deck == deck:
                steps.append(name)
            elif flight:
                steps.append(
                    f"{name} {self._policy.word('to', language)} {self._deck(last, language)}"
                )
            else:
                steps.append(self._place(last, language))
            deck = zones[last].deck
        return f", {self._policy.word('then', language)} ".join(steps)


def deck_name(policy: Policy, deck: str, language: str) -> str:
    """A plan may call a deck `7` or `Boat deck`."""
    return f"{policy.word('deck', language)} {deck}" if len(deck) <= 4 else deck


def _case(picture: Picture, id: str) -> _Case:
    person, state, now = picture.people[id], picture.states[id], picture.situation
    task, job = picture.task_of(id), picture.job_of(id)
    path, diverted_by = picture.way_of(id)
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
        picture.is_on_duty(id),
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
