import asyncio
from typing import ClassVar

import pytest

from talaia.acl.keys import Key, seal
from talaia.node.chat.conversations import Said
from talaia.node.delivery.parcels import message_of
from talaia.node.delivery.tables import outbox
from talaia.wire.protocol.parcels import Parcel, Payload, Sealed
from tests.support.checks import refused
from tests.support.waiting import eventually


class Malformed(Payload, frozen=True):
    KIND: ClassVar[str] = Said.KIND
    text: int = 7


class FromTheFuture(Payload, frozen=True):
    KIND: ClassVar[str] = "future"


async def queue(node, recipient, payload):
    return await node.core.database.write(lambda tx: node.core.outbox.send(tx, recipient, payload))


async def states(node):
    return [item.state for item in await node.waiting()]


async def test_a_malformed_message_is_parked_and_holds_nothing_up(owner, reader):
    await reader.stop()
    await owner.api.say("Reader", "first")
    malformed = await queue(owner, "Reader", Malformed())
    await owner.api.say("Reader", "second")

    await reader.start()

    await eventually(reader.heard, ["first", "second"])
    await eventually(lambda: states(owner), ["parked"])
    (parked,) = await owner.waiting()
    assert (parked.id, parked.unit) == (malformed, "Reader")
    assert "Expected `str`" in parked.reason
    await owner.api.discard_message(malformed)
    assert await owner.waiting() == []


async def test_a_parked_message_can_be_sent_again_after_an_upgrade(owner, reader):
    message, taken = await queue(owner, "Reader", FromTheFuture()), []
    await eventually(lambda: states(owner), ["parked"])

    reader.core.inbox.handle(FromTheFuture, lambda tx, sender, _: taken.append(sender))
    await owner.api.retry_message(message)

    await owner.settled()
    assert taken == ["Owner"]
    await refused(owner.api.retry_message(message), "not_found")


async def test_a_message_is_stored_with_its_cause_or_not_at_all(owner, reader):
    def fail_after_sending(tx):
        owner.core.outbox.send(tx, "Reader", FromTheFuture())
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        await owner.core.database.write(fail_after_sending)

    assert await owner.core.database.read(lambda tx: tx.count(outbox)) == 0


async def test_a_message_takes_effect_once_when_its_reply_is_lost(federation, owner):
    shore = await federation.add("Shore", proxy={})
    await federation.catalogue.stop()
    shore.proxy.lose_next_reply()

    await owner.api.say("Shore", "mayday")

    await owner.settled()
    assert (shore.proxy.replies_lost, await shore.heard()) == (1, ["mayday"])
    assert [line.state for line in await owner.api.chat("Shore")] == ["delivered"]


async def test_a_direct_message_never_touches_the_catalogue(federation, reader):
    sender = await federation.add("Sender", uplink_proxy={})
    before = sender.uplink_proxy.bytes_up

    await sender.api.say("Reader", "x" * 20_000)

    await sender.settled()
    assert sender.uplink_proxy.bytes_up - before < 10_000


async def test_the_mailbox_carries_sealed_messages_between_units_never_up_together(federation):
    ship, post = [await federation.add(unit, listen=False) for unit in ("Ship", "Post")]
    await post.stop()
    await ship.api.say("Post", "a very secret position")
    await eventually(lambda: states(ship), ["mailed"])
    await ship.stop()
    await federation.catalogue.restart()

    stored = b"".join(path.read_bytes() for path in federation.catalogue.home.folder.iterdir())
    assert b"secret position" not in stored
    await post.start()
    await eventually(post.heard, ["a very secret position"])
    await post.api.say("Ship", "answer")
    await eventually(lambda: states(post), ["mailed"])
    await post.stop()

    await ship.start()
    await ship.settled()
    await eventually(ship.heard, ["answer"])


@pytest.mark.parametrize("listens", [True, False], ids=["direct", "by the mailbox"])
async def test_an_urgent_message_overtakes_a_backlog(federation, owner, listens):
    ship = await federation.add("Ship", listen=listens)
    await ship.stop()
    if listens:
        await federation.catalogue.stop()
    for number in range(100):
        await owner.api.say("Ship", f"{number} ".ljust(20_000, "x"))
    await owner.api.say("Ship", "urgent", urgent=True)
    if not listens:
        await eventually(lambda: states(owner), ["mailed"] * 101)
    await owner.stop()

    await ship.start()
    await owner.start()

    await owner.settled()
    heard = [text.split()[0] for text in await ship.heard()]
    assert heard.index("urgent") < 50
    heard.remove("urgent")
    assert heard == [str(number) for number in range(100)]


