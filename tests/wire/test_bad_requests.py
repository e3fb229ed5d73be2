"""Every bad request gets a 4xx in the one shape. The fixture fails on any logged traceback."""

import contextlib
import json
import sqlite3

import pytest

from talaia.wire.limits import MAX_BODY_BYTES, RateLimiter
from tests.wire.callers import Caller, Member, read_reply

BAD_REQUEST = (400, "bad_request")

# One good body for each route, whose values are then spoilt one at a time.
FOR_UNITS = [
    ("POST", "/catalogue/pub", {"LU ID": "Ferry 1", "CD": "Plan", "AccessRights": ["everyone"]}),
    ("POST", "/catalogue/pub", {"CD": "Plan", "manifest": None}),
    ("GET", "/catalogue/pub", {"CD": "Plan", "limit": 5, "cursor": None}),
    ("DELETE", "/catalogue/pub", {"CD": "Plan"}),
    ("POST", "/catalogue/sub", {"CD": ["Plan"], "limit": 5}),
    ("DELETE", "/catalogue/sub", {"CD": "Plan"}),
    ("POST", "/catalogue/query", {"CD": "Plan", "deliver": True}),
    ("POST", "/catalogue/mail", {"letters": []}),
    ("PUT", "/catalogue/records", {"products": [], "subscriptions": []}),
    ("PUT", "/catalogue/contact", {"addresses": [], "display_name": "Ferry"}),
    ("POST", "/auth/revocations", {"revocations": []}),
]
FOR_ADMINS = [
    ("POST", "/api/v1/invitations", {"unit": "Port 1", "attributes": {}, "days": 1}),
    ("PUT", "/api/v1/accounts", {"name": "Ana", "role": "viewer", "duties": []}),
    ("POST", "/api/v1/tokens", {"account": "Ana", "hours": 1}),
    ("POST", "/api/v1/units/amend", {"unit": "Ferry 1", "attributes": {}}),
    ("PUT", "/api/v1/relay", {"relay": True}),
]
SPOILT = [
    *[b"1e999", b"9" * 5000, b"-1", b"NaN", b'"\\ud800"', b'"a\\u0000b"', b'"\xff"'],
    *[b'["\\u0000"]', b'{"\\u0000":["x"]}', b"[" * 50_000 + b"]" * 50_000],
]
MALFORMED = [b"{", b"null", b"7", b'{"CD":"x",}', "{“CD”: “x”}".encode(), "{}".encode("utf-16")]


def contents(home):
    with contextlib.closing(sqlite3.connect(home.file("db"))) as connection:
        # A refusal is itself recorded, and progress through the change log is noted on a timer.
        moving = ('INTO "audit"', "VALUES('followed'")
        return [line for line in connection.iterdump() if not any(m in line for m in moving)]


@pytest.mark.parametrize("requests", [FOR_UNITS, FOR_ADMINS], ids=["units", "admins"])
async def test_a_spoilt_body_is_refused_and_changes_nothing(federation, requests):
    member = await Member.join(federation, "Ferry 1")
    caller = member if requests is FOR_UNITS else Caller.of_api(federation.catalogue)
    for method, path, good in requests:
        await member.subscribe("Synchronise")
        before = contents(federation.catalogue.home)
        templates = [json.dumps(good | {key: "@"}).encode() for key in good]
        spoilt = [template.replace(b'"@"', value) for template in templates for value in SPOILT]
        for body in (*MALFORMED, *spoilt):
            status, _ = (await caller.send(method, path, body)).refusal
            assert 400 <= status < 500, (path, body[:100])
        assert contents(federation.catalogue.home) == before, path
        await caller.ok(method, path, good)


async def test_an_error_names_the_key_at_fault(federation):
    member = await Member.join(federation, "Ferry 1")
    for body, key in (({}, "CD"), ({"CD": "x", "AccessRights": "everyone"}, "AccessRights")):
        assert key in (await member.send("POST", "/catalogue/pub", body)).json["error"]


