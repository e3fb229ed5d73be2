import pytest

from talaia.acl.keys import Key
from talaia.acl.manifests import Manifest
from talaia.node.products.merging import Unsent, merge_product, merge_subscription
from talaia.wire.protocol.publications import ProductRecord, SubscriptionRecord, manifest_of

KEY = Key(bytes(32))
NOTHING, CHANGE, VERSION = Unsent(False, False), Unsent(True, False), Unsent(True, True)


def record(revision, version, file, rules, withdrawn=False):
    manifest = Manifest("f", "id", "unit", "name", version, 1, file * 64, "", "", "")
    return ProductRecord(
        id="id",
        revision=revision,
        name="name",
        version=version,
        published_at="",
        rules=list(rules),
        withdrawn=withdrawn,
        manifest=KEY.sign(manifest),
    )


# Our record, theirs, what we have yet to send, and the result. A record here is its revision,
# version, file and rules (a letter each), and then GONE if it is withdrawn.
GONE = True
CASES = {
    "changed by curl": ((1, 1, "a", "x"), (2, 1, "a", "y"), NOTHING, (2, 1, "a", "y")),
    "they were restored": ((3, 2, "b", "y"), (1, 1, "a", "x"), NOTHING, (3, 2, "b", "y")),
    "we were restored": ((1, 1, "a", "x"), (4, 3, "c", "y", GONE), NOTHING, (4, 3, "c", "y", GONE)),
    "then published": ((2, 2, "d", "z"), (4, 3, "c", "y"), VERSION, (5, 4, "d", "z")),
    "under a used number": ((2, 2, "d", "x"), (2, 2, "b", "x"), VERSION, (3, 3, "d", "x")),
    "then narrowed": ((2, 1, "a", "z"), (4, 3, "c", "y"), CHANGE, (5, 3, "c", "")),
    "then shared wider": ((2, 1, "a", "yz"), (4, 3, "c", "y"), CHANGE, (4, 3, "c", "y")),
    "then withdrew": ((2, 1, "a", "x", GONE), (4, 3, "c", "y"), CHANGE, (5, 3, "c", "", GONE)),
    "shared too late": ((2, 1, "a", "z"), (2, 1, "a", "x", GONE), CHANGE, (2, 1, "a", "x", GONE)),
    "published anew": ((2, 2, "b", "x"), (2, 1, "a", "x", GONE), VERSION, (3, 2, "b", "x")),
    "our own, echoed": ((2, 2, "b", "x"), (2, 2, "b", "x"), VERSION, (2, 2, "b", "x")),
}


@pytest.mark.parametrize(("ours", "theirs", "unsent", "expected"), CASES.values(), ids=CASES)
def test_records_merge(ours, theirs, unsent, expected):
    merged = merge_product(record(*ours), record(*theirs), unsent)

    file = manifest_of(merged).sha256[0]
    gone = [GONE] if merged.withdrawn else []
    assert (merged.revision, merged.version, file, "".join(merged.rules), *gone) == expected


@pytest.mark.parametrize(
    ("ours", "theirs", "unsent", "expected"),
    [
        ((1, True), (2, False), False, (2, False)),
        ((2, False), (1, True), False, (2, False)),
        ((2, False), (3, True), True, (4, False)),
        ((5, True), (1, True), True, (1, True)),
    ],
)
def test_subscriptions_merge(ours, theirs, unsent, expected):
    ours, theirs = (
        SubscriptionRecord(id="id", revision=revision, pattern="/", active=active)
        for revision, active in (ours, theirs)
    )
    merged = merge_subscription(ours, theirs, unsent)

    assert (merged.revision, merged.active) == expected