async def test_status_says_what_is_waiting_for_whom_and_why(federation, owner, reader):
    await reader.stop()
    await federation.catalogue.stop()

    await owner.api.say("Reader", "hello")

    async def reasons():
        return [
            (item.unit, item.reason) for item in await owner.waiting() if "catalogue" in item.reason
        ]

    ((unit, reason),) = await eventually(reasons)
    assert unit == "Reader"
    assert f"{reader.url}: connection refused" in reason


async def test_a_peer_that_is_heard_from_is_tried_again_at_once(
    federation, owner, reader, monkeypatch
):
    monkeypatch.setattr("talaia.wire.tasks.retry_delay", lambda failures: 3600)
    await federation.catalogue.stop()
    await reader.stop()
    await owner.api.say("Reader", "waiting")

    async def has_failed():
        return "refused" in (await owner.waiting())[0].reason

    await eventually(has_failed)
    await reader.start()
    await reader.api.say("Owner", "I am back")

    await eventually(reader.heard, ["waiting"])


async def test_a_peer_that_never_answers_delays_nobody(federation, owner, reader):
    silent = await federation.add("Silent", proxy={}, uplink_proxy={})
    other = await federation.add("Other")
    for node in (silent, reader, other):
        await node.api.subscribe("/")
    silent.proxy.stall()
    silent.uplink_proxy.stall()

    for unit in ("Silent", "Reader", "Other"):
        await owner.api.say(unit, "hello")
    product = await owner.api.publish(b"x", "Map", ["everyone"])

    expected = {"Other": "fetched", "Reader": "fetched", "Silent": "may_read"}
    await eventually(lambda: owner.distribution(product.id), expected)
    await asyncio.gather(*(eventually(node.heard, ["hello"]) for node in (reader, other)))

    async def waiting_for():
        return [item.unit for item in await owner.waiting()]

    await eventually(waiting_for, ["Silent"])


async def test_a_parcel_counts_only_from_its_sender_and_for_its_recipient(
    federation, owner, reader
):
    third = await federation.add("Third")
    body = b'{"id": "1", "account": "a", "text": "forged", "at": "", "urgent": false}'
    link, realm = federation.link(reader), federation.catalogue.key.public

    async def post(key, *address):
        parcel = Parcel(*address, [message_of("0" * 32, "chat", body)])
        sealed = Sealed(seal(key.sign(parcel).encode(), reader.key.public))
        await link.call("POST", "/peer/parcels", Sealed, sealed, signed_in=False)

    for forgery in [
        (Key.generate(), realm, "Owner", "Reader", owner.card),
        (third.key, realm, "Owner", "Reader", third.card),
        (owner.key, realm, "Owner", "Third", owner.card),
        (owner.key, Key.generate().public, "Owner", "Reader", owner.card),
    ]:
        await refused(post(*forgery), "bad_signature")
    assert await reader.heard() == []

    for _ in range(2):
        await post(owner.key, realm, "Owner", "Reader", owner.card)
    assert await reader.heard() == ["forged"]


async def test_only_the_recipient_can_acknowledge(federation, owner, reader):
    third = await federation.add("Third")
    await reader.stop()
    await owner.api.say("Reader", "hello")
    (waiting,) = await owner.waiting()

    receipt = Parcel(
        federation.catalogue.key.public, "Third", "Owner", third.card, accepted=[waiting.id]
    )
    sealed = Sealed(seal(third.key.sign(receipt).encode(), owner.key.public))
    await federation.link(owner).call("POST", "/peer/parcels", Sealed, sealed, signed_in=False)

    assert [item.id for item in await owner.waiting()] == [waiting.id]


async def test_a_message_that_is_sent_anew_is_no_repeat_to_a_mailbox_that_still_holds_it(
    federation, monkeypatch
):
    monkeypatch.setattr("talaia.catalogue.events.log._place_of", lambda unit, cursor: None)
    shore, ship = [await federation.add(unit, listen=False) for unit in ("Shore", "Ship")]
    await shore.api.say("Ship", "hello")
    await shore.settled()

    await shore.core.database.write(lambda tx: shore.core.outbox.resend_since(tx, "Ship", None))

    await shore.settled()
    assert await ship.heard() == ["hello"]


async def test_a_receipt_from_before_a_restore_does_not_end_a_message(owner, reader):
    await reader.stop()
    await owner.api.say("Reader", "hello")
    await eventually(lambda: states(owner), ["mailed"])
    (waiting,) = await owner.waiting()
    stale = Parcel("", "Reader", "Owner", "", accepted=[waiting.id])

    def hear_of_the_restore_first(tx):
        owner.core.outbox.resend_since(tx, "Reader", None)
        owner.core.outbox.settle(tx, stale)

    await owner.core.database.write(hear_of_the_restore_first)

    assert [item.id for item in await owner.waiting()] == [waiting.id]
    await reader.start()
    await owner.settled()
    assert await reader.heard() == ["hello"]
