import pytest

from talaia.formats import FormatError, xml_tree
from talaia.formats.xml_tree import line_of, parse_xml, xml_text


def test_lines_are_those_of_the_file_whatever_stands_above_the_root():
    text = '\n\n<?xml version="1.0"\n encoding="latin-1"?>\r\n<a>\r<b>é</b></a>'
    (child,) = parse_xml(text.encode("latin-1"))
    assert (line_of(child), child.text) == (6, "é")


@pytest.mark.parametrize(
    "data, message",
    [
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "entities"),
        (b"<a>" * 300, "nested"),
        (b"<a>\n<x:b/></a>", "line 2: .* prefix x"),
        (b"<a>" + b"<b/>" * 400 + b"</a>", "more than 350 elements"),
        (b"<a>" + b" " * 2**20 + b"</a>", "larger than 1 MiB"),
    ],
    ids=range(5),
)
def test_guards_refuse_with_a_cause(data, message, monkeypatch):
    monkeypatch.setattr(xml_tree, "MAX_ELEMENTS", 350)
    monkeypatch.setattr(xml_tree, "MAX_DOCUMENT_BYTES", 2**20)
    with pytest.raises(FormatError, match=message):
        parse_xml(data)


def test_text_loses_only_what_xml_cannot_hold():
    assert xml_text("a\x00\ud800\uffff<\t🔥\x0cb") == "a<\t🔥\nb"
