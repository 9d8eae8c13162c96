"""Invented logs whose true figures are known."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.periods import Window
from quietheat.control.site import Site
from quietheat.evidence.nights import nights_of
from quietheat.evidence.record import record_of
from quietheat.evidence.source import Source

ZONE, NIGHT = ZoneInfo("Europe/Berlin"), Window.parse("22-07")
# 20 dB for each unit of modulation.
SOURCE = Source(Site.model_validate({"heat_pump": {"sound_dba": [[0.2, 30], [1, 46]]}}), None, None)


def table(first, days, minutes=15, **columns):
    """From local noon. A column is a number, an array, or a function of the local times."""
    times = pd.date_range(
        pd.Timestamp(f"{first} 12:00", tz=ZONE), periods=days * 1440 // minutes, freq=f"{minutes}min"
    )
    values = {name: column(times) if callable(column) else column for name, column in columns.items()}
    return pd.DataFrame(
        {name: np.broadcast_to(each, len(times)) for name, each in values.items()}, times.tz_convert("UTC")
    )


def nights(frame, bedtime=None):
    return nights_of(record_of(frame, SOURCE, ZONE), NIGHT, bedtime)


def weeks(random, first, mean_c, more_db=0.0, days=14):
    """The level rises by 0.6 dB for each kelvin of cold. Weather and all else last from day to day."""

    def lasting(size):
        values = [random.normal()]
        for _ in range(days - 1):
            values.append(0.4 * values[-1] + np.sqrt(1 - 0.4**2) * random.normal())
        return size * np.array(values)

    outdoor_c = mean_c + lasting(2.5)
    level_dba = 39 - 0.6 * outdoor_c + lasting(0.8) + more_db
    speed = np.clip(0.2 + (level_dba - 30) / 20, 0.2, 1)
    by_day = {
        "outdoor_temp_c": outdoor_c,
        "modulation": speed,
        "power_kw": 2 * speed,
        "price_per_kwh": 0.3 + 0 * speed,
    }
    frame = table(first, days, **{name: values.repeat(96) for name, values in by_day.items()})
    return frame.set_axis(frame.index - pd.Timedelta(hours=5))  # so that each day ends with its night
