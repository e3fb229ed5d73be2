"""The messages in the console's source. Run as a module, it prints those not yet translated."""

import json
from pathlib import Path

from babel.messages import pofile
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir

from talaia.console.languages import LANGUAGES, LOCALES

TRANSLATED = [language for language in LANGUAGES if language != "en"]
_METHODS = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]


def in_source():
    """The file of each message, by its context and its text or pair of texts."""
    found = extract_from_dir(
        LOCALES.parent, _METHODS, {"**.html": {"silent": "false"}}, DEFAULT_KEYWORDS
    )
    return {(context, message): file for file, _, message, _, context in found}


def in_catalogues(language):
    for path in sorted(Path(LOCALES, language).glob("*.po")):
        with path.open("rb") as file:
            yield from (
                message for message in pofile.read_po(file, abort_invalid=True) if message.id
            )


def missing(language):
    known = {(message.context, message.id) for message in in_catalogues(language)}
    return {key: file for key, file in in_source().items() if key not in known}


def _entry(context, message):
    def line(keyword, text=""):
        return f"{keyword} {json.dumps(text, ensure_ascii=False)}\n"

    start = line("msgctxt", context) if context else ""
    if isinstance(message, str):
        return start + line("msgid", message) + line("msgstr")
    ids = line("msgid", message[0]) + line("msgid_plural", message[1])
    return start + ids + line("msgstr[0]") + line("msgstr[1]")


if __name__ == "__main__":
    for language in TRANSLATED:
        for (context, message), file in missing(language).items():
            print(f"# {language}: {file}\n{_entry(context, message)}")
