import itertools
import random
from collections import Counter

import pytest

from talaia.acl.keys import Key
from talaia.acl.rolls import Act, id_of
from talaia.node.workgroups import views
from talaia.node.workgroups.spreading import MOST_QUEUED
from talaia.node.workgroups.tables import changes
from talaia.wire.errors import Conflict, Forbidden
from talaia.wire.protocol.workgroups import Change, SignedRoll, Sync
from talaia.wire.scenario_fields import Write
from tests.node.workgroups.simulation import World

UNITS = ["A", "B", "C", "D", "E"]


def between(*units):
    return lambda sender, recipient: {sender, recipient} <= set(units)


def state_of(member):
    view = member.view()
    return view.members, view.scenario, view.conflicts, member.history()


class Run:
    """Random work and random weather, with a plain model of what must come of it."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.world = World(UNITS)
        self.sides = dict.fromkeys(UNITS, 0)
        # For each change: its author's seat, field and value, and every change that it had seen.
        self.written = {}
        # For each seat that was removed, what the convener had at that moment.
        self.had_at_removal = {}

    def step(self, number):
        world, chance = self.world, self.chance
        member = chance.choice(list(world.members.values()))
        action = chance.choices(
            ("edit", "deliver", "tick", "split", "restart", "invite", "accept", "remove", "leave"),
            (20, 50, 10, 2, 2, 4, 8, 1, 0.3),
        )[0]
        if action == "edit" and member.standing == "member":
            field, value = chance.choice("xyz"), chance.choice((number, number, number, None))
            seen = set(member.group.log.by_id)
            change = member.set(field, value)
            self.written[change] = (member.group.log.by_id[change].change.seat, field, value, seen)
        elif action == "deliver":
            due = [
                (s, r)
                for s, r in world.in_flight()
                if self.sides[s.unit] == self.sides[r.recipient]
            ]
            for sender, row in chance.sample(due, min(3, len(due))):
                world.deliver(sender, row, acknowledge=chance.random() < 0.8)
        elif action == "tick":
            world.now += chance.choice((1, 5, 60))
            member.tick()
        elif action == "split":
            self.sides = {unit: chance.randrange(chance.choice((1, 2, 3))) for unit in UNITS}
        elif action == "restart":
            member.restart()
        elif member is not world.convener:
            self.change_membership(member, action)

    def change_membership(self, member, action):
        convener = self.world.convener
        if action == "invite":
            convener.do("invite", [member.unit])
        elif action == "accept" and member.standing == "invited":
            member.do("accept")
        elif action == "leave" and member.standing in ("member", "invited"):
            member.do("leave")
        elif action == "remove" and (seats := convener.group.roll.seats(member.unit)):
            for seat in seats:
                self.had_at_removal.setdefault(seat, set(convener.group.log.by_id))
            convener.do("remove", [member.unit])

    def counted(self):
        return {
            change: written
            for change, written in self.written.items()
            if change in self.had_at_removal.get(written[0], self.written)
        }

    def standing_values(self):
        counted, values = self.counted(), {}
        for change, (_, field, value, _) in counted.items():
            if not any(change in seen and other == field for _, other, _, seen in counted.values()):
                values.setdefault(field, set()).add(value)
        return values


def play(seed):
    run = Run(seed)
    for number in range(400):
        run.step(number)
    run.world.settle()
    members = [member for member in run.world.members.values() if member.standing == "member"]

    assert [member.unit for member in members] == members[0].view().members
    assert all(state_of(member) == state_of(members[0]) for member in members)
    view, history = members[0].view(), members[0].history()
    assert {e.change for e in history if e.action in ("set", "delete") and e.counts} == set(
        run.counted()
    )
    for field, values in run.standing_values().items():
        listed = {one.value for one in view.conflicts.get(field, ())} or {view.scenario.get(field)}
        assert listed == values
        assert view.scenario.get(field) in ({None} if None in values else values)
    assert set(view.scenario) <= set(run.standing_values())
    return Counter(
        conflicts=len(view.conflicts),
        writes=len(run.counted()),
        too_late=len(run.written) - len(run.counted()),
        removals=len(run.had_at_removal),
    )


@pytest.mark.parametrize("first_seed", range(0, 15, 5))
def test_five_members_always_converge_and_lose_no_write(first_seed):
    met = sum((play(seed) for seed in range(first_seed, first_seed + 5)), Counter())

    assert set(met) == {"conflicts", "writes", "too_late", "removals"}


def test_one_edit_is_stored_once_and_later_rounds_carry_nothing():
    world = World.formed(["A", "B", "C"])
    world.members["B"].set("x", 1)

    rounds = [world.round() for _ in range(10)]

    assert sum(len(message.changes) for messages in rounds for message in messages) == 2
    assert rounds[2:] == [[]] * 8
    for member in world.members.values():
        with member.transaction() as tx:
            assert tx.count(changes) == 1
        assert [(e.unit, e.value) for e in member.history() if e.action == "set"] == [("B", 1)]


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_a_removal_and_offline_edits_give_one_state_in_every_order(order):
    world = World.formed(["A", "B", "C"])
    a, b, c = world.members.values()
    a.do("remove", ["C"])
    a.set("x", 1)
    b.set("y", 2)
    c.set("y", "too late")
    to_b = [(sender, row) for sender, row in world.in_flight() if row.recipient == "B"]
    messages = [*to_b, next((s, r) for s, r in b.queued() if r.recipient == "A")]
    assert len(messages) == 4

    for index in order:
        world.deliver(*messages[index])
    world.settle()

    assert state_of(a) == state_of(b)
    assert (a.view().members, a.view().scenario, a.view().conflicts) == (
        ["A", "B"],
        {"x": 1, "y": 2},
        {},
    )
    assert (c.standing, "x" in c.view().scenario) == ("removed", False)
    with pytest.raises(Conflict, match="read-only"):
        c.set("z", 1)


def test_any_member_passes_on_another_s_changes():
    world = World.formed(["A", "B", "C"])
    world.members["C"].set("x", "from C")

    world.settle(between("B", "C"))
    world.settle(between("A", "B"))

    assert [(e.unit, e.value) for e in world.convener.history() if e.action == "set"] == [
        ("C", "from C")
    ]


def test_a_deletion_holds_against_old_news_and_a_concurrent_edit():
    world = World.formed(["A", "B"])
    a, b = world.members.values()
    a.set("x", 1)
    old_news = a.queued()[0]
    world.settle()
    a.set("x", None)
    world.settle()
    world.deliver(*old_news)
    assert b.view().scenario == {}

    a.set("y", 1)
    world.settle()
    a.set("y", None)
    b.set("y", 2)
    b.set("y", 3)
    world.settle()

    assert a.view().scenario == b.view().scenario == {}
    assert [(one.unit, one.value, one.shown) for one in b.view().conflicts["y"]] == [
        ("A", None, True),
        ("B", 3, False),
    ]


def test_the_same_value_from_two_members_is_no_conflict_but_true_and_one_are():
    world = World.formed(["A", "B"])
    for member, other in zip(world.members.values(), (1, True), strict=True):
        member.set("same", {"b": 1, "a": 2} if other is True else {"a": 2, "b": 1})
        member.set("different", other)
    world.settle()

    assert list(world.convener.view().conflicts) == ["different"]


def test_an_edit_that_crosses_the_closing_stays_in_the_history_only():
    world = World.formed(["A", "B"])
    a, b = world.members.values()
    a.set("x", "in time")
    a.do("close")
    b.set("x", "too late")

    world.settle()

    assert state_of(a) == state_of(b)
    assert b.view().scenario == {"x": "in time"}
    assert {e.value: e.counts for e in a.history() if e.action == "set"} == {
        "in time": True,
        "too late": False,
    }


def test_chat_that_crosses_the_closing_is_shown_and_a_removed_unit_s_only_to_itself():
    world = World.formed(["A", "B", "C"])
    a, b, c = world.members.values()
    a.do("remove", ["C"])
    a.do("close")
    for member in (b, c):
        member.do("write", "tester", text=f"from {member.unit}")
    world.settle(between("B", "C"))
    world.settle()

    def chat(member):
        return {line.text: line.counts for line in views.chat_of(member.group, member.unit, {})}

    assert chat(a) == chat(b) == {"from B": False}
    assert chat(c)["from C"] is False


def test_nobody_asks_for_ever_for_what_a_restored_member_has_lost():
    world = World.formed(["A", "B"])
    a = world.convener
    with a.transaction() as tx:
        a.taking.receive(tx, "B", Sync(world.charter.id, a.group.roll.digest, heads=("lost",)))
        a.spreading.forget_what_was_told(tx, "B")

    world.settle()

    with a.transaction() as tx:
        assert a.taking.lacking(tx, a.groups.require(tx, world.charter.id)) == {}


def test_a_member_that_was_away_gets_its_backlog_in_bulk():
    world = World.formed(["A", "B"])
    for number in range(MOST_QUEUED * 3):
        world.convener.set(f"field {number}", number)

    carried = world.settle()

    assert len(world.members["B"].view().scenario) == MOST_QUEUED * 3
    assert len(carried) < MOST_QUEUED + 10
    assert sum(len(message.changes) for message in carried) == MOST_QUEUED * 3


def test_a_late_joiner_is_sent_the_history_once_and_an_invited_unit_none_of_it():
    world = World(["A", "B", "C", "D"])
    world.convener.do("invite", ["B", "C", "D"])
    world.settle()
    for unit in "BC":
        world.members[unit].do("accept")
        world.settle()
        for number in range(10):
            world.members[unit].set(f"{unit}{number}", number)
    world.settle()
    late = world.members["D"]
    assert late.group.log.entries == []

    late.do("accept")
    carried = world.settle(seconds=1)

    assert state_of(late) == state_of(world.convener)
    assert sum(len(message.changes) for message in carried) == 20


def test_a_failed_transaction_leaves_nothing_in_memory():
    world = World.formed(["A", "B"])
    member = world.convener

    with pytest.raises(ZeroDivisionError), member.transaction() as tx:
        member.acting.write(
            tx, member.groups.require(tx, world.charter.id), "x", [Write("x", "x", 1)]
        )
        raise ZeroDivisionError

    assert (member.view().scenario, member.queued()) == ({}, [])


def test_nobody_writes_or_rules_in_another_s_name():
    world = World.formed(["A", "B", "C"])
    a, b, c = world.members.values()
    group, seat_of_c = world.charter.id, a.group.roll.seats("C")[0]
    before = a.group.roll.digest

    def change(key, author, seat, in_group=group):
        return key.sign(Change(in_group, author, "x", "", seat, (), (Write("x", "x", "forged"),)))

    forged_changes = [
        change(b.key, "C", seat_of_c),
        change(b.key, "B", seat_of_c),
        change(b.key, "B", ""),
        change(b.key, "B", a.group.roll.seats("B")[0], in_group="ANOTHER"),
        change(Key.generate(), "Nobody", ""),
    ]
    forged_acts = [
        b.key.sign(Act(group, "B", "remove", "", 0, seat=seat_of_c)),
        b.key.sign(Act(group, "A", "remove", "", 0, seat=seat_of_c)),
        b.key.sign(Act(group, "B", "leave", "", 0, seat=seat_of_c)),
        b.key.sign(Act(group, "B", "close", "", 0)),
        b.key.sign(Act(group, "B", "invite", "", 0, unit="Z")),
    ]
    with a.transaction() as tx:
        roll = SignedRoll(world.charter, forged_acts)
        a.taking.receive(tx, "B", Sync(group, "", roll, changes=forged_changes))

    assert (a.view().scenario, a.group.roll.digest) == ({}, before)
    assert not any(
        entry.counts for entry in a.history() if entry.change in map(id_of, forged_changes)
    )
    for deed, arguments in (("remove", [["B"]]), ("invite", [["B"]]), ("close", [])):
        with pytest.raises(Forbidden, match="convener"):
            c.do(deed, *arguments)
