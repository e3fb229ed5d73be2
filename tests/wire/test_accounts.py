import asyncio
import re

from openapi_spec_validator import validate

from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import ROLES, Account
from talaia.wire.tokens import home_admin_token
from tests.wire.callers import Caller, refused


async def caller_as(server, name, role):
    await server.api.set_account(name, role)
    return Caller.of_api(server, (await server.api.token(name)).token)


async def test_both_openapi_descriptions_are_valid(federation):
    for server in (federation.catalogue, await federation.add("Ferry 1")):
        description = await Caller(server.api_port).ok("GET", "/api/v1/openapi.json")
        validate(description)
        assert {"/api/v1/status", "/healthz", "/readyz", "/metrics"} <= set(description["paths"])


async def test_every_local_route_needs_a_token_and_its_stated_role(federation):
    for server in (federation.catalogue, await federation.add("Ferry 1")):
        anonymous, unguarded = Caller(server.api_port), set()
        callers = [await caller_as(server, f"Our {role}", role) for role in ROLES]
        for path, operations in (await anonymous.ok("GET", "/api/v1/openapi.json"))[
            "paths"
        ].items():
            for method, operation in operations.items():
                if "security" not in operation:
                    unguarded.add(path)
                    continue
                least = ROLES.index(re.search(r"Least role: (\w+)", operation["description"])[1])
                request = (method, re.sub("[{}]", "", path), b"not JSON")
                assert (await anonymous.send(*request)).refusal == (401, "unauthorized")
                for caller in callers[:least]:
                    assert (await caller.send(*request)).refusal == (403, "forbidden")
                async with callers[least].open(*request) as response:
                    assert response.status not in (401, 403, 500), request
        assert {path for path in unguarded if path.startswith("/api")} == {"/api/v1/openapi.json"}


async def test_only_an_admin_changes_anything_at_a_catalogue(federation):
    description = await Caller.of_api(federation.catalogue).ok("GET", "/api/v1/openapi.json")
    changing = [
        operation["description"]
        for operations in description["paths"].values()
        for method, operation in operations.items()
        if method != "get"
    ]
    assert changing and all(text.endswith("Least role: admin.") for text in changing)


async def test_a_token_follows_its_account_and_ends_with_it(federation):
    catalogue = federation.catalogue
    caller = await caller_as(catalogue, "Núria", "admin")
    await catalogue.restart()
    await caller.ok("GET", "/api/v1/accounts")

    assert (await catalogue.api.set_account("NURIA", "viewer")).name == "Núria"
    assert (await caller.send("GET", "/api/v1/accounts")).status == 403
    await catalogue.api.remove_account("nuria")
    assert (await caller.send("GET", "/api/v1/status")).status == 401
    await catalogue.api.set_account("Núria", "admin")
    assert (await caller.send("GET", "/api/v1/status")).status == 401


async def test_spellings_added_at_once_are_one_account(federation):
    api = federation.catalogue.api
    await asyncio.gather(*(api.set_account(name, "admin") for name in ("Ana", "ANA", "ana", "Aná")))
    await api.remove_account("ana")
    assert [account.name for account in await api.accounts()] == ["admin"]


async def test_the_homes_admin_cannot_be_locked_out(federation):
    api = federation.catalogue.api
    with refused("bad_request"):
        await api.set_account("Admin", "viewer")
    with refused("bad_request"):
        await api.remove_account("admin")
    await api.set_account("admin", "admin", ["Incident commander"])
    assert await api.accounts() == [Account("admin", "admin", ("Incident commander",))]


async def test_a_local_token_expires(federation):
    token = home_admin_token(federation.catalogue.home.read_seed(), lifetime_s=0)
    reply = await Caller.of_api(federation.catalogue, token).send("GET", "/api/v1/status")
    assert reply.refusal == (401, "unauthorized")


def test_a_narrowed_grant_reaches_only_those_with_the_duty_or_role():
    commander = Account("Núria", "operator", ("Incident Commander",))
    for roles in ((), ("incident commander",), ("pilot", "responder")):
        assert holds_any(commander, roles)
    assert not holds_any(commander, ("approver", "commander"))
    assert not holds_any(Account("admin", "admin"), ("incident commander",))
