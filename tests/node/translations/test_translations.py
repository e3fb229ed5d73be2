from tests.support.checks import refused
from tests.support.waiting import eventually
from tests.support.workgroups import convene, scenario


async def test_each_unit_finds_and_reads_standard_terms_in_its_own_language(federation, owner):
    french = await federation.add("French", settings={"language": "fr"})
    name = "Girona/Incendi forestal/Estat=Real"
    await owner.api.publish(b"x", name, ["everyone"])

    (found,) = (await french.api.query("Feu de forêt")).products

    assert (found.name, found.local_name) == (name, "Girona/Feu de forêt/Statut=Réel")
    assert (await owner.api.query("Fire")).products[0].local_name is None

    group = await convene(owner, french)
    await owner.api.edit_scenario(group, {"Hazard type": "Incendi forestal", "Casualties": 3})
    await eventually(lambda: scenario(french, group))
    localised = (await french.api.workgroup(group)).localised.values()
    assert {one.label: one.value for one in localised} == {
        "Type d'aléa": "Feu de forêt",
        "Victimes": 3,
    }


async def test_a_user_s_translation_of_a_term_is_shown_and_searched_but_shares_nothing(
    federation, owner, reader
):
    german = await federation.add("German", settings={"language": "de"})
    product = await owner.api.publish(b"x", "Forest fire", ["everyone"])
    await owner.api.set_policy("Forest fire", ["everyone"])
    await federation.catalogue.stop()

    await reader.api.translate_term("feu de foret", "de", "Waldbrand")
    await federation.catalogue.start()

    await eventually(lambda: german.found("Waldbrand"), [product.id])
    assert (await german.api.query("/")).products[0].local_name == "Waldbrand"
    await eventually(owner.api.term_translations)
    await refused(owner.api.publish(b"x", "Waldbrand"), "no_readers")
    await refused(reader.api.translate_term("Actual", "en", "Exercise"), "bad_name")
    await refused(reader.api.translate_term("No such term", "de", "Nein"), "bad_name")

    (added,) = await federation.catalogue.api.term_translations()
    await federation.catalogue.api.remove_term_translation(added)
    await eventually(german.api.term_translations, [])


async def test_another_unit_cannot_change_how_we_read_a_built_in_term(federation, owner):
    french = await federation.add("French", settings={"language": "fr"})
    await owner.api.publish(b"x", "Flood", ["everyone"])

    async def local_name():
        return (await french.api.query("/")).products[0].local_name

    await owner.api.translate_term("Flood", "fr", "Rien de grave")
    await eventually(french.api.term_translations)
    assert await local_name() == "Inondation"
    await french.api.translate_term("Flood", "fr", "Grosse eau")
    assert await local_name() == "Grosse eau"


async def test_a_product_s_translations_are_for_those_who_may_read_it(federation, owner, reader):
    other, outsider = await federation.add("Other", country="FR"), await federation.add("Outsider")
    product = await owner.api.publish(b"v1", "Report", ["country=FR"])
    await refused(reader.api.translate_product(product.id, "fr", "Rapport"), "not_found")
    for node in (reader, other):
        await node.api.fetch(product.id)

    await reader.api.translate_product(product.id, "FR", "Un rapport secret")

    async def seen_by(node):
        return [
            (t.language, t.text, t.unit, t.outdated)
            for t in await node.api.product_translations(product.id)
        ]

    await eventually(lambda: seen_by(owner), [("fr", "Un rapport secret", "Reader", False)])
    assert await seen_by(other) == [("fr", "Un rapport secret", None, False)]
    await refused(seen_by(outsider), "not_found")
    await owner.stop()
    assert await seen_by(other) == [("fr", "Un rapport secret", None, False)]
    await owner.start()

    await owner.api.publish(b"v2", "Report", ["everyone"])
    assert await seen_by(reader) == [("fr", "Un rapport secret", "Reader", True)]
    assert await seen_by(outsider) == []
    await owner.api.withdraw(product.id)
    await refused(seen_by(other), "not_found")


async def test_scenario_text_is_translated_until_it_changes(owner, reader):
    group = await convene(owner, reader)
    await owner.api.edit_scenario(group, {"Post": "Ajuntament"})
    await eventually(lambda: scenario(reader, group))

    await reader.api.translate_field(group, "post", "fr", "Mairie")

    async def in_french():
        return (await owner.api.workgroup(group, language="fr-FR")).localised["Post"].value

    await eventually(in_french, "Mairie")
    shown = await owner.api.edit_scenario(group, {"Post": "Escola"})
    assert (await in_french(), shown.scenario) == ("Escola", {"Post": "Escola"})
    assert [(t.unit, t.outdated) for t in shown.translations["Post"]] == [("Reader", True)]
    await refused(reader.api.translate_field(group, "Missing", "fr", "x"), "not_found")


async def test_units_announce_their_role_names(owner, reader):
    rule = ["Reader/role=Incident commander"]
    assert "role" in (await owner.api.readers(rule)).warnings[0]
    assert (await owner.api.readers(["Reader/role=approver"])).warnings == []

    await reader.api.set_account("someone", "operator", ["Incident Commander"])

    async def announced():
        return {unit.unit: unit.roles for unit in await owner.api.units()}

    await eventually(announced, {"Owner": (), "Reader": ("Incident Commander",)})
    assert (await owner.api.readers(rule)).warnings == []
