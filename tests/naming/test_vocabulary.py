import pytest

from talaia.naming import Name, NamingError, Pattern, Term, Vocabulary

BUILTIN = Vocabulary.builtin()

WHOLE_TREES = {
    "general": "Local Unit ID/Access Rules/Language/Area/Country/State/Region/HEIMDALL Product/"
    "Impact assessment/EO data/Simulation/Impact summary/Scenario/Timestamp/hh/mm/ss/Date/Year/"
    "Month/Day/Hazard Type/Forest fire/Flood/Flash flood/Terrain movement/Landslide",
    "impact assessment": "Impact Assessment/Hazard Type/Mode/Simulation based/Simulation/"
    "IA Product Type/Human/Economic/Physical/Hazard level/EO based/EO Data/Timestamp/"
    "IA Product Type/Human/Impact assessment on population/Physical/Building impact assessment/"
    "Road network impact assessment/Impact assessment on land cover/Date",
    "impact summary": "Impact Summary/Impact Assessment/Date/Summary Products/"
    "Total human population/Total economic values/Total physical numbers/"
    "Total mean damage in percentage/Total max damage in percentage/Total min damage in percentage/"
    "List of total quantities of damaged assets/Number of Buildings/Kilometres of roads/"
    "Hectares of LULC/List of damaged asset types/Buildings/Residential/Service Infrastructure/"
    "Non-residential/Roads/Primary/Secondary/LULC/Grassland/Maximum hazard level/Maximum risk",
    "earth observation": "EO Data/Hazard Type/Sensor Name/Sentinel-1/Sentinel-2/TerraSAR-X/Modis/"
    "Pléiades/SPOT-6/SPOT-7/Tiles/Product Type/flood extent/reference water extent/burned area/"
    "landslide extent/landslide activity/fire severity/fire hot spots/Date/Timestamp",
    "sensor data": "Sensor Data/Sensor Type/Geotechnical sensor/Sensor Product/"
    "Geotechnical sensor data/Station/Sensor name/Date/Timestamp/Type of geotechnical sensor/"
    "Battery level sensor/Thermistor/Extensometer/Crackmeter/Anemometer/Rain gauge/Piezometer/"
    "Geotechnical report/Date/Timestamp/Deformation Map/Format/CSV/JPEG/Shape file/Type/"
    "Accumulated/Instantaneous/Time/Closest place/Drone System/Sensor Product/Pictures/Type/"
    "Thermal/visual/Hotspot/Time/Drone/Drone ID/Date/Timestamp",
    "simulation": "Simulation/Hazard Type/Forest Fire/Simulation mode/Fire spread mode/"
    "Simulation product/arrivaltime/simflamlength/simros/firepaths/supression/simflameintensity/"
    "Fire Perimeter/Input parameters/Time and date of simulation start/Number of hours/"
    "Simulation description/ExtentCols/ExtentRows/Moisture type/Weather type/"
    "Temperature in degree Celsius/Air moisture in percentage/Shadow in percentage/"
    "Wind speed in km%2Fh/Wind direction in degree/Landslide/Simulation mode/Susceptibility/"
    "Simulation product/Susceptibility simulation/Input parameters/Type of landslide/Rock falls/"
    "Size/Small/Medium/Large/Precision/High/Medium/Landslide/Size/Small/Medium/Big/Very big/"
    "Type of soil/Gravel/Sand/Silt/Clay/Soil humidity/Dry/Low/Medium/Wet/Debris flow/Size/"
    "Small-medium/Large/Precision/High/Medium/Type of material/Coarse/Coarse and fine/Fine/"
    "Rainfall/Simulation product/Susceptibility simulation/Input parameters/Name of event/Day/"
    "Timestamp/Complete/Flood/Simulation mode/Real time simplified/Simulation product/"
    "Real time flood extension/Real time water depth/Dynamic of flooding/Input parameters/"
    "Peak discharge value/Peak discharge timing/Flood duration/Possible interaction with sea/"
    "Complete 2D hydraulic/Simulation product/flood extension/water depth/water velocity/"
    "dynamic of flooding/Input parameters/Simulation ID/Scenario",
    "scenario": "Scenario/Hazard Type/Status/Unknown/Actual/Exercise/Urgency/Unknown/Immediate/"
    "Future/Past/NoAppropriateDefault/Casualties/Conditions/Progr/Verified/Temperature/Dewpoint/"
    "Humidity/Rainfallfor/Windspeed/Accrainfall24h/Windgust/Datetime/Winddirection/Date/"
    "Scenario ID",
}


@pytest.mark.parametrize("tree", WHOLE_TREES)
def test_a_whole_tree_is_a_name_that_each_of_its_terms_finds(tree):
    text = WHOLE_TREES[tree]
    name = Name.parse(text, owner="Bombers")
    assert Pattern.parse(text).matches(name)
    for element in text.split("/"):
        assert BUILTIN.knows(element.replace("%2F", "/")), element
        assert Pattern.parse(element).matches(name), element


