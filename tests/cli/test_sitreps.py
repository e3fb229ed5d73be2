import json

from tests.cli.support import error_of, talaia, wait_for
from tests.formats.edxl.samples import CASUALTIES, enveloped


def test_a_report_goes_from_a_workgroup_to_another_unit_and_onto_paper(owner, reader, tmp_path):
    envelope, pdf = tmp_path / "envelope.xml", tmp_path / "report.pdf"
    group = owner.json("workgroup", "create", "Landslide/Exercise")["id"]
    options = ("--to", "country=FR", "--circle", "42.4,2.9 3", "--title", "Esllavissada")
    report = owner.json("sitrep", "create", "--workgroup", group, *options, "--hours=2")["id"]
    assert "EXERCISE" in owner.text("sitrep", "send", report)

    wait_for(lambda: "Esllavissada" in reader.text("sitrep", "list"))
    reader.run("sitrep", "ack", report)
    wait_for(lambda: "admin (acknowledged)" in owner.text("sitrep", "distribution", report))
    reader.run("sitrep", "pdf", report, "-o", pdf)
    assert pdf.read_bytes().startswith(b"%PDF")

    reader.run("sitrep", "export", report, "-o", envelope)
    owner.run("sitrep", "remove", report)
    assert owner.json("sitrep", "import", envelope)["title"] == "Esllavissada"
    assert "Give one of" in owner.error("sitrep", "pdf", "-o", pdf)
    assert "Give one of" in owner.error(
        "sitrep", "create", "--workgroup", group, "--file", envelope
    )


def test_an_envelope_is_read_without_a_home(tmp_path):
    file, nowhere = tmp_path / "envelope.xml", {"TALAIA_HOME": str(tmp_path / "none")}
    file.write_bytes(enveloped(CASUALTIES, CASUALTIES))

    read = json.loads(talaia("edxl", "read", file, "--json", env=nowhere).stdout)
    assert (read["distributionID"], read["senderID"], len(read["contents"])) == (
        "d-1",
        "bombers",
        2,
    )
    assert "Content 2:" in talaia("edxl", "read", file, env=nowhere).stdout
    for content, cause in ((CASUALTIES, "sitrep import"), (enveloped()[:-30], "line")):
        file.write_bytes(content)
        assert cause in error_of("edxl", "read", file, env=nowhere)
