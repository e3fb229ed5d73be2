import io

import pytest

from talaia.formats import FormatError
from talaia.formats.safe_xml import read_xml
from talaia.formats.text import read_text


class Collector:
    def __init__(self):
        self.starts, self.content = [], ""

    def start(self, name, attributes, line):
        self.starts.append((name, attributes, line))

    def text(self, piece):
        self.content += piece

    def end(self, name):
        pass


def parse(data):
    read_xml(io.BytesIO(data), collector := Collector())
    return collector


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_detected_and_survives_chunk_boundaries(encoding, mark):
    data = (mark + "Llívia 🔥\r\n" * 9000).encode(encoding)
    assert "".join(read_text(io.BytesIO(data))) == "Llívia 🔥\n" * 9000


def test_a_code_page_is_never_guessed():
    data = ("Girona\r\n" * 9000 + "Llívia").encode("cp1252")
    with pytest.raises(FormatError, match=r"^line 9001: .*save the file as UTF-8"):
        list(read_text(io.BytesIO(data)))
    assert "".join(read_text(io.BytesIO(data), "cp1252")).endswith("Llívia")
    assert "".join(read_text(io.BytesIO(data), lossy=True)).endswith("Ll\ufffdvia")


@pytest.mark.parametrize(
    "declared, actual",
    [
        ("ISO-8859-7", "iso-8859-7"),
        ("Shift_JIS", "shift_jis"),
        ("UTF-8", "utf-16"),
        ("windows-1252", "utf-8-sig"),
        *[(untrue, "utf-8") for untrue in ("UTF-16", "zlib", "idna", "utf-7", "no-such")],
    ],
)
def test_xml_follows_its_declaration_unless_that_cannot_be_true(declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?><a>Αθηνα &amp; &#233;</a>'
    assert parse(text.encode(actual)).content == "Αθηνα & é"


def test_xml_gives_local_names_and_lines_counted_from_the_top_of_the_file():
    found = parse(b'\n\n<?xml version="1.0"?>\n<x:a>\n<b c="d"/></x:a>')
    assert found.starts == [("a", {}, 4), ("b", {"c": "d"}, 5)]


def test_entities_are_refused(tmp_path):
    (outside := tmp_path / "outside.dtd").write_text('<!ENTITY e "outside">')
    for doctype in (
        '[<!ENTITY e "inside">]',
        f'[<!ENTITY e SYSTEM "{outside.as_uri()}">]',
        f'SYSTEM "{outside.as_uri()}"',
    ):
        with pytest.raises(FormatError, match="entities"):
            parse(f"<!DOCTYPE a {doctype}><a>&e;</a>".encode())


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"<a>" * 1000, "nested more than"),
        (b'<a b="' + b"x" * 2_000_000, "longer than 1 MiB"),
        (b"<a>" + b"".join(b"<n%d/>" % n for n in range(20_000)), "different XML names"),
        (b"<a><b>", "ends too early"),
    ],
    ids=["depth", "tag", "names", "cut short"],
)
def test_xml_limits(data, cause):
    with pytest.raises(FormatError, match=cause):
        parse(data)


def test_xml_text_may_be_longer_than_any_tag():
    text = "x" * 2_000_000
    assert parse(f"<a>{text}<![CDATA[{text}]]></a>".encode()).content == text * 2


def test_an_unfinished_escape_sequence_is_a_format_error():
    with pytest.raises(FormatError, match="not valid 'iso2022_jp'"):
        list(read_text(io.BytesIO(b"<a>\x1b" + b"(" * 12), "iso2022_jp"))
