import contextlib

from talaia.catalogue.events import log
from talaia.catalogue.events.streams import MAX_STREAMS_PER_UNIT
from tests.support.waiting import eventually
from tests.wire.callers import Member


def letter(member, text, padding=0, **options):
    return {"to": member.unit, "id": text, "parcel": text + " " * padding} | options


async def test_what_was_accepted_is_announced_after_sigkill(processes):
    owner, reader = await Member.join(processes, "Owner"), await Member.join(processes, "Reader")
    await reader.subscribe("Plan")
    async with reader.events() as stream:
        await owner.publish("Plan/Seen", "everyone")
        assert await stream.told() == ["Plan/Seen"]
    await owner.publish("Plan/Before", "everyone")

    await processes.catalogue.kill()
    await processes.catalogue.start()
    await owner.publish("Plan/After", "everyone")

    async with reader.events(stream.cursor) as resumed:
        assert not resumed.hello["reset"]
        assert await resumed.told() == ["Plan/Before", "Plan/After"]


async def test_events_come_again_until_they_are_acknowledged(federation, owner, french):
    await owner.post(letter(french, "first"))
    async with french.events() as stream:
        assert stream.hello["reset"] and await stream.mail() == ["first"]
    await owner.post(letter(french, "second"))
    await federation.catalogue.restart()
    async with french.events() as again:
        assert await again.mail() == ["first", "second"]

    await owner.ok("POST", "/catalogue/events/ack", {"cursor": again.cursor})
    await french.ok("POST", "/catalogue/events/ack", {"cursor": stream.cursor})
    async with french.events(headers={"Last-Event-ID": stream.cursor}) as resumed:
        assert not resumed.hello["reset"] and await resumed.mail() == ["second"]
    async with french.events() as fresh:
        assert await fresh.mail() == ["second"]


async def test_an_unknown_cursor_resets_the_stream_and_acknowledges_nothing(owner, french):
    await owner.post(letter(french, "kept"))
    async with owner.events() as theirs:
        await theirs.mail()
    for cursor in (theirs.cursor, "1.000000000000", "9" * 30 + ".a", "-1.a", "nonsense"):
        await french.ok("POST", "/catalogue/events/ack", {"cursor": cursor})
        async with french.events(cursor) as stream:
            assert stream.hello["reset"] and await stream.mail() == ["kept"]


async def test_a_unit_away_for_too_long_is_told_to_resynchronise(
    federation, owner, french, monkeypatch
):
    async with french.events() as stream:
        await stream.mail()
    await owner.post(letter(french, "stale"))
    monkeypatch.setattr(log, "KEEP_EVENTS_S", 0)
    await federation.catalogue.restart()
    async with french.events(stream.cursor) as resumed:
        assert resumed.hello["reset"] and await resumed.mail() == []


async def test_urgent_mail_comes_first_and_nothing_comes_twice(owner, french):
    routine = [f"routine {number}" for number in range(250)]
    await owner.post(*(letter(french, text) for text in routine))
    await owner.post(letter(french, "mayday", urgent=True), letter(french, "last"))
    async with french.events() as stream:
        assert await stream.mail() == ["mayday", *routine, "last"]


async def test_a_repeated_letter_is_dropped_but_not_another_senders(owner, french, police):
    for _ in range(2):
        await owner.post(letter(french, "same"), letter(french, "same"))
    await police.post(letter(french, "same"))
    unknown = await police.post(letter(french, "lost"), {"to": "Nobody", "id": "", "parcel": ""})
    assert unknown.refusal == (400, "unknown_unit")
    async with french.events() as stream:
        assert await stream.mail() == ["same", "same"]


async def test_a_full_mailbox_stops_neither_urgent_mail_nor_other_senders(
    owner, french, police, monkeypatch
):
    monkeypatch.setattr(log, "MAX_MAILBOX_BYTES", 10_000)
    large, more = letter(french, "large", 9000), letter(french, "more", 1000)
    for _ in range(2):
        assert (await owner.post(large)).status == 200
    assert (await owner.post(more)).refusal == (429, "too_many")
    assert (await owner.post(letter(french, "mayday", 1000, urgent=True))).status == 200
    assert (await police.post(large)).status == 200

    async with french.events() as stream:
        assert len(await stream.mail()) == 3
    await french.ok("POST", "/catalogue/events/ack", {"cursor": stream.cursor})
    assert (await owner.post(more)).status == 200


async def test_a_stalled_stream_delays_nobody_and_ends_with_its_unit(
    federation, owner, french, police
):
    for member in (french, police):
        await member.subscribe("Plan")
    async with police.begin(b"GET /catalogue/events HTTP/1.1") as (incoming, _):
        await incoming.readuntil(b"event: hello")
        # More than all the buffers between the two ends hold.
        for number in range(6):
            assert (await owner.post(letter(police, str(number), 3 * 2**20))).status == 200
        async with french.events() as stream:
            await owner.publish("Plan", "everyone")
            assert await stream.told() == ["Plan"]

        async def is_connected():
            return {u.unit: u.connected for u in await federation.catalogue.api.units()}[
                police.unit
            ]

        assert await is_connected()
        await federation.catalogue.api.suspend(police.unit)
        await eventually(is_connected, False, patience_s=20)


async def test_only_too_many_open_streams_push_out_the_oldest(owner):
    async with owner.events() as oldest, contextlib.AsyncExitStack() as others:
        for _ in range(MAX_STREAMS_PER_UNIT + 4):
            async with owner.events():
                pass
        for _ in range(MAX_STREAMS_PER_UNIT - 1):
            await others.enter_async_context(owner.events())
        assert await oldest.mail() == []
        await others.enter_async_context(owner.events())
        await oldest.ended()
