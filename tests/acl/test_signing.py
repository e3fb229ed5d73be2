import json
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace
from nacl.signing import SigningKey

from talaia.acl.cards import Revocation, UnitCard
from talaia.acl.encoding import from_text, to_text
from talaia.acl.errors import Forged
from talaia.acl.invitations import Invitation, JoinRequest, read_invitation, write_invitation
from talaia.acl.keys import Key, Signable, seal, verify
from talaia.acl.manifests import Manifest, belongs_to, open_manifest, product_id
from talaia.acl.rolls import Act, Charter, Roll, id_of
from talaia.wire.protocol.membership import Proof
from talaia.wire.protocol.parcels import Parcel
from talaia.wire.protocol.workgroups import Change

KEY, OTHER = Key(bytes(range(32))), Key(bytes(32))
# Signed with KEY. If one of these has to change, its label needs a new version.
EXAMPLES = json.loads(Path(__file__).with_name("signed_examples.json").read_text("utf-8"))
KINDS = [UnitCard, Revocation, Invitation, JoinRequest, Manifest, Proof, Parcel, Act, Change]

OWNER = UnitCard("federation", "Ferry", KEY.public, 1, {})
PRODUCT = product_id("Ferry", "plan")
MANIFEST = Manifest(
    *("federation", PRODUCT, "Ferry", "Plan", 1, 5, "0" * 64, "text/plain", "plan.txt"),
    published_at="2019-04-01T10:30:00+00:00",
)
INVITATION = write_invitation(KEY, "https://127.0.0.1:7410", "Ferry", "secret")


def signed_as(label, body):
    signature = SigningKey(KEY.seed).sign(label + b"\0" + body).signature
    return f"{to_text(body)}.{to_text(signature)}"


@pytest.mark.parametrize("kind", KINDS)
def test_each_signed_format_matches_its_fixed_example(kind):
    example = EXAMPLES[kind.LABEL.decode()]
    body = json.dumps(example["body"], ensure_ascii=False, separators=(",", ":")).encode()
    signed = f"{to_text(body)}.{example['signature']}"
    assert signed == signed_as(kind.LABEL, body)
    assert KEY.sign(verify(signed, kind, KEY.public)) == signed


def test_product_ids_match_their_fixed_example():
    assert PRODUCT == "pfycokywz6hjj4wu252r"


def test_a_workgroup_s_ids_match_their_fixed_example():
    charter = Charter("Bombers d'Àger", "nonce", "Girona/Fire")
    invitation = KEY.sign(msgspec.convert(EXAMPLES["talaia/workgroup-act/v1"]["body"], Act))

    assert (charter.id, id_of(invitation)) == ("LPHMFY2662UXAKA2", "W4zjEbF6EzjDjBexVgd0DOtU7gZ9")
    assert Roll.of(msgspec.to_builtins(charter), [invitation]).digest == "lb2cglhh4pqcpszs"


def test_no_two_kinds_share_a_label():
    labels = [kind.LABEL for kind in Signable.__subclasses__()]
    assert len(set(labels)) == len(labels) >= len(KINDS)


@pytest.mark.parametrize("kind", KINDS)
def test_one_signed_kind_never_passes_for_another(kind):
    body = json.dumps(EXAMPLES[kind.LABEL.decode()]["body"]).encode()
    assert verify(signed_as(kind.LABEL, body), kind, KEY.public)
    for other in set(KINDS) - {kind}:
        with pytest.raises(Forged, match="signature"):
            verify(signed_as(other.LABEL, body), kind, KEY.public)


@pytest.mark.parametrize("body", [b"", b"[]", b'{"serial":"7"}', b'{"x":' + b"[" * 10**5, b"\xff"])
def test_a_genuine_signature_does_not_excuse_a_malformed_body(body):
    with pytest.raises(Forged, match="malformed"):
        verify(signed_as(Revocation.LABEL, body), Revocation, KEY.public)


@pytest.mark.parametrize("public_key", [OTHER.public, "", "é", "AAAA", to_text(bytes(32))])
def test_no_other_key_verifies(public_key):
    with pytest.raises(Forged):
        verify(KEY.sign(Revocation(7)), Revocation, public_key)


def test_only_the_recipient_unseals():
    sealed = seal(b"mayday", KEY.public)
    assert KEY.unseal(sealed) == b"mayday" and b"mayday" not in from_text(sealed)
    for key, text in ((OTHER, sealed), (KEY, sealed[:-4]), (KEY, ""), (KEY, "é")):
        with pytest.raises(Forged):
            key.unseal(text)


@pytest.mark.parametrize("public_key", ["", "AAAA", to_text(bytes(32))])
def test_sealing_to_something_that_is_no_key_is_refused(public_key):
    with pytest.raises(Forged):
        seal(b"mayday", public_key)


@pytest.mark.parametrize(
    "pasted",
    [
        f' "{INVITATION}"\n',
        f"<{INVITATION}>",
        f"“{INVITATION}”.",
        f"\ufeff{INVITATION}",
        f"{INVITATION[:70]}\r\n  {INVITATION[70:]}",
        f"> {INVITATION[:70]}\n> {INVITATION[70:]}",
        f"{INVITATION[:70]}\u200b{INVITATION[70:]}",
    ],
)
def test_an_invitation_survives_being_mailed(pasted):
    assert read_invitation(pasted) == read_invitation(INVITATION)
    assert read_invitation(pasted).unit == "Ferry"


def test_an_invitation_cut_or_changed_anywhere_is_refused():
    for at, character in enumerate(INVITATION):
        changed = INVITATION[:at] + ("B" if character == "A" else "A") + INVITATION[at + 1 :]
        for damaged in (INVITATION[:at], INVITATION[at + 1 :], changed):
            with pytest.raises(Forged, match="Paste the whole"):
                read_invitation(damaged)


def test_a_manifest_stays_verifiable_after_its_key_is_replaced():
    rekeyed = replace(OWNER, key=OTHER.public, former_keys=(KEY.public,))
    assert open_manifest(KEY.sign(MANIFEST), rekeyed, PRODUCT) == MANIFEST
    with pytest.raises(Forged):
        open_manifest(OTHER.sign(MANIFEST), OWNER, PRODUCT)


@pytest.mark.parametrize(
    "change",
    [
        *[{"federation": "another"}, {"unit": "Police"}, {"id": product_id("Ferry", "other")}],
        *[{"size": -1}, {"version": 2**53}, {"sha256": "../" * 21 + "x"}, {"sha256": "0" * 63}],
        *[{"bbox": [0, 0, 181, 1]}, {"bbox": [0, 43, 1, 42]}],
    ],
)
def test_a_manifest_for_something_else_or_out_of_bounds_is_refused(change):
    body = json.dumps(msgspec.to_builtins(MANIFEST) | change).encode()
    with pytest.raises(Forged):
        open_manifest(signed_as(Manifest.LABEL, body), OWNER, PRODUCT)


def test_a_unit_cannot_sign_for_the_id_of_another_units_product():
    theirs = product_id("Police", "plan")
    assert belongs_to(PRODUCT, "Ferry") and not belongs_to(f"{PRODUCT}\n", "Ferry")
    with pytest.raises(Forged):
        open_manifest(KEY.sign(replace(MANIFEST, id=theirs)), OWNER, theirs)
