"""Each rule of the language, with a near miss beside each match."""

import pytest

from talaia.naming import Name, NameIndex, Pattern, SubscriptionIndex


def check(pattern_text, matching, missing, *, units=(), **options):
    pattern = Pattern.parse(pattern_text, units=units)
    subscriptions, names = SubscriptionIndex(), NameIndex()
    subscriptions.add("key", pattern)
    for number, (text, expected) in enumerate([(matching, True), (missing, False)]):
        name = Name.parse(text, **options)
        names.add(number, name)
        assert pattern.matches(name) is expected, text
        assert bool(subscriptions.match(name)) is expected, text
    assert list(names.search(pattern)) == [0]


def rows(table):
    """Parametrises a test from lines of `pattern ; matching name ; near miss`."""
    cases = [[cell.strip() for cell in line.split(";")] for line in table.strip().splitlines()]
    return pytest.mark.parametrize(("pattern", "matching", "missing"), cases)


@rows("""
    // Girona // Map /        ; Map/ /girona                ; Map
    Depth  >=  5              ; Depth =  5                  ; Depth=4
    a%3Db                     ; a%3db                       ; a=b
    a%7Cb                     ; a|b                         ; a/b
    {a%7Cb|c}                 ; a|b                         ; a
    5%25                      ; 5%                          ; 5
    a%2Fb                     ; a／b                        ; a/b
    a＝b                      ; a%3Db                       ; a=b
    %252F                     ; ％2F                        ; %2F
    {Girona|Lleida}/{Map|BA}  ; Lleida/burn scar            ; Lleida/Girona
    Road{AP-7|N-II}           ; Road=n-ii                   ; Road=AP-8
    Road={AP-7|N-II}          ; Road=AP-7                   ; AP-7
""")
def test_elements(pattern, matching, missing):
    check(pattern, matching, missing)


@rows("""
    Fire                      ; Ship fire                   ; Fire severity
    Flood                     ; Flash flood                 ; Flood extent
    Flash flood               ; Crue soudaine               ; Flood
    Terrain movement          ; Rock falls                  ; Avalanche
    Feu de forêt              ; Incendi forestal            ; Incendi
    ΠΥΡΚΑΓΙΑ                  ; Incendio boschivo           ; Alluvione
    Statut=Exercice           ; Estat/Exercici              ; Estat/Real
    Wind speed=5              ; Wind speed in km%2Fh/5      ; Windgust=5
    Windspeed                 ; Windspeed=72                ; Windgust=72
    North                     ; Sector=North                ; Sector=North-east
    72                        ; Sector/72                   ; Windspeed/72
    Sensor name=S2            ; Sentinel-2                  ; Sentinel-1
    Sensor name               ; Sentinel-2                  ; Sentinel-3
    Status=Unknown            ; Status/Unknown              ; Urgency/Unknown
    Urgency=Unknown           ; Urgency=Unknown             ; Unknown
    Status=Actual             ; Scenario/Actual             ; Status=Exercise/Note=Actual
    Precision=High            ; High                        ; Hazard level=High
    Sensor name=S2            ; Satellite=S2                ; Station=S2
    Hazard type=Landslide     ; Landslide                   ; Landslide extent
    Hazard type=Landslide     ; Type of landslide=Rockfall  ; Terrain movement
    Type of landslide=Landslide ; Debris flow               ; Landslide
    Hazard type=Fire          ; Event=Wildfire              ; Event=Fireworks
    Hazard type=Volcano       ; Éruption volcanique         ; Earthquake
    Hazard type=Locusts       ; Hazard type/Locusts         ; Locusts
    Scenario ID=S1            ; Scenario ID/s1              ; Scenario ID=Sentinel-1
""")
def test_vocabulary(pattern, matching, missing):
    check(pattern, matching, missing)


