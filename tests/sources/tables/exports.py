"""Invented files, each in the layout of a real export that was once misread. All begin on 13 January 2025."""

import math
from datetime import datetime, timedelta

from tests.sources.tables.reading import workbook


def _times(count, minutes=60, start=datetime(2025, 1, 13)):
    return [(k, start + timedelta(minutes=minutes * k)) for k in range(count)]


def _text(*lines, encoding="utf-8"):
    return "\r\n".join([*lines, ""]).encode(encoding)


def _room_c(k):
    return round(20.5 + 0.4 * math.sin(k / 3), 2)


def _outdoor_c(k):
    return round(3 + 2 * math.sin(k / 4), 1)


def _trial(heat_kwh, electricity_kwh):
    """A field trial's half hours, with no unit. The heat's header names the heat pump and an energy."""
    return _text(
        "Timestamp,Internal_Air_Temperature,External_Air_Temperature,Heat_Pump_Energy_Output,"
        "Whole_System_Energy_Consumed",
        *(
            f"{time},{_room_c(k)},{_outdoor_c(k)},{heat_kwh(k):.3f},{electricity_kwh(k):.3f}"
            for k, time in _times(24, 30)
        ),
    )


def trial_meters():
    return _trial(lambda k: 5200 + 2.4 * k, lambda k: 1800 + 0.8 * k)


def trial_intervals():
    return _trial(lambda k: 2.4 - 0.6 * (k % 3), lambda k: 0.8 - 0.2 * (k % 3))


def sparse_meter():
    """The room is logged every hour, and the meter is read every sixth."""
    return _text(
        "time,Room temperature (°C),Heat meter (kWh)",
        *(f"{time:%FT%TZ},{_room_c(k)},{'' if k % 6 else 7400 + 3 * k}" for k, time in _times(37)),
    )


def nordpool_hours():
    """The hour has a column of its own, and only the title has the unit."""
    return _text(
        "Elspot Prices in EUR/MWh;;;",
        "Data was last updated 14-01-2025;;;",
        ";Hours;SYS;SE3",
        *(
            f"{time:%d-%m-%Y};{time:%H}\xa0-\xa0{(k + 1) % 24:02};{40 + k},75;{50 + k},25"
            for k, time in _times(36)
        ),
    )


def divisors():
    """A unit's own log, in whole numbers. Only the first row says what to divide them by."""
    return _text(
        "Divisors\t\t1\t100\t10",
        "Date\tTime\tversion\tBT1\tBT50",
        *(
            f"{time:%F}\t{time:%T}\t9699\t{100 * _outdoor_c(k):.0f}\t{10 * _room_c(k):.0f}"
            for k, time in _times(20, 1)
        ),
    )


def sun_kw_m2():
    """Eight hours of sun, which peaks at 350 W/m² at noon."""
    return _text(
        "time,Global irradiance (kW/m²)",
        *(
            f"{time:%FT%TZ},{0.35 * math.sin(math.pi * (k - 8) / 8) if 8 < k < 16 else 0:.3f}"
            for k, time in _times(24)
        ),
    )


def bms_trend():
    """Times in a zone's abbreviation, and a sixth value that is plausible but marked as faulty."""
    return _text(
        "history:Plant/AI_12",
        "Timestamp,Trend Flags,Status,Value (°C)",
        *(
            f"{time:%d-%b-%y %I:%M:%S %p} CST,{{ }},{'{fault}' if k == 5 else '{ok}'},{_room_c(k)}"
            for k, time in _times(12, 15, datetime(2025, 1, 13, 11))
        ),
    )


def influx_ha():
    """Home Assistant's sensors in InfluxDB's annotated CSV, one after the other."""
    sensors = {"living_room_temperature": _room_c, "outdoor_temperature": _outdoor_c}
    return _text(
        "#group,false,false,true,true,false,false,true,true,true,true",
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string,string",
        "#default,mean,,,,,,,,,",
        ",result,table,_start,_stop,_time,_value,_field,_measurement,domain,entity_id",
        *(
            f",,{table},2025-01-13T00:00:00Z,2025-01-13T03:00:00Z,{time:%FT%TZ},{value(k)},value,°C,sensor,{entity}"
            for table, (entity, value) in enumerate(sensors.items())
            for k, time in _times(12, 15)
        ),
    )


