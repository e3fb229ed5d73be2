"""Every message is translated, and no translation can break a page."""

import re

import pytest

from talaia.console.languages import translations_for
from tests.console.messages import TRANSLATED, in_catalogues, in_source, missing


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return sorted(re.findall(r"%(?:\(\w+\))?.?|[<>]", text))


@pytest.mark.parametrize("language", TRANSLATED)
def test_no_message_is_missing(language):
    assert missing(language) == {}, "Run `python -m tests.console.messages`."


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_translation_is_in_use_and_has_its_placeholders(language):
    used = in_source()
    for message in in_catalogues(language):
        assert (message.context, message.id) in used
        for original, translated in zip(forms(message.id), forms(message.string), strict=True):
            assert translated and not message.fuzzy, original
            assert placeholders(translated) == placeholders(original), original


def test_the_catalogues_compile():
    for language, count, text in (("es", 3, "%(num)s productos"), ("fr", 0, "%(num)s produit")):
        plural = translations_for(language).ngettext("%(num)s product", "%(num)s products", count)
        assert plural == text
    assert translations_for("es").gettext("Sign out") == "Salir"
    assert translations_for("fr").gettext("Audit log") == "Journal d’audit"