@rows("""
    Windspeed/72              ; Windspeed=72                ; Windspeed/Casualties/72
    Windspeed/{50-100}        ; Windspeed=72                ; Windspeed=49
    Status/Urgency            ; Status/Urgency/Past         ; Urgency/Past
    Casualties/Flood          ; Flood/Casualties=0          ; Flood
    Draught=7                 ; Draught=7                   ; Draught/7
    Date/2019/04              ; Date/2019/4/30/Map          ; Date/2019/05/01
    Date=2019/04/01           ; Date=2019-04-01             ; Date=2019-04-02
    Date>2019/04/01           ; Date=2019/04/02             ; Date=2019/04/01
    Date=2019-04-01           ; Date/Year/2019/Month/04/Day/01 ; Date/Year/2019/Month/04/Day/02
    Date=2019-04-01/7         ; Date/2019/04/01/7           ; Date/2019/04/01
    Timestamp/10/30           ; Timestamp/10/30/59          ; Timestamp/10/31/00
    Timestamp=10:30:00        ; Timestamp/hh/10/mm/30/ss/00 ; Timestamp/10/30/01
    Country=Spain             ; Area/Country/Spain          ; Area/Spain
    Bbox{0,0,1,1}             ; Bbox/1,1,2,2                ; Bbox
""")
def test_positional_form(pattern, matching, missing):
    check(pattern, matching, missing)


@rows("""
    Windspeed=72,5            ; Windspeed=72.50             ; Windspeed=725
    Casualties=1e3            ; Casualties=1000             ; Casualties=1.000
    Humidity=0,125            ; Humidity=.125               ; Humidity=125
    Temperature<0             ; Temperature=−1e-300         ; Temperature=-0
    Temperature>0             ; Temperature=1e-308          ; Temperature=0
    Temperature<=-1           ; Temperature=-1              ; Temperature=-0.99
    Temperature{-5 - 5}       ; Temperature=-5              ; Temperature=5.01
    Temperature{1e-3-1e-2}    ; Temperature=0.01            ; Temperature=0.0009
    Windspeed{50..100}        ; Windspeed=100               ; Windspeed=100.1
    Windspeed{0-10|50|90-99}  ; Windspeed=50                ; Windspeed=51
    Windspeed{4-6}            ; Windspeed=1/Windspeed=5     ; Windspeed=1/Windspeed=9
    Windspeed>5/Windspeed<3   ; Windspeed=1/Windspeed=9     ; Windspeed=4
    Ref=9007199254740993      ; Ref=9007199254740993        ; Ref=9007199254740992
    Ref>0.1                   ; Ref=0.10000000000000000000000000000000001 ; Ref=0.1
    Draught>7                 ; Draught=7,5                 ; Draught=deep
    Draught=1,000             ; Draught=1,000               ; Draught=1000
    Drone ID=007              ; Drone ID/007                ; Drone ID=7
    Hazard level>2            ; Hazard level/3              ; Hazard level/High
""")
def test_numbers(pattern, matching, missing):
    check(pattern, matching, missing)


@rows("""
    Date=2020-02              ; Date=2020-02-29             ; Date=2020-03-01
    Date=2019                 ; Date=2019-12-31T23:59:59.9  ; Date=2020-01-01
    Date>2019-04              ; Date=2019-05-01             ; Date=2019-04-30
    Date>=2019-04             ; Date=2019-04-01             ; Date=2019-03-31
    Date<2019-04              ; Date=2019-03-31             ; Date=2019-04-01
    Date<=2019-04             ; Date=2019-04-30             ; Date=2019-05-01
    Date{2019-04..2019-05}    ; Date=2019-05-31             ; Date=2019-06-01
    Date{2019-04-15..2019-04} ; Date=2019-04-30             ; Date=2019-04-14
    Date{2018-2019}           ; Date=2019-12                ; Date=2020
    Date{2019-04|2019-06}     ; Date=2019-06-02             ; Date=2019-05-02
    Date=2019-04-15           ; Date=2019-04                ; Date=2019-05
    Date>2019-04-29           ; Date=2019-04                ; Date=2019-03
    Date>2019-04-30           ; Date=2019                   ; Date=2019-04
    Date>=2019-04-30          ; Date=2019-04                ; Date=2018
    Date<2019-04-01           ; Date=2019                   ; Date=2019-04
    Date<=2019-04-01          ; Date=2019-04                ; Date=2019-05
    Datetime=2019-03-31       ; Datetime=2019-04-01T01:30+02:00 ; Datetime=2019-04-01T01:30Z
    Datetime>2019-04-01T10:00:00Z ; Datetime/2019-04-01 06:00:01-0400 ; Datetime=2019-04-01T10:00:00
    Timestamp=23:30           ; Timestamp=01:30:10+02:00    ; Timestamp=01:30:10
    Timestamp{06:00-12:00}    ; Timestamp=12:00:59          ; Timestamp=12:01
    Timestamp<6:00            ; Timestamp=05:59:59          ; Timestamp=06:00:00
    Sailed>=2019-04           ; Sailed=2019-04-01           ; Sailed=20190401
    Sailed=2019               ; Sailed=2019-04-01           ; Sailed=2019-4
    Sailed{2019..2020}        ; Sailed=2020                 ; Sailed=2021-01
    Sailed{2019-04}           ; Sailed=2019-04-09           ; Sailed=100
""")
def test_dates_and_times(pattern, matching, missing):
    check(pattern, matching, missing)