async def test_a_bad_query_string_is_refused(federation):
    member, admin = await Member.join(federation, "Ferry 1"), Caller.of_api(federation.catalogue)
    for caller, method, path in [
        (member, "GET", "/catalogue/units?since=soon"),
        (member, "GET", "/catalogue/units?since=1&since=2"),
        (member, "GET", "/catalogue/pub?CD=Caf%E9"),
        (member, "GET", "/catalogue/pub?CD=x&limit=1e999"),
        (member, "GET", f"/catalogue/calls?to=x&call={'0' * 32}"),
        (admin, "POST", "/api/v1/terms?name=x"),
        (admin, "POST", "/api/v1/tokens?account=admin&hours=nan"),
        (admin, "DELETE", "/api/v1/accounts"),
    ]:
        assert (await caller.send(method, path)).refusal == BAD_REQUEST, path


async def test_a_query_string_can_stand_for_any_body_of_the_catalogue(federation):
    member = await Member.join(federation, "Ferry 1")
    first = await member.ok("POST", "/catalogue/pub?CD=%C3%80ger&AccessRights=everyone")
    await member.publish("Second")
    found = await member.ok("GET", "/catalogue/pub?LU+ID=Ferry+1&CD=Ager&CD=Second&limit=5")
    assert first["AccessRights"] == ["everyone"]
    assert [entry["CD"] for entry in found["publications"]] == ["Second", "Àger"]


async def test_unknown_routes_and_methods_have_the_one_error_shape(federation):
    member = await Member.join(federation, "Ferry 1")
    for caller in (member, Caller.of_api(federation.catalogue)):
        for path in ("/api", "/catalogue/pub/", "/%00", "/../healthz"):
            assert (await caller.send("GET", path)).refusal == (404, "not_found")
        assert (await caller.send("PATCH", "/healthz")).refusal == (405, "wrong_method")
    async with member.open("PUT", "/catalogue/sub") as response:
        assert response.headers["Allow"] == "DELETE, POST"


@pytest.mark.parametrize(
    "head, refusal",
    [
        ([b"NONSENSE"], BAD_REQUEST),
        ([b"GET /catalogue/records?cursor=\xff HTTP/1.1"], BAD_REQUEST),
        ([b"POST /catalogue/query HTTP/1.1", b"Content-Length: -1"], BAD_REQUEST),
        ([b"POST /catalogue/query HTTP/1.1", b"Expect: nonsense"], BAD_REQUEST),
        ([b"GET /catalogue/pub?CD=" + b"x" * 70_000 + b" HTTP/1.1"], (413, "too_large")),
        ([b"POST /catalogue/query HTTP/1.1", b"Content-Length: 99999999999"], (413, "too_large")),
    ],
    ids=["line", "encoding", "length", "expect", "long line", "long body"],
)
async def test_malformed_http_has_the_one_error_shape(federation, head, refusal):
    member = await Member.join(federation, "Ferry 1")
    async with member.begin(*head) as (incoming, _):
        assert (await read_reply(incoming)).refusal == refusal


async def test_a_body_is_limited_in_size_however_it_is_sent(federation):
    member = await Member.join(federation, "Ferry 1")
    largest = b'{"CD": "/"}'.ljust(MAX_BODY_BYTES)
    await member.ok("POST", "/catalogue/query", largest)
    assert (await member.send("POST", "/catalogue/query", largest + b" ")).status == 413
    head = (b"POST /catalogue/query HTTP/1.1", b"Transfer-Encoding: chunked")
    async with member.begin(*head) as (incoming, outgoing):
        outgoing.write(b"%x\r\n%s \r\n0\r\n\r\n" % (len(largest) + 1, largest))
        assert (await read_reply(incoming)).refusal == (413, "too_large")


def test_each_caller_has_its_own_rate():
    limiter = RateLimiter(10)
    assert [limiter.allows("a", 100) for _ in range(11)] == [True] * 10 + [False]
    assert limiter.allows("b", 100)
    assert sum(limiter.allows("a", 100.5) for _ in range(20)) == 5
    assert sum(limiter.allows("a", 9999) for _ in range(20)) == 10


async def test_a_unit_past_the_rate_is_slowed_and_others_are_not(federation):
    hasty, calm = await Member.join(federation, "Hasty"), await Member.join(federation, "Calm")
    federation.catalogue.configure(requests_per_second=1)
    await federation.catalogue.restart()

    replies = [await hasty.send("GET", "/catalogue/units") for _ in range(20)]
    assert replies[0].status == 200
    assert {reply.refusal for reply in replies if reply.status != 200} == {(429, "too_many")}
    await calm.ok("GET", "/catalogue/units")
