import io
import json
import sys
import tomllib

import msgspec
import psutil
import pytest
from aiohttp import web

from talaia.node.services.parameters import checked_parameters
from talaia.node.services.runs import advance
from talaia.wire.api.services import Definition, Parameter
from talaia.wire.errors import BadRequest, DiskFull
from talaia.wire.protocol.services import Called
from tests.support.checks import refused
from tests.support.ports import claim_port
from tests.support.waiting import eventually

ECHO = """
import json, os, sys
print(json.dumps([json.load(sys.stdin), sys.argv[1:], list(os.environ)]))
"""
# Says that it has started, and then runs until the test lets it go.
GATED = """
import json, os, pathlib, sys, time
gate = pathlib.Path(json.load(sys.stdin)["text"])
gate.with_suffix(".started").write_text(str(os.getpid()))
for _ in range(1200):
    gate.exists() and sys.exit()
    time.sleep(0.05)
"""


def python(code, **more):
    parameters = {"text": Parameter(type="text", default="")}
    command = [sys.executable, "-c", code]
    return Definition(
        **{"name": "Tool", "to": ["Reader"], "command": command, "parameters": parameters} | more
    )


async def state(node, run):
    return (await node.api.run(run.id)).state


async def outcome(node, run):
    async def ended():
        now = await node.api.run(run.id)
        return now.state in ("done", "failed", "cancelled") and now

    return await eventually(ended)


async def result_of(node, run):
    ended, file = await outcome(node, run), io.BytesIO()
    assert ended.state == "done", ended.detail
    await node.api.fetch(ended.result, file)
    return file.getvalue()


async def test_the_example_is_found_called_and_answers_with_a_product(
    federation, owner, reader, pytestconfig
):
    third = await federation.add("Third", discipline="fire")
    police = await federation.add("Police", discipline="police")
    folder = pytestconfig.rootpath / "examples/fire-spread"
    definition = tomllib.loads((folder / "service.toml").read_text()) | {"directory": str(folder)}
    offered = await owner.api.offer_service(msgspec.convert(definition, Definition))
    await owner.api.publish(b"{}", "Service/Simulation/Forest fire/Not one", ["everyone"])

    assert [found.id for found in (await reader.api.find_services("Simulation/Fire")).products] == [
        offered.id
    ]
    described = await reader.api.describe_service(offered.id)
    assert "wind_speed" in described.parameters
    assert not any(
        b"spread.py" in path.read_bytes() for path in reader.home.store_folder.glob("??/*")
    )
    run = await reader.api.call_service(
        offered.id, {"longitude": 2.87, "latitude": "42.42", "wind_speed": 40}
    )

    ended = await outcome(reader, run)
    await eventually(lambda: reader.found("Fire Perimeter/Bbox{2,42,3,43}"), [ended.result])

    async def has_arrived_by_itself():
        return ended.result in await reader.held()

    await eventually(has_arrived_by_itself)
    rings = [
        f["geometry"]["coordinates"][0]
        for f in json.loads(await result_of(reader, run))["features"]
    ]
    # A north wind drives it south.
    assert len(rings) == 3
    assert 42.42 - min(y for _, y in rings[-1]) > 3 * (max(y for _, y in rings[-1]) - 42.42)
    await refused(third.api.fetch(ended.result), "not_found")
    assert (await police.api.find_services()).products == []
    await refused(police.api.call_service(offered.id), "not_found")


async def test_parameters_reach_the_command_only_as_json(owner, reader, tmp_path, monkeypatch):
    monkeypatch.setenv("TALAIA_TOKEN", "secret")
    offered = await owner.api.offer_service(python(ECHO))
    text = f"$(touch {tmp_path}/x); `touch {tmp_path}/x` ' \" \n --flag"

    given, arguments, environment = json.loads(
        await result_of(reader, await reader.api.call_service(offered.id, {"text": text}))
    )

    assert (given, arguments) == ({"text": text}, [])
    assert "TALAIA_TOKEN" not in environment
    assert not (tmp_path / "x").exists()