@rows("""
    en-GB                     ; EO/UK/AP-7/ES-GI/to-do/ca   ; Language=ca
    es-ES                     ; Language=es_es              ; es-MX
    Language=es               ; es-ES                       ; es
    Language=en               ; Map                         ; ca-ES
    {fr-FR|ca-ES}             ; Casualties/ca-ES            ; Map
    en-GB/el-GR               ; el-GR/en-GB                 ; el-GR
    Language=en-FJ            ; Language/en-FJ              ; en-FJ
""")
def test_languages(pattern, matching, missing):
    check(pattern, matching, missing)


@rows("""
    Bbox{2,41,4,43}           ; Bbox=4,43,5,44              ; Bbox=4.01,43,5,44
    Bbox{2,41,4,43}           ; Bbox=-10,0,10,50            ; Bbox=-10,0,10,40
    Bbox{2,41,4,43}           ; Bbox=3, 42, 3, 42           ; Map
    Bbox{170,0,-170,9}        ; Bbox=171,1,172,2            ; Bbox=-169,1,169,2
    Bbox{-175,0,-174,9}       ; Bbox=170,1,-170,2           ; Bbox=170,1,-176,2
    Bbox{0,0,1,9}             ; Bbox=-1,1,-170,2            ; Bbox=170,1,-170,2
    Bbox{179,0,-179,9}        ; Bbox=170,1,-170,2           ; Bbox=170,10,-170,20
    Bbox{170,0,180,9}         ; Bbox=-180,1,-170,2          ; Bbox=-179,1,-170,2
    Bbox{-180,0,-170,9}       ; Bbox=170,1,180,2            ; Bbox=170,1,179,2
    Bbox{0,0,1,1|5,5,6,6}     ; Bbox=5,5,7,7                ; Bbox=2,2,3,3
""")
def test_footprints(pattern, matching, missing):
    check(pattern, matching, missing)


def test_a_derived_footprint_yields_to_the_names_own():
    check("Bbox{0,0,1,1}", "Map", "Map/Bbox=5,5,6,6", bbox=(0, 0, 2, 2))


@pytest.mark.parametrize("text", ["Police", "{POLICE|Ferry}", "Unit=Police", "Unit/Police"])
def test_nobody_poses_as_a_unit_with_a_label(text):
    pattern = Pattern.parse(text, units={"police"})
    assert pattern.matches(Name.parse("Map", owner="Police"))
    assert not pattern.matches(Name.parse("Police/For=Police", owner="Bombers"))


def test_outside_a_federation_an_owner_is_also_a_label():
    pattern = Pattern.parse("Police")
    assert pattern.matches(Name.parse("Map", owner="Police"))
    assert pattern.matches(Name.parse("Police", owner="Bombers"))
    assert not pattern.matches(Name.parse("Map", owner="Bombers"))


def test_a_unit_id_that_looks_like_a_number_stays_text():
    pattern = Pattern.parse("Unit{112-Catalunya}")
    assert pattern.matches(Name.parse("Map", owner="112-Catalunya"))
    assert not Pattern.parse("Unit=061").matches(Name.parse("Map", owner="61"))
