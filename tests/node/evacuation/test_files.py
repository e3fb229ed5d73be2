"""Manifests and plans as people save them."""

import io
import json
import zipfile

import pytest
from openpyxl import Workbook

from talaia.formats.errors import FormatError
from talaia.formats.tables import write_csv
from talaia.node.evacuation.manifest import read_manifest
from talaia.node.evacuation.plan import read_plan
from tests.node.evacuation.support import HALL, plan_json, plan_of

HEADER = "id,name,type,language,zone,medical,mobility,pregnancy\n"
CLEAN = (
    HEADER + "1,Inès Müller,passenger,fr,cabin,none,none,none\n"
    "2,Ann Lee,passenger,en,hall,,unable_to_walk,\n"
    "3,Bo Ek,crew,it,far,,,normal\n"
)
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def read(content, encoding=None, plan=None):
    content = content.encode() if isinstance(content, str) else content
    return read_manifest(content, plan or plan_of(), encoding)


def workbook(*sheets, change=lambda sheet: None):
    book = Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in row])
        change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title": 'MV "Talaia, 5 May\n\n,,,\n' + CLEAN.replace("\n2", "\n,,,,,,,\n\n2"),
    "case": HEADER.upper() + CLEAN[len(HEADER) :].replace("unable_to_walk", "Unable to walk"),
    "spaces": CLEAN.replace(",", " , "),
    "page breaks": CLEAN.replace("\n3", f"\n{HEADER}3"),
    "languages": CLEAN.replace(",fr,", ",French,").replace(",en,", ",en-GB,"),
    "workbook": workbook([["Manifest"], [], *ROWS]),
    "two sheets": workbook(ROWS[:3], [ROWS[0], ROWS[3]]),
    "topic": "personalID,name,surname,crew,preferredLanguage,geofence,medicalCondition,"
    "mobilityIssues,pregnancyData,email\n1,Inès,Müller,false,['fr'],cabin,none,none,none,a\n"
    "2,Ann,Lee,false,EN,hall,none,unable_to_walk,none,b\n3,Bo,Ek,true,it,far,,,normal,c\n",
}


@pytest.mark.parametrize("how", SAVED)
def test_a_manifest_reads_the_same_however_it_was_saved(how):
    assert read(SAVED[how]) == read(CLEAN)
    assert [(p.id, p.crew, p.mobility) for p in read(CLEAN).people] == [
        ("1", False, ()),
        ("2", False, ("unable_to_walk",)),
        ("3", True, ()),
    ]


@pytest.mark.parametrize("name, encoding", [("Inès Müller", "cp1252"), ("Ελένη Γλάρου", "cp1253")])
def test_a_code_page_is_never_guessed_in_silence(name, encoding):
    content = CLEAN.replace("Inès Müller", name).encode(encoding)
    guessed = read(content)
    assert guessed.people[0].name == name
    assert guessed.warnings[0].startswith(
        f"Line 2 is not valid UTF-8. The file was read as {encoding}"
    )
    assert read(content, encoding).warnings == []


@pytest.mark.parametrize(
    "row, warning",
    [
        ("9,X,passenger,en,cabin,wheelchair,,", "'wheelchair' is not recognised"),
        ("9,X,passenger,en,cabin,,+,", "'+' is not recognised"),
        ("9,X,passenger,en,moon,,,", "no zone 'moon'"),
        ("9,X,passenger,en,,,,", "there is no zone"),
        (",X,passenger,en,cabin,,,", "there is no ID"),
        ("9,X,stowaway,en,cabin,,,", "taken for a passenger"),
        ("9,X,passenger,ja,cabin,,,", "they get English"),
        ("9,X,passenger,en,cabin", "ends early"),
    ],
)
def test_a_doubtful_row_is_kept_and_named(row, warning):
    manifest = read(CLEAN + row)
    assert len(manifest.people) == 4 and not manifest.people[3].crew
    [said] = manifest.warnings
    assert said.startswith("Line 5") and warning in said


def test_one_damaged_byte_spoils_one_name():
    manifest = read(CLEAN.encode().replace(b"Ann", b"A\xffn"))
    assert [each.name for each in manifest.people[:2]] == ["Inès Müller", "A\ufffdn Lee"]
    assert "Line 3" in manifest.warnings[0]


