"""JOLT specs run as the reference implementation runs them."""

import json

import pytest

from talaia.formats.errors import FormatError
from talaia.formats.ship.jolt import Chain, parse, shipped_specs
from tests.cli.support import error_of, talaia
from tests.node.ship.ngsi import weather
from tests.support.shared import shared_data

OPERATIONS = {
    "shiftr": "shift",
    "defaultr": "default",
    "removr": "remove",
    "cardinality": "cardinality",
}
MODES = {"OVERWRITR": "overwrite", "DEFAULTR": "default", "DEFINR": "define"}


def runs_of(folder, fixture):
    if folder == "chainr":
        return [(fixture["spec"], fixture["expected"])]
    names = {f"modify-{name}-beta": key for key, name in MODES.items() if key in fixture}
    names = names or {OPERATIONS[folder]: "expected"}
    return [
        ([{"operation": name, "spec": fixture["spec"]}], fixture[key])
        for name, key in names.items()
    ]


def test_every_fixture_of_the_reference_implementation():
    root, checked = shared_data("jolt"), 0
    for file in sorted(root.rglob("*.json")):
        folder, fixture = file.relative_to(root).parts[0], parse(file.read_text())
        for spec, expected in () if folder == "sortr" else runs_of(folder, fixture):
            checked += 1
            if file.name == "negativeTestCases.json":
                with pytest.raises(FormatError, match="step 1"):
                    Chain(spec)
            elif file.name == "labelsLookupTest.json":
                # It calls two functions that only the reference's own tests define.
                with pytest.warns(UserWarning):
                    assert "minLabelComputation" in " ".join(Chain(spec).warnings)
            else:
                result = Chain(spec).apply(fixture["input"], fixture.get("context"))
                # As text, which tells 1 from 1.0.
                assert json.dumps(result, sort_keys=True) == json.dumps(expected, sort_keys=True), (
                    file
                )
    assert checked == 130
    given, wanted = (
        parse((root / f"sortr/simple/{n}.json").read_text()) for n in ("input", "output")
    )
    assert json.dumps(Chain([{"operation": "sort"}]).apply(given)) == json.dumps(wanted)


def test_one_result_shares_nothing_with_the_next():
    chain = Chain([{"operation": "default", "spec": {"list": []}}])
    chain.apply({})["list"].append(1)

    assert chain.apply({}) == {"list": []}


@pytest.mark.parametrize(
    ("operation", "spec", "cause"),
    [
        ("shfit", {}, "Unknown operation 'shfit'"),
        ("shift", None, "no `spec`"),
        ("shift", {"n": "list[237000001]"}, "index"),
        ("shift", {"n": "list[@(1,n)]"}, "index"),
        ("default", {"list[]": {"237000001": 0}}, "index"),
        ("modify-define-beta", {"list": {"[237000001]": 0}}, "index"),
        ("modify-overwrite-beta", {"n": "=toDouble('NaN')"}, "NaN"),
    ],
)
def test_what_would_give_nothing_or_fill_memory_is_an_error(operation, spec, cause):
    with pytest.raises(FormatError, match=cause):
        Chain([{"operation": operation, "spec": spec}]).apply({"n": 237000001})


def test_comments_are_passed_over_but_not_inside_text():
    assert parse('/* a\n" */ ["http://a/*b*/", // "c\n "\\"//"]') == ["http://a/*b*/", '"//']
    with pytest.raises(FormatError, match="line 3"):
        parse("/* a\nb */ [\n1,]")


def test_a_list_cannot_be_grown_in_steps_past_the_limit():
    chain = Chain([{"operation": "shift", "spec": {"*": "list[&]"}}])
    with pytest.raises(FormatError, match="index"):
        chain.apply({"90000": 1, "180000": 2})


def test_the_command_prints_json_and_adds_no_values_of_its_own(tmp_path):
    spec, message, values = (tmp_path / name for name in ("spec", "message", "values"))
    spec.write_text('[{"operation": "modify-overwrite-beta", "spec": {"all": "^"}}]')
    message.write_text(json.dumps({"name": "Life\xadboat"}))
    values.write_text('{"a": 1}')

    printed = talaia("ship", "transform", spec, message, "--values", values).stdout
    assert json.loads(printed) == {"name": "Life\xadboat", "all": {"a": 1}}


def test_the_command_turns_figure_8_into_figure_10(tmp_path):
    spec, message = tmp_path / "spec.json", tmp_path / "message.json"
    spec.write_text(f"// Weather\r\n{json.dumps(weather.SPEC)}", "utf-8-sig")
    message.write_text(json.dumps(weather.MESSAGE | {"lat": 54, "lon": 21}), "utf-16")

    assert json.loads(talaia("ship", "transform", spec, message).stdout) == weather.RESULT
    mended = json.loads(talaia("ship", "transform", spec, message, "--entity", "--json").stdout)
    assert mended["humPercent"] == {
        "type": "Property",
        "value": 64.2,
        "observedAt": "2020-01-01T17:00:00Z",
    }
    assert mended["location"]["value"]["coordinates"] == [21, 54]
    shipped = tmp_path / "shipped.json"
    shipped.write_text(shipped_specs()["weather-service"])
    result = json.loads(talaia("ship", "transform", shipped, message).stdout)
    assert {key for key in result if result[key] != weather.RESULT.get(key)} == {"id", "humPercent"}
    message.write_text('{"Timestamp": "01/02/2020"}')
    assert "set this message aside" in talaia("ship", "transform", shipped, message).stderr
    assert "a JOLT spec is a list" in error_of("ship", "transform", message, spec)
