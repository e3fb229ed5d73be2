"""The audit log, and the limits on guessing passwords."""

import pytest

from talaia.wire.errors import TooMany
from talaia.wire.passwords import GUESS_WINDOW_S, MAX_GUESSES, Guesses
from tests.wire.callers import Caller, refused


async def test_changes_and_refusals_are_recorded_and_reads_are_not(federation):
    node = await federation.add("Ferry 1")
    await node.api.set_account("Ana", "viewer")
    viewer = Caller.of_api(node, (await node.api.token("Ana")).token)
    product = await node.api.publish(b"plan", "Stowage", ["everyone"], filename="plan.txt")
    await viewer.ok("POST", "/api/v1/query", {})
    await viewer.send("DELETE", f"/api/v1/products/{product.id}")
    await Caller(node.api_port).send("DELETE", f"/api/v1/products/{product.id}")
    with refused("bad_rule"):
        await node.api.share(product.id, ["a=b=c"])
    await node.restart()

    entries = await node.api.audit()
    assert [(e.account, e.action, e.subject, e.outcome) for e in reversed(entries)] == [
        ("admin", "set_account", "Ana", "ok"),
        ("admin", "issue_token", "Ana", "ok"),
        ("admin", "publish", "Stowage", "ok"),
        ("Ana", "withdraw", product.id, "forbidden"),
        ("admin", "share", product.id, "bad_rule"),
    ]
    assert await node.api.audit("ANA") == entries[1:2]
    assert await node.api.audit(before=entries[1].number, limit=2) == entries[2:4]


async def test_no_secret_is_stored(federation):
    catalogue, password = federation.catalogue, "tramuntana-forta"
    await Caller.of_api(catalogue).ok("PUT", f"/api/v1/passwords?name=admin&password={password}")
    key = (await catalogue.api.sign_in_link("admin")).url.partition("key=")[2]
    with refused("bad_request"):
        await catalogue.api.set_password("admin", "short")
    await catalogue.stop()
    stored = b"".join(path.read_bytes() for path in catalogue.home.folder.glob("*.db*"))
    assert b"set_password" in stored
    assert password.encode() not in stored and key.encode() not in stored


def test_a_stranger_cannot_lock_an_account_out_from_one_address():
    guesses = Guesses()
    for _ in range(MAX_GUESSES["pair"]):
        guesses.count("ana", "stranger", 0)
    with pytest.raises(TooMany):
        guesses.count("ana", "stranger", GUESS_WINDOW_S - 1)
    guesses.count("ana", "bridge", GUESS_WINDOW_S - 1)
    guesses.count("ana", "stranger", GUESS_WINDOW_S)


@pytest.mark.parametrize("kind", ["name", "address"])
def test_guesses_are_limited_however_they_are_spread(kind):
    guesses, same = Guesses(), {kind: "the same"}
    for number in range(MAX_GUESSES[kind]):
        guesses.count(**{"name": str(number), "address": str(number)} | same, now=0)
    with pytest.raises(TooMany):
        guesses.count(**{"name": "new", "address": "new"} | same, now=0)
