"""Each reader takes what is at its limit, refuses one more, and refuses far more as cheaply."""

import io
import zipfile
import zlib

import pytest

from talaia.acl.errors import BadRule, BadUnit
from talaia.formats import kmz
from talaia.formats.errors import FormatError
from talaia.naming import NamingError
from talaia.node.sitreps import documents
from talaia.wire.errors import Refusal
from tests.formats.areas import files
from tests.formats.cap.samples import alert, read_changed
from tests.hard_use.edges import cost_of, figure, lowered
from tests.hard_use.effort import patient
from tests.hard_use.reader_limits import LIMITS, as_json, box_of, numbered, xs
from tests.support.checks import noise

REFUSALS = (FormatError, NamingError, BadRule, BadUnit, Refusal)
pytestmark = patient


@pytest.mark.parametrize("what", LIMITS)
def test_the_limit_lies_where_it_is_said_to(what, monkeypatch):
    limit = LIMITS[what]
    # An archive is larger than what it stores, so the real figure cannot be met exactly.
    most = lowered(monkeypatch, limit.constant, limit.low, even_when_long=what == "areas unpacked")
    limit.read(limit.make(most))
    over = limit.make(most + 1)
    with pytest.raises(REFUSALS) as refusal:
        limit.read(over)
    spellings = (f"{most}", f"{most:,}", f"{most >> 20} MiB", f"{most >> 10} KiB")
    assert any(each in str(refusal.value) for each in spellings), "The refusal must name it."


@pytest.mark.parametrize("what", [what for what in LIMITS if not LIMITS[what].after_parsing])
def test_far_too_much_costs_no_more_than_what_is_allowed(what, monkeypatch):
    limit = LIMITS[what]
    most = lowered(monkeypatch, limit.constant, limit.low, even_when_long=True)
    allowed, excessive = limit.make(most), limit.make(10 * most)

    def refused():
        with pytest.raises(REFUSALS):
            limit.read(excessive)

    limit.read(allowed)
    refused()
    taking, refusing = cost_of(lambda: limit.read(allowed)), cost_of(refused)
    assert refusing.calls <= 2 * taking.calls + 500
    # It may make a passing copy of what it was given.
    assert refusing.peak_bytes <= 2 * taking.peak_bytes + 3 * len(repr(excessive)) + 2**18


def test_an_archive_is_judged_by_its_directory_before_anything_is_unpacked():
    free, times = kmz.ALWAYS_UNPACKED_BYTES, kmz.MAX_EXPANSION
    for packed, most in ((1, free), (2**20, times * 2**20), (2**30, kmz.MAX_UNPACKED_BYTES)):
        entry = zipfile.ZipInfo("a")
        entry.compress_size, entry.file_size = packed, most
        kmz.check_sizes([entry], packed)
        entry.file_size += 1
        with pytest.raises(FormatError, match=f"{most >> 20} MiB"):
            kmz.check_sizes([entry], packed)


def test_the_files_of_an_archive(monkeypatch):
    def archive(count):
        # With a name of this length, an entry of the directory has 100 bytes.
        return io.BytesIO(files.zipped({f"{n:054}": b"" for n in range(count)}, zipfile.ZIP_STORED))

    most = lowered(monkeypatch, "formats.kmz.MAX_DIRECTORY_BYTES", 70_000) // 100
    assert len(kmz.open_archive(archive(most)).namelist()) == most
    with pytest.raises(FormatError, match="too many files"):
        kmz.open_archive(archive(most + 1))


def test_one_value_in_a_footprints_file():
    def point(size):
        return as_json({"type": "Point", "note": xs(size), "coordinates": [1, 2]})

    most = figure("formats.json_events.MAX_VALUE_BYTES")
    assert box_of(point(most)) == (1, 2, 1, 2)
    # It is measured a block of the file at a time.
    with pytest.raises(FormatError, match=f"{most >> 20} MiB"):
        box_of(point(most + 2**19))


def test_a_packed_report_must_fit_a_message():
    most = documents.MAX_PACKED_BYTES
    fitting = noise(most - (len(zlib.compress(noise(most))) - most))
    assert len(documents.packed(fitting)) == most
    with pytest.raises(Refusal, match=f"{most:,}"):
        documents.packed(fitting + b"\xa7")


def test_what_is_cut_short_instead_of_refused():
    def warnings(count):
        return read_changed("<info>", numbered("<odd#/>", count) + "<info>").warnings

    def headline(place):
        area = {"circleDesc": xs(place), "circle": "42,2 5"}
        return alert(languages=["en-GB"], area=area).info[0].headline

    most = figure("formats.cap.reading.MAX_WARNINGS")
    assert [len(warnings(most)), len(warnings(most + 7))] == [most, most + 1]
    assert "7 more" in warnings(most + 7)[-1]
    most = figure("formats.cap.composition.MAX_HEADLINE_CHARS")
    room = most - len(headline(1)) + 1
    assert [(len(h), h[-1]) for h in map(headline, (room, room + 1))] == [(most, "x"), (most, "…")]
