"""What a member whose software is faulty, or a unit that is out, can do to the others."""

import msgspec

from talaia.acl.keys import peek
from talaia.acl.rolls import Act
from talaia.naming import Name, Vocabulary
from talaia.node.workgroups.snapshots import snapshot_name
from talaia.wire.protocol.workgroups import Change, SignedRoll, Sync
from talaia.wire.scenario_fields import Write
from tests.node.workgroups.simulation import World


def tell(sender, recipient, **content):
    with recipient.transaction() as tx:
        recipient.taking.receive(tx, sender.unit, Sync(sender.world.charter.id, "", **content))


def test_a_change_too_large_to_pass_on_does_not_keep_the_history_from_a_newcomer():
    world = World(["A", "B", "C"])
    a, b, c = world.members.values()
    a.do("invite", ["B"])
    world.settle()
    b.do("accept")
    a.set("x", 1)
    world.settle()
    writes = (Write("y", "y", "y" * 790_000),)
    change = Change(world.charter.id, "B", "", "", a.group.roll.seats("B")[0], (), writes)
    tell(b, a, changes=[b.key.sign(change)])

    a.do("invite", ["C"])
    world.settle()
    c.do("accept")
    world.settle()

    assert c.view().scenario == {"x": 1}


def test_a_padded_act_does_not_keep_the_convener_from_removing_its_author():
    class Padded(Act, frozen=True):
        padding: str = ""

    world = World.formed(["A", "B", "C"])
    a, b, c = world.members.values()
    seat = a.group.roll.seats("B")[0]
    act = Padded(world.charter.id, "B", "decline", "", 0, seat=seat, padding="x" * 790_000)
    tell(b, a, roll=SignedRoll(world.charter, [b.key.sign(act)]))

    a.do("remove", ["B"])
    world.settle()

    assert c.view().former == {"B": "removed"}


def test_a_write_cannot_pose_as_another_field():
    world = World.formed(["A", "B"])
    a, b = world.members.values()
    a.set("Victimes", 3)
    a.set("Post", "School")
    world.settle()
    posing = [("zz", "Post"), ("victimes", "Victimes"), ("zZ", "zZ"), ("feature:z", "Post")]
    b.do("write", "", [Write(key, label, "posing") for key, label in posing])
    world.settle()
    assert a.view().scenario == {"Victimes": 3, "Post": "School", "zz": "posing"}

    a.set("zz", None)

    assert a.view().scenario == {"Victimes": 3, "Post": "School"}


def test_a_workgroup_s_name_can_neither_share_nor_block_a_member_s_snapshot():
    vocabulary, view = Vocabulary.builtin(), World(["A"]).convener.view()
    for name in ("Girona/Access=everyone", "Girona/a<b", "Girona/Bbox=nowhere"):
        published = snapshot_name(msgspec.structs.replace(view, name=name), vocabulary)

        assert Name.parse(published, vocabulary).access == ()


def test_a_removed_unit_that_claims_a_restore_learns_nothing_new():
    world = World(["A", "B", "C"])
    a = world.convener
    a.do("invite", ["B"])
    a.do("remove", ["B"])
    a.do("invite", ["C"])
    world.settle()

    with a.transaction() as tx:
        a.spreading.forget_what_was_told(tx, "B")
    [message] = world.settle()

    assert {peek(act, Act).kind for act in message.roll.acts} == {"invite", "remove"}
    assert world.members["C"].card not in message.cards
    assert world.members["B"].group.roll.units() == ["A", "B"]


def test_an_invitation_cannot_be_taken_up_after_the_closing():
    world = World(["A", "B"])
    a, b = world.members.values()
    a.set("x", "for members")
    a.do("invite", ["B"])
    world.settle()

    a.do("close")
    b.do("accept")
    world.settle()

    assert (a.view().members, b.view().scenario, b.view().closed) == (["A"], {}, True)