def summary_sheet():
    """A sound meter's workbook, whose first sheet has the level of the whole measurement."""
    return workbook(
        Summary=[["Start time", "LAeq", "LAFmax"], [datetime(2025, 1, 13), 52.4, 71.0]],
        Profile=[
            ["Time", "LAeq", "LAFmax"],
            *([time, 50.1 + 2 * (k % 3), 60 + k] for k, time in _times(12, 15)),
        ],
    )


def numbers_in_header():
    """The header's own row holds numbers: the percentiles of its last columns."""
    return _text(
        "Channel;1;Profile;2",
        "Time;LAeq;10;90",
        *(f"{time};{50.1 + 2 * (k % 3):.1f};{58 + k % 2};{41 + k % 2}" for k, time in _times(12, 15)),
    )


def html_as_xls():
    return _text(
        '<html><body><table border="1">',
        '<tr><td colspan="2">Day-ahead market</td></tr>',
        "<tr><th>Time</th><th>Price (EUR/MWh)</th></tr>",
        *(f"<tr><td>{time:%d.%m.%Y %H:%M}</td><td>{50 + k},25</td></tr>" for k, time in _times(12)),
        "</table></body></html>",
    )


def hours_across():
    """A market's day: the date is in the title, and the hours count from 1."""
    return _text(
        "Mercado diario;;13/01/2025;",
        "",
        ";" + "".join(f"{hour};" for hour in range(1, 25)),
        "Precio marginal en el sistema español (EUR/MWh);" + "".join(f"  {60 + k},50;" for k in range(24)),
        "Demanda (MWh);" + "".join(f"  {21000 + 10 * k},0;" for k in range(24)),
        encoding="cp1252",
    )


def runtime_seconds():
    """A thermostat that logs how many seconds of each five minutes the unit ran."""
    return _text(
        "#,Thermostat,name,Hall",
        "",
        "Date,Time,Heat Set Temp (F),Current Temp (F),Outdoor Temp (F),Heat Stage 1 (sec),Fan (sec)",
        *(
            f"{time:%F},{time:%T},69,{68 + k / 10:.1f},{35 - k / 10:.1f},{(300, 150, 0, 0)[k % 4]},300"
            for k, time in _times(12, 5)
        ),
    )


def laeq_with_bands():
    return _text(
        "Time,LAeq 63Hz,LAeq 125Hz,LAeq 1kHz,LAeq 15min,LAFmax",
        *(
            f"{time},{31 + k % 2},{36 + k % 4},{45 + k % 3},{50 + 2 * (k % 3)},{64 + k % 5}"
            for k, time in _times(12, 15)
        ),
    )


def running_laeq():
    """``LAeq_dt`` is each interval's level, and ``LAeq`` the mean since the start."""
    levels_dba = [40, 52, 41, 43, 48, 42, 44, 47, 45, 46, 44, 46]

    def mean_dba(count):
        return 10 * math.log10(sum(10 ** (level / 10) for level in levels_dba[:count]) / count)

    return _text(
        "# Broadband LOG Results",
        "\tDate\tTime\tLAeq\tLAeq_dt",
        "\t[YYYY-MM-DD]\t[hh:mm:ss]\t[dB]\t[dB]",
        *(
            f"\t{time:%F}\t{time:%T}\t{mean_dba(k + 1):.1f}\t{levels_dba[k]:.1f}"
            for k, time in _times(12, 15, datetime(2025, 1, 13, 0, 15))
        ),
    )


def price_unit_mid_header():
    """No word says that it is a price, and more words follow its unit."""
    return _text(
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        *(
            f"{time:%d.%m.%Y %H:%M};{time + timedelta(hours=1):%d.%m.%Y %H:%M};{60 + k},50"
            for k, time in _times(12)
        ),
        encoding="utf-8-sig",
    )


def tariff_register():
    """A heat meter, with a second register that counts at one tariff, and the number of the tariff in force."""
    return _text(
        "Time;Heat energy (kWh);Energy tariff 1 (kWh);Tariff",
        *(f"{time};{8100 + 3 * k};{0.1 * k:.1f};{1 + k // 6}" for k, time in _times(12)),
    )


def watt_is_kw():
    return _text("time,WATT", *(f"{time:%FT%TZ},{1.9 - 0.3 * (k % 4):.1f}" for k, time in _times(12, 15)))