async def test_the_provider_checks_rules_and_parameters_again(owner, reader, monkeypatch):
    offered = await owner.api.offer_service(python(ECHO))
    await refused(reader.api.call_service(offered.id, {"other": 1}), "bad_request")
    with monkeypatch.context() as patch:
        patch.setattr("talaia.node.services.calling.checked_parameters", lambda _, given: given)
        unchecked = await reader.api.call_service(offered.id, {"other": 1})
    assert "no parameter 'other'" in (await outcome(reader, unchecked)).detail

    await owner.stop()
    late = await reader.api.call_service(offered.id)
    assert late.state == "sent"
    await reader.stop()
    await owner.start()
    await owner.api.withdraw(offered.id)
    await reader.start()
    again = Called(late.id[:-4] + "aaaa", offered.id, {})
    await reader.core.database.write(lambda tx: reader.core.outbox.send(tx, "Owner", again))
    await reader.settled()
    assert again.run not in [run.id for run in await owner.api.runs()]
    assert await owner.api.offered_services() == []


async def test_runs_wait_their_turn_and_can_be_cancelled(owner, reader, tmp_path):
    offered = await owner.api.offer_service(python(GATED, concurrency=2))
    gates = [tmp_path / f"gate{number}" for number in range(4)]
    runs = [await reader.api.call_service(offered.id, {"text": str(gate)}) for gate in gates]

    async def states():
        return [await state(reader, run) for run in runs]

    await eventually(states, ["running", "running", "queued", "queued"])
    second = await started(gates[1])
    await reader.api.cancel_run(runs[2].id)
    await reader.settled()
    await eventually(states, ["running", "running", "cancelled", "queued"])
    await owner.api.cancel_run(runs[1].id)
    await eventually(states, ["running", "cancelled", "cancelled", "running"])
    await eventually(lambda: psutil.pid_exists(second), False)
    gates[0].touch()
    await eventually(states, ["done", "cancelled", "cancelled", "running"])
    assert not gates[2].with_suffix(".started").exists()

    await owner.restart()
    assert "stopped during the run" in (await outcome(reader, runs[3])).detail


@pytest.mark.parametrize(
    ("code", "limits", "why"),
    [
        ("import time; time.sleep(60)", {"timeout_s": 0.3}, "time limit of 0.3 s"),
        ("for _ in range(10**6): print('x' * 9999)", {"max_result_bytes": 10**5}, "100,000 bytes"),
        ("print('half'); raise SystemExit('a private path')", {}, "status 1"),
    ],
)
async def test_a_failed_run_says_why_and_publishes_nothing(owner, reader, code, limits, why):
    offered = await owner.api.offer_service(python(code, **limits))

    ended = await outcome(reader, await reader.api.call_service(offered.id))

    assert (ended.state, ended.result) == ("failed", None)
    assert why in ended.detail
    assert "private" not in ended.detail
    assert [product.id for product in await owner.api.products()] == [offered.id]


async def started(gate):
    """The process ID of the gated run."""
    mark = gate.with_suffix(".started")
    return int(await eventually(lambda: mark.exists() and mark.read_text()))


async def test_a_run_does_not_outlive_a_killed_node(processes, tmp_path):
    node = await processes.add("Provider")
    offered = await node.api.offer_service(python(GATED))
    await node.api.call_service(offered.id, {"text": str(tmp_path / "gate")})
    process = psutil.Process(await started(tmp_path / "gate"))

    await node.kill()

    def is_gone():
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    # Left alone, it would end by itself after a minute.
    await eventually(is_gone, patience_s=30)


