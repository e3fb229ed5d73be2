"""The weather message, spec and result of the PALAEMON information model (figures 8 to 10)."""

_PASSED_ON = {
    "combDirectionDegrees": 5.68,
    "combPeriod": 3.83,
    "combSWHMeters": 0.74,
    "currentsDirectionDegrees": 45.0,
    "currentsSpeedKnots": 0.05832,
    "hum%": 64.2,
    "iceCover": 0.0,
    "mslhPa": 1031.24,
    "sea": True,
    "swellDirectionMeters": 17.89,
    "swellPeriod": 4.22,
    "swellSWHMeters": 0.64,
    "visKm": 24.135,
    "wavesDirectionDegrees": 330.48,
    "windDirectionDegrees": 322.31,
}
_FIXED = {
    "id": "urn:ngsi-ld:SeaCondition-Elyros",
    "type": "SeaConditions",
    "dataProvider": "DANAOS API",
}
CONTEXTS = [
    "https://smaertdatamodels.org/context.jsonld",
    "https://uri.etsi.org/ngsi-ld/v1/ngsi-ld-core-context.jsonld",
    "https://raw.githubusercontent.com/smart-data-models/dataModel.Weather/master/context.jsonld",
]
MESSAGE = _PASSED_ON | {
    "Timestamp": "2020-01-01 17:00:00",
    "tempCelciousDegrees": 13.28,
    "wavesPeriod": 2.76,
    "wavesSWHMeters": 0.39,
    "windSpeedKnots": 11.78063999999998,
}
SPEC = [
    {
        "operation": "default",
        "spec": _FIXED
        | {"coordinates0": 0, "coordinates1": 1, "location_type": "Point", "context": CONTEXTS},
    },
    {
        "operation": "modify-overwrite-beta",
        "spec": {
            "str0": "=substring(@(1,Timestamp),0,10)",
            "str1": "=substring(@(1,Timestamp),11,19)",
            "dateObserved": "=concat(@(1,str0),'T',@(1,str1),,'Z')",
            "windSpeedKnots": "=divideAndRound(4,@(1,windSpeedKnots),1)",
        },
    },
    {
        "operation": "shift",
        "spec": {
            **{name: name for name in (*_FIXED, *_PASSED_ON, "dateObserved", "windSpeedKnots")},
            "coordinates0": "location.coordinates",
            "coordinates1": "location.coordinates",
            "location_type": "location.type",
            "tempCelciousDegrees": "surfaceTemperature",
            "wavesSWHMeters": "waveHeight",
            "wavesPeriod": "wavePeriod",
            "context": "\\@context",
        },
    },
]
RESULT = {
    **_FIXED,
    **_PASSED_ON,
    "dateObserved": "2020-01-01T17:00:00Z",
    "location": {"coordinates": [0, 1], "type": "Point"},
    "surfaceTemperature": 13.28,
    "waveHeight": 0.39,
    "wavePeriod": 2.76,
    "windSpeedKnots": 11.7806,
    "@context": CONTEXTS,
}