@pytest.mark.parametrize(
    ("abbreviation", "spellings"),
    [
        ("S1", "Sentinel-1"),
        ("S2", "Sentinel-2"),
        ("TSX", "TerraSAR-X"),
        ("FE", "flood extent, flood delineation"),
        ("RWE", "reference water extent"),
        ("BA", "burned area, burnt area, burn scar"),
        ("LE", "landslide extent, landslide delineation"),
        ("LA", "landslide activity"),
        ("FS", "fire severity"),
        ("FHS", "fire hot spots"),
        ("simros", "Rate of spread of the fire"),
    ],
)
def test_abbreviations(abbreviation, spellings):
    keys = {Name.parse(spelling).key for spelling in spellings.split(",")}
    assert keys == {Name.parse(abbreviation).key}


def test_ordinary_words_are_free_to_be_unit_ids():
    words = "Police Ferry Bombers Alpha A B France Catalonia Spain Girona EO UK ca Test Data Ship"
    assert [word for word in words.split() if BUILTIN.knows(word)] == []
    assert all(map(BUILTIN.knows, ["FLOOD", "s2", "Séisme", "es-ES", "Unit"]))


def test_hazards_statuses_and_products_are_in_six_languages():
    fields = ["Hazard type", "Status", "Urgency", "Product type", "Simulation product"]
    names = [choice for field in fields for choice in BUILTIN.find(field).choices]
    for name in (*names, *BUILTIN.find("HEIMDALL product").children):
        assert set(BUILTIN.find(name).translations) == {"en", "es", "ca", "fr", "it", "el"}, name


@pytest.mark.parametrize(
    ("text", "language", "shown"),
    [
        ("Incendi forestal", "fr", "Feu de forêt"),
        ("wildfire", "ca-ES", "Incendi forestal"),
        ("Πλημμύρα", "en-GB", "Flood"),
        ("flood", "de", "flood"),
        ("Girona", "fr", "Girona"),
    ],
)
def test_translating(text, language, shown):
    assert BUILTIN.translate(text, language) == shown


def matches(vocabulary, pattern, name):
    return Pattern.parse(pattern, vocabulary).matches(Name.parse(name, vocabulary))


def test_additions_apply_to_the_new_vocabulary_alone():
    assert not matches(BUILTIN, "Storm", "Flood")
    extended = BUILTIN.extended(
        [
            Term("Catalonia", aliases=("Catalunya",)),
            Term("Girona", aliases=("Gerona",), broader=("Catalunya",)),
            Term("Inundació", translations={"de": "Hochwasser"}, broader=("Storm",)),
            Term("Status", choices=("Draft",)),
            Term("Hail", broader=("Storm",)),
            Term("Draught", type="number"),
        ]
    )
    for pattern, name in [
        ("Catalonia", "Gerona"),
        ("Region=Catalunya", "Region/Girona"),
        ("Hochwasser", "Flash flood"),
        ("Storm", "Flood"),
        ("Hazard type=Hail", "Hail"),
        ("Draught<8", "Draught/7"),
    ]:
        assert matches(extended, pattern, name)
        assert not matches(BUILTIN, pattern, name)
    assert matches(extended, "Status=Draft", "Draft")
    assert not matches(extended, "Girona", "Catalonia")
    assert extended.find("Hochwasser").name == "Flood"
    assert {term.name for term in extended.terms} - {term.name for term in BUILTIN.terms} == {
        *("Catalonia", "Girona", "Draft", "Hail", "Draught")
    }


def test_a_label_stops_answering_once_two_fields_list_it():
    extended = BUILTIN.extended([Term("Plan", choices=("Actual", "Flood"))])
    assert not matches(extended, "Status=Actual", "Actual")
    assert matches(extended, "Hazard type=Flood", "Flood")


def test_a_replaced_translation_still_finds_its_term():
    extended = BUILTIN.extended([Term("Flood", translations={"it": "Allagamento"})])
    assert extended.translate("Alluvione", "it") == "Allagamento"
    assert "Alluvione" in extended.find("Flood").aliases


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (Term("Girona", aliases=("s2",)), "already means 'Sentinel-2'"),
        (Term("Girona", translations={"fr": "Inondation"}), "already means 'Flood'"),
        (Term("Fire", broader=("Wildfire",)), "cycle"),
        (Term("Girona", broader=("Girona",)), "cycle"),
        (Term("Girona", broader=("Catalonia",)), "add it first"),
        (Term("Windspeed", type="text"), "is a number field"),
        (Term("Unit", choices=("Police",)), "is a text field"),
        (Term("Depth", type="number", choices=("Deep",)), "cannot list choices"),
        (Term("Depth", type="integer"), "not a type"),
        (Term("Depth", translations={"French": "Profondeur"}), "not a language"),
        (Term("Entry", aliases=("access",)), "already has a meaning"),
        (Term("es-ES"), "already has a meaning"),
        (Term(" "), "cannot be a term"),
        (Term("a\x00"), "not printable"),
    ],
)
def test_a_bad_addition_is_refused_and_leaves_no_trace(term, cause):
    with pytest.raises(NamingError, match=cause):
        BUILTIN.extended([Term("Lleida"), term])
    assert not BUILTIN.knows("Lleida")


def test_a_country_of_municipalities():
    regions = [Term(f"Region {number}", broader=("France",)) for number in range(100)]
    towns = [Term(f"Town {n}", broader=(f"Region {n % 100}",)) for n in range(40_000)]
    extended = BUILTIN.extended([Term("France"), *regions, *towns])
    assert matches(extended, "France/Region 99", "Town 39999")
    assert not matches(extended, "Region 98", "Town 39999")