async def test_a_result_is_not_opened_to_users_whom_the_rules_no_longer_admit(
    owner, reader, tmp_path
):
    offered = await owner.api.offer_service(python(GATED))
    run = await reader.api.call_service(offered.id, {"text": str(tmp_path / "gate")})
    await started(tmp_path / "gate")

    await owner.api.share(offered.id, ["Reader/role=analyst"])
    (tmp_path / "gate").touch()

    assert (await outcome(owner, run)).state == "failed"
    assert [product.id for product in await owner.api.products()] == [offered.id]


async def test_a_caller_can_give_up_on_a_provider_that_is_gone(owner, reader):
    offered = await owner.api.offer_service(python(ECHO))
    await reader.api.describe_service(offered.id)
    await owner.stop()
    run = await reader.api.call_service(offered.id)

    assert (await reader.api.cancel_run(run.id)).state == "cancelled"


async def test_a_run_whose_end_could_not_be_recorded_frees_its_place(owner, reader, monkeypatch):
    full = [DiskFull("The disk is full.")] * 2

    def advance_unless_full(tx, news):
        if news.state in ("done", "failed") and full:
            raise full.pop()
        return advance(tx, news)

    monkeypatch.setattr("talaia.node.services.providing.advance", advance_unless_full)
    offered = await owner.api.offer_service(python(ECHO))
    runs = [await reader.api.call_service(offered.id) for _ in range(2)]

    assert [(await outcome(reader, run)).state for run in runs] == ["failed", "done"]


async def test_a_service_can_be_an_http_endpoint_and_be_called_by_its_own_unit(owner, reader):
    async def simulate(request):
        text = (await request.json())["text"]
        return web.Response(text=text.upper(), status=200 if text else 500)

    app, port = web.Application(), claim_port()
    app.router.add_post("/run", simulate)
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    offered = await owner.api.offer_service(
        python("", command=[], url=f"http://127.0.0.1:{port}/run")
    )
    try:
        for node in (reader, owner):
            assert (
                await result_of(node, await node.api.call_service(offered.id, {"text": "fire"}))
                == b"FIRE"
            )
        assert (
            "status 500"
            in (await outcome(reader, await reader.api.call_service(offered.id))).detail
        )
    finally:
        await runner.cleanup()
    assert (
        "cannot be reached"
        in (await outcome(reader, await reader.api.call_service(offered.id))).detail
    )


async def test_a_bad_definition_offers_nothing(owner):
    for changes in (
        {"command": []},
        {"url": "http://127.0.0.1:1/"},
        {"command": [], "url": "file:///etc/passwd"},
        {"command": ["no-such-program"]},
        {"directory": "relative"},
        {"parameters": {"x": Parameter(type="choice")}},
        {"parameters": {"x": Parameter(type="integer", max=5, default=6)}},
        {"parameters": {"not a name": Parameter(type="text")}},
    ):
        await refused(owner.api.offer_service(python("", **changes)), "bad_request")

    assert await owner.api.products() == []


@pytest.mark.parametrize(
    ("parameter", "good", "bad"),
    [
        (
            Parameter(type="number", min=0, max=10),
            {"2.5": 2.5, 10: 10.0, "09": 9.0, "+.5": 0.5},
            ["nan", "2,5", True, -1, 10**400, ""],
        ),
        (Parameter(type="integer"), {"3": 3, -4: -4, "090": 90}, [1.5, "1.5", True]),
        (Parameter(type="boolean"), {"true": True, False: False}, ["perhaps", 2]),
        (Parameter(type="text", max=3), {"007": "007"}, [7, "long"]),
        (Parameter(type="choice", choices=["a"]), {"a": "a"}, ["A", 1]),
    ],
)
def test_parameters_are_checked_against_their_declarations(parameter, good, bad):
    for given, value in good.items():
        (checked,) = checked_parameters({"p": parameter}, {"p": given}).values()
        assert (checked, type(checked)) == (value, type(value))
    for given in ({}, *({"p": value} for value in bad)):
        with pytest.raises(BadRequest, match="p"):
            checked_parameters({"p": parameter}, given)
