from itertools import product

import msgspec
import pytest
from msgspec.structs import replace

from talaia.formats import FormatError, cap
from talaia.formats.cap.phrases import phrases_for
from tests.formats.cap.samples import DOCUMENT, SENT, alert, assert_valid, draft

HEADLINES = {
    "en": "Forest fire warning: La Jonquera",
    "es": "Aviso de incendio forestal: La Jonquera",
    "ca": "Avís d'incendi forestal: La Jonquera",
    "fr": "Alerte feu de forêt\u00a0: La Jonquera",
    "it": "Allerta per incendio boschivo: La Jonquera",
    "el": "Προειδοποίηση για δασική πυρκαγιά: La Jonquera",
}
GERMAN = {"language": "de-DE", "headline": "Waldbrand", "content": "Gebiet verlassen."}


def test_a_receiver_composes_its_own_language_from_the_cap_alone():
    data = cap.write_alert(alert(languages=["ca"]))
    assert_valid(data)
    received = cap.read_alert(data).alert
    assert {each: cap.info_for(received, each).headline for each in cap.LANGUAGES} == HEADLINES
    assert cap.free_text(received) == []


def test_a_whole_message_reads_well():
    text = cap.compose(alert(), "ca-ES")
    assert text.description == (
        "Les autoritats confirmen un incendi forestal. El perill per a les persones i els béns "
        "és greu. Zona: La Jonquera. Inici: 1 d'agost de 2026, 16:30 (UTC+02:00). "
        "Fi de validesa: 2 d'agost de 2026, 08:00 (UTC+02:00)."
    )
    assert text.instruction.startswith("Actueu ara. Abandoneu la zona amb calma")
    assert "1er août 2026" in cap.compose(alert(), "fr").description


@pytest.mark.parametrize("language", cap.LANGUAGES[1:])
def test_each_library_has_every_phrase_in_its_own_words(language):
    english, other = (msgspec.to_builtins(phrases_for(each)) for each in ("en", language))
    assert len(other["months"]) == 12
    assert other["events"].keys() == cap.events().keys()
    for name, table in english.items():
        if isinstance(table, dict):
            assert other[name].keys() == table.keys()
            assert len({str(phrase) for phrase in other[name].values()}) == len(table)
            assert all(other[name][key] != table[key] or table[key] == "TEST" for key in table)


def test_every_event_and_kind_of_message_has_its_own_words():
    first = alert()
    drafts = [
        draft(),
        cap.update(first, "B"),
        cap.cancellation([first], "B"),
        cap.all_clear([first], "B"),
    ]
    messages = [cap.preview(replace(d, event=e), SENT) for d, e in product(drafts, cap.events())]
    infos = [info for message in messages for info in message.info]
    assert len({(info.language, info.headline) for info in infos}) == len(infos)
    assert not any("{" in info.description + info.instruction for info in infos)
    assert len({event.number for event in cap.events().values()}) == len(cap.events())


@pytest.mark.parametrize("status", ["Exercise", "Test", "System", "Draft"])
def test_what_is_not_real_says_so_first_in_every_part(status):
    infos = alert(status=status, language=GERMAN).info
    assert len(infos) == 7
    for info in infos:
        phrases = phrases_for(info.language)
        assert info.headline.startswith(phrases.mark[status])
        assert info.description.startswith(phrases.notice[status])
        assert not info.instruction or info.instruction.startswith(phrases.notice[status])


def test_a_cancellation_no_longer_tells_people_to_leave():
    first = alert(instruction="Go to the sports hall.")
    ended = cap.build_alert(cap.cancellation([first], "GI-43"), SENT)
    assert cap.compose(ended, "en")[2:] == (
        "Forest fire warning cancelled: La Jonquera",
        "The forest fire warning has been cancelled. Area: La Jonquera.",
        "Disregard the earlier message.",
    )
    assert ended.info[0].response_type == []


def test_free_text_is_quoted_in_every_language_and_flagged():
    built = alert(event="Escaped {bull}", severity="Level 2", instruction="Use the N-II.")
    received = cap.read_alert(cap.write_alert(built)).alert
    assert cap.free_text(received) == ["event", "severity", "instruction"]
    text = cap.compose(received, "es")
    assert text.headline == "Aviso de emergencia (Escaped {bull}): La Jonquera"
    assert "Gravedad: Level 2." in text.description
    assert text.instruction.endswith("Use the N-II.")


def test_no_action_is_not_said_beside_an_instruction():
    assert cap.compose(alert(responseType="None"), "en").instruction == "No action is needed."
    both = alert(responseType="None", instruction="Boil water.")
    assert cap.compose(both, "en").instruction == "Boil water."


def test_an_operators_own_text_replaces_the_composed_one():
    built = alert(language={**GERMAN, "language": "fr", "headline": "Feu"})
    assert len(built.info) == 6
    assert cap.info_for(built, "fr-CA").headline == "Feu"
    assert cap.free_text(built) == ["language"]


def test_a_long_list_of_places_is_cut_only_in_the_headline():
    places = "Sant Feliu de Guíxols i " * 9 + "Roses"
    text = cap.compose(alert(area={"circleDesc": places, "circle": "42,3 9"}), "en")
    assert len(text.headline) <= 160
    assert places in text.description


def test_the_best_block_of_a_foreign_alert():
    foreign = cap.read_alert(DOCUMENT.encode()).alert
    tags = ["de", None, "fr-CA", "fr-FR", "fr-FR"]
    many = replace(foreign, info=[replace(foreign.info[0], language=tag) for tag in tags])
    assert [info.language for info in cap.infos_for(many, "FR_fr")] == ["fr-FR", "fr-FR"]
    assert cap.info_for(many, "it", "fr").language == "fr-CA"
    assert cap.info_for(many, "it").language is None
    assert cap.info_for(foreign, "it").language == "ca-ES"
    assert cap.free_text(foreign) == ["event"]
    with pytest.raises(FormatError, match="no coded fields"):
        cap.compose(foreign, "it")