def test_what_is_not_read_is_named():
    assert len(read(CLEAN + "-----,---").people) == 3
    assert "total" in read(CLEAN + "Total,3").warnings[0]
    assert "above the header" in read("9,X,passenger,en,cabin,,,\n" + CLEAN).warnings[0]
    assert "has no header" in read(workbook(ROWS, [["9", "X", "crew"]])).warnings[0]


@pytest.mark.parametrize(
    "content, error",
    [
        (CLEAN + "2,Other,passenger,en,hall,,,", "line 5: the id '2' is also on line 3"),
        (CLEAN.replace("Ann Lee", '"Ann Lee'), "line 3: a quotation mark"),
        (CLEAN.replace("Ann", '"Ann').replace("Bo Ek", 'Bo Ek"'), "line 3: a quotation mark"),
        (CLEAN.replace("Bo Ek", "Ek, Bo"), "line 4: the row has more cells"),
        (CLEAN.replace("mobility", "mobilty"), "line 1: there is no column mobility"),
        (CLEAN.replace("pregnancy", "medical"), "line 1: two columns"),
        (CLEAN.replace("\n1", "\né").encode("cp1252"), "line 2: the ID"),
        (workbook([ROWS[0], [*ROWS[1][:6], "=A1"]]), "line 2: the formula in G2"),
        (workbook(ROWS)[:900], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0 and so on", "old .xls"),
        (CLEAN[len(HEADER) :], "there is no header"),
        (HEADER, "1 to 100,000 people"),
        (b"", "there is no header"),
    ],
    ids=lambda value: value if len(value) < 45 and isinstance(value, str) else "",
)
def test_what_could_lose_or_change_a_person_is_refused(content, error):
    with pytest.raises(FormatError) as caught:
        read(content)
    assert error in str(caught.value)


def test_a_workbook_reads_as_its_author_sees_it():
    def change(sheet):
        sheet.merge_cells("G3:G4")
        sheet["A2"].number_format = "0000"
        sheet.row_dimensions[3].hidden = True

    people = read(workbook(ROWS, change=change)).people
    assert [p.id for p in people] == ["0001", "2", "3"]
    assert people[2].mobility == ("unable_to_walk",)


def test_a_workbook_with_entities_is_refused():
    content = io.BytesIO(workbook(ROWS))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(FormatError, match="entities"):
        read(content.getvalue())


def test_written_text_is_never_a_formula():
    assert write_csv([["=1+1", "a,b"]]).decode("utf-8-sig") == '\'=1+1,"a,b"\r\n'


def test_a_plan_reads_the_same_however_it_was_saved():
    text = plan_json(HALL, "AB", A=5).decode()
    loose = text.replace('"metres": 5', '"Metres": "5,0"').replace("true", '"TRUE"')
    assert read_plan(loose.encode("utf-16")).source == read_plan(text.encode()).source


@pytest.mark.parametrize(
    "old, new, error",
    [
        ('"to": "hall"', '"to": "hal"', "Did you mean 'hall'"),
        ('"capacity"', '"capacty"', "did you mean 'capacity'"),
        ('"capacity": 5', '"capacity": "1,000"', "ambiguous"),
        ('"metres": 5', '"metres": -5', "negative"),
        ('"metres": 5', '"metres": NaN', "as a number"),
        ('"id": "far"', '"id": "near"', "two zones"),
        ("true", "false", "no muster station"),
        ('"links"', '\n\n"links",', "line 3"),
    ],
)
def test_a_faulty_plan_is_refused_with_its_cause(old, new, error):
    with pytest.raises(FormatError, match=error):
        read_plan(plan_json(HALL, "AB", A=5).decode().replace(old, new).encode())


def test_zone_ids_may_be_numbers():
    zones = [{"id": id, "deck": 1, "x": 0, "y": 0, "muster": id == 2} for id in (1.1, 2)]
    links = [{"from": 1.1, "to": 2, "metres": 0}]
    plan = read_plan(json.dumps({"zones": zones, "links": links}).encode())
    assert (plan.find("1,1"), plan.neighbours["2"]) == ("1.1", {"1.1": 0})


def test_the_zone_1_10_is_not_the_zone_1_1_in_a_plan_either():
    text = plan_json("1.1>5>1.10>5>A", "A").decode()
    numbers = text.replace('"1.10"', "1.10").replace('"1.1"', "1.1")
    assert read_plan(numbers.encode()).source == read_plan(text.encode()).source


NUMBERED = plan_of("1.1>5>1.10>5>2.10>5>007>5>A")


def sheet_with_zone(value, shown_as="General"):
    def change(sheet):
        sheet["E2"], sheet["E2"].number_format = value, shown_as

    return workbook(ROWS[:2], change=change)


@pytest.mark.parametrize(
    "content, zone, warning",
    [
        (sheet_with_zone(1.1, "0.00"), "1.10", None),
        (sheet_with_zone("1.1"), "1.1", None),
        (sheet_with_zone(2.1), "2.10", "is taken for '2.10'"),
        (sheet_with_zone(7), "007", "is taken for '007'"),
        (HEADER + "1,A,,en,1.10,,,", "1.10", None),
        (HEADER + "1,A,,en,1.1,,,\n2,B,,en,1.10,,,", "1.1", None),
        (HEADER + "1,A,,en,1.1,,,", "1.1", "check that it was not '1.10'"),
    ],
    ids=range(7),
)
def test_a_zone_survives_being_taken_for_a_number(content, zone, warning):
    manifest = read(content, plan=NUMBERED)
    assert manifest.people[0].zone == zone
    assert [warning in said for said in manifest.warnings] == [True] * bool(warning)


def test_a_number_that_may_be_either_of_two_zones_is_refused():
    with pytest.raises(FormatError, match=r"line 2: .* '1.1' or '1.10'"):
        read(sheet_with_zone(1.1), plan=NUMBERED)


def test_the_crew_may_have_their_own_columns_further_down():
    manifest = read(CLEAN + "\nCREW\nname,id,type,zone,pregnancy,mobility,medical,duty\n"
                    "Al,4,crew,hall,,,stretcher,nurse")  # fmt: skip
    last = manifest.people[-1]
    assert (len(manifest.people), last.id, last.medical) == (4, "4", ("stretcher",))


def test_a_family_may_share_a_ticket_and_have_no_bracelets():
    manifest = read("ticketNumber,name,zone,braceletId\nT1,Ann,hall,none\nT1,Bo,hall,none")
    assert len({each.id for each in manifest.people}) == 2
    assert {each.bracelet for each in manifest.people} == {""}
    with pytest.raises(FormatError, match="the bracelet 'b1' is also on line 2"):
        read("id,name,zone,bracelet\n1,Ann,hall,B1\n2,Bo,hall,b1")


def test_columns_that_mean_the_same_complete_each_other():
    [ann] = read(
        "id,name,surname,locationInfo.geofence.gfId,cabin,location,medical,medicalCondition,"
        "preferredLanguage[0],preferredLanguage[1],emergencyContact.surname,mobility,pregnancy\n"
        "1,Ann Lee,Lee,hall,12,aft,none,stretcher,de,fr,Ek,,"
    ).people
    assert (ann.name, ann.zone, ann.language) == ("Ann Lee", "hall", "fr")
    assert ann.medical == ("stretcher",)
    with pytest.raises(FormatError, match="line 2: the row names two zones"):
        read("id,zone,geofence\n1,hall,far")


def test_a_cell_under_no_heading_is_not_passed_over():
    assert "'wheelchair'" in read(workbook([ROWS[0], [*ROWS[1], "wheelchair"]])).warnings[0]
    with pytest.raises(FormatError, match="no column pregnancy"):
        read(workbook([ROWS[0][:-1], [*ROWS[1][:-1], "complicated"]]))


def test_someone_listed_as_both_crew_and_passenger_is_guided_as_a_passenger():
    manifest = read("id,zone,type,crew\n1,hall,passenger,true")
    assert not manifest.people[0].crew and "both" in manifest.warnings[-1]
