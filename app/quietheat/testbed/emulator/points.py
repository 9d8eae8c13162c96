"""The test case's points: BOPTEST's names and units, each with a description."""

from typing import Any

from quietheat.units import ZERO_CELSIUS_K

# Name -> (unit, description)
WEATHER = {
    "TDryBul": ("K", "Outdoor air temperature"),
    "TWetBul": ("K", "Temperature of a wetted thermometer outdoors"),
    "TDewPoi": ("K", "Temperature at which the outdoor air would form dew"),
    "TBlaSky": ("K", "The sky's temperature, taken as a black radiator"),
    "HGloHor": ("W/m2", "All sunlight on level ground"),
    "HDirNor": ("W/m2", "Sunbeam on a surface that faces the sun"),
    "HDifHor": ("W/m2", "Scattered sunlight on level ground"),
    "HHorIR": ("W/m2", "The sky's long-wave radiation on level ground"),
    "relHum": ("1", "Humidity of the outdoor air, as a share of saturation"),
    "pAtm": ("Pa", "Air pressure outdoors"),
    "nTot": ("1", "Share of the sky under any cloud"),
    "nOpa": ("1", "Share of the sky under thick cloud"),
    "ceiHei": ("m", "Height of the cloud base"),
    "winSpe": ("m/s", "How fast the wind blows"),
    "winDir": ("rad", "Where the wind comes from, clockwise from north"),
    "lat": ("rad", "How far north the house stands"),
    "lon": ("rad", "How far east the house stands"),
    "cloTim": ("s", "Clock time since the year began"),
    "solTim": ("s", "Sundial time since the year began"),
    "solDec": ("rad", "The sun's angle north of the equator"),
    "solHouAng": ("rad", "The earth's turn since the year's first solar noon"),
    "solZen": ("rad", "The sun's angle from straight overhead"),
    "solAlt": ("rad", "The sun's angle above the horizon"),
}
TARIFFS = {
    "constant": "PriceElectricPowerConstant",
    "dynamic": "PriceElectricPowerDynamic",
    "highly_dynamic": "PriceElectricPowerHighlyDynamic",
}
FORECASTS = WEATHER | {
    TARIFFS["constant"]: ("($/Euro)/kWh", "Flat tariff"),
    TARIFFS["dynamic"]: ("($/Euro)/kWh", "Two-rate tariff, cheaper at night"),
    TARIFFS["highly_dynamic"]: ("($/Euro)/kWh", "Tariff that follows the hourly market"),
    "EmissionsElectricPower": ("kgCO2/kWh", "Carbon intensity of the grid"),
    "Occupancy[1]": ("number of people", "People at home"),
    "LowerSetp[1]": ("K", "Bottom of the comfort band"),
    "UpperSetp[1]": ("K", "Top of the comfort band"),
    "InternalGainsCon[1]": ("W", "Heat that the occupants give to the air"),
    "InternalGainsRad[1]": ("W", "Heat that the occupants radiate"),
    "InternalGainsLat[1]": ("W", "Heat that the occupants give off as moisture"),
    "UpperCO2[1]": ("ppm", "Most CO2 that counts as fresh air"),
}

# Measurement -> the forecast point that it reads
WEATHER_STATION = {f"weaSta_reaWea{name[0].upper()}{name[1:]}_y": name for name in WEATHER}
MEASUREMENTS = {
    "reaTZon_y": ("K", "Indoor temperature as felt: the mean of air and surfaces"),
    "reaTSup_y": ("K", "Water going into the floor"),
    "reaTRet_y": ("K", "Water coming out of the floor"),
    "reaTSetHea_y": ("K", "Bottom of the comfort band now"),
    "reaTSetCoo_y": ("K", "Top of the comfort band now"),
    "reaPHeaPum_y": ("W", "Electricity drawn by the compressor"),
    "reaPFan_y": ("W", "Electricity drawn by the outdoor fan"),
    "reaPPumEmi_y": ("W", "Electricity drawn by the floor's pump"),
    "reaQHeaPumCon_y": ("W", "Heat that the unit gives to the water"),
    "reaQHeaPumEva_y": ("W", "Heat that the unit gives to the outdoor air; negative"),
    "reaQFloHea_y": ("W", "Heat that the water gives to the floor"),
    "reaCOP_y": ("1", "Heat over compressor power; 1 when off"),
    "reaCO2RooAir_y": ("ppm", "CO2 in the indoor air"),
} | {point: WEATHER[name] for point, name in WEATHER_STATION.items()}

# Stem -> (unit, description, minimum, maximum); each has the points STEM_u and STEM_activate
OVERWRITES = {
    "oveHeaPumY": ("1", "Compressor speed, from stopped to full", 0, 1),
    "oveFan": ("1", "Outdoor fan: runs from 0.5 up", 0, 1),
    "ovePum": ("1", "Floor pump: runs from 0.5 up", 0, 1),
    "oveTSet": ("K", "Target of the built-in thermostat", ZERO_CELSIUS_K + 5, ZERO_CELSIUS_K + 35),
}
INPUTS = tuple(f"{stem}_{suffix}" for stem in OVERWRITES for suffix in ("activate", "u"))
STATE_POINTS = (*MEASUREMENTS, *INPUTS)


def _entry(
    unit: str | None, description: str, minimum: float | None = None, maximum: float | None = None
) -> dict[str, Any]:
    return {"Unit": unit, "Description": description, "Minimum": minimum, "Maximum": maximum}


def describe_inputs() -> dict[str, dict[str, Any]]:
    described = {}
    for stem, details in OVERWRITES.items():
        described[f"{stem}_activate"] = _entry(None, f"1 puts {stem}_u in force, 0 hands control back")
        described[f"{stem}_u"] = _entry(*details)
    return described


def describe_measurements() -> dict[str, dict[str, Any]]:
    return {name: _entry(*details) for name, details in MEASUREMENTS.items()}


def describe_forecasts() -> dict[str, dict[str, Any]]:
    return {name: {"Unit": unit, "Description": text} for name, (unit, text) in FORECASTS.items()}
