"""Subscribers are told when something opens to them, and only then."""

import pytest

from talaia.naming import Term
from tests.catalogue.records import product, put
from tests.wire.callers import refused


async def test_a_subscriber_is_told_once_of_each_version_that_it_may_read(owner, french):
    await owner.publish("Flood/Earlier", "everyone")
    await french.subscribe(["Flood", "Girona"])
    await french.publish("Flood/Its own", "everyone")
    await owner.publish("Floodgate", "everyone")
    await owner.publish("Flood/Forbidden", "discipline=police")
    async with french.events() as stream:
        for _ in range(2):
            await owner.publish("Girona/Flood", "country=FR")
            assert await stream.told() == ["Girona/Flood"]
        await french.ok("DELETE", "/catalogue/sub", {"CD": ["girona", "FLOOD"]})
        await owner.publish("Girona/Flood", "country=FR")
        assert await stream.told() == []


async def test_a_change_of_rules_is_told_only_to_those_whose_access_it_changes(
    owner, french, police
):
    for member in (french, police):
        await member.subscribe("Plan")
    async with french.events() as to_french, police.events() as to_police:
        for revision, (rules, told) in enumerate(
            [
                (["SDIS 66"], (["Plan"], [])),
                (["country=FR"], ([], ["Plan"])),
                (["everyone"], ([], [])),
                (["SDIS 66/role=pilot"], (["Plan"], [])),
                (["everyone"], (["Plan"], ["Plan"])),
            ],
            start=1,
        ):
            await put(owner, [product(owner, "Plan", revision=revision, rules=rules)])
            assert (await to_french.told(), await to_police.told()) == told


async def test_new_attributes_bring_only_what_they_open(federation, owner, police):
    await owner.publish("Plan/Known", "country=FR")
    await owner.publish("Plan/Opened", "discipline=fire")
    await owner.publish("Plan/Closed", "discipline=police")
    await owner.publish("Not subscribed", "discipline=fire")
    await police.subscribe("Plan")
    async with police.events() as stream:
        for told in (["Plan/Opened"], []):
            attributes = {"country": ["FR"], "discipline": ["fire"]}
            await federation.catalogue.api.amend(police.unit, attributes)
            assert await stream.told() == told
    assert await police.found("Plan") == ["Plan/Opened", "Plan/Known"]


async def test_a_waiting_notice_is_dropped_when_access_ends(owner, french):
    await french.subscribe("/")
    for name in ("Closed", "Withdrawn", "Kept"):
        await owner.publish(name, "everyone")
    await owner.publish("Closed")
    await owner.withdraw("Withdrawn")
    async with french.events() as stream:
        assert await stream.told() == ["Kept"]


@pytest.mark.parametrize("crash", [False, True])
async def test_a_new_term_brings_only_what_it_makes_match(federation, owner, french, crash):
    catalogue = federation.catalogue
    await catalogue.api.add_terms([Term("Empordà"), Term("Roses", broader=("Empordà",))])
    await owner.publish("Roses/Plan", "everyone")
    await owner.publish("Llançà/Plan", "everyone")
    await owner.publish("Llançà/Secret")
    await french.subscribe("Empordà")

    await catalogue.api.add_terms([Term("Llançà", broader=("Empordà",))])
    if crash:
        # As if it had died after storing the term and before storing the notices.
        await catalogue.stop()
        [(last,)] = catalogue.sql("SELECT max(number) FROM changes")
        catalogue.sql(
            "DELETE FROM events WHERE kind = 'publication'",
            f"UPDATE state SET value = '{last - 1}' WHERE name = 'followed'",
        )
        await catalogue.start()
        await french.subscribe("Empordà")

    async with french.events() as stream:
        assert await stream.told() == ["Llançà/Plan"]
    assert await french.found("Empordà") == ["Llançà/Plan", "Roses/Plan"]


async def test_an_alias_and_a_type_apply_to_what_is_published(federation, owner):
    first = await owner.publish("Pont trencat/Load limit=heavy")
    await owner.subscribe("Load limit=heavy")
    terms = [Term("Broken bridge", aliases=("Pont trencat",)), Term("Load limit", type="number")]
    await federation.catalogue.api.add_terms(terms)
    await federation.catalogue.restart()

    assert await owner.found("Broken bridge") == [first["CD"]]
    reply = await owner.send("POST", "/catalogue/pub", {"CD": "Load limit=heavy"})
    assert reply.refusal == (400, "bad_name")
    await owner.withdraw("Broken bridge/Load limit=heavy")
    await owner.ok("DELETE", "/catalogue/sub", {"CD": "Load limit=heavy"})
    assert await owner.found() == []


async def test_names_that_an_alias_has_made_one_go_on_as_the_one_in_force(federation, owner):
    kept = await owner.publish("Pont trencat")
    await owner.publish("Broken bridge")
    await owner.withdraw("Broken bridge")
    await federation.catalogue.api.add_terms([Term("Broken bridge", aliases=("Pont trencat",))])
    assert (await owner.publish("Broken bridge"))["id"] == kept["id"]


async def test_terms_that_clash_with_a_unit_or_each_other_change_nothing(federation, french):
    api = federation.catalogue.api
    await api.invite("Ferry 1")
    for term in (
        Term("sdis 66"),
        Term("Brigade", aliases=("SDIS 66",)),
        Term("Brigade", children=("SDIS 66",)),
        Term("Ferry 1"),
        Term("Brigade", broader=("Unheard of",)),
        Term("Brigade", aliases=("Flood",)),
    ):
        with refused("bad_name"):
            await api.add_terms([Term("Harmless"), term])
    assert await api.terms() == []
