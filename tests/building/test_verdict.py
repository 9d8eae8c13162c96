"""Whether a fit is called good, weak or unusable."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.identify import identify
from tests.building.houses import floor_heated, two_rooms, with_inverter

LOG = floor_heated(10, 60)


def with_room(log, indoor_c):
    return replace(log, indoor_temp_c=indoor_c)


def frozen(log, first=70, flicker_k=0.0):
    indoor_c = log.indoor_temp_c.round(1)
    indoor_c[first : first + 50] = indoor_c[first] + flicker_k * (np.arange(50)[:, None] % 7 == 6)
    return with_room(log, indoor_c)


def blanked(log):
    indoor_c = log.indoor_temp_c.copy()
    indoor_c[70:120] = np.nan
    return with_room(log, indoor_c)


def stove(log, kelvin):
    """Heat that no column shows, which comes and goes over the last four days."""
    swing_k = kelvin * np.sin(np.arange(96) * 2 * np.pi / 32)
    return with_room(log, log.indoor_temp_c + np.pad(swing_k, (len(log) - 96, 0))[:, None])


@pytest.mark.parametrize(
    "make",
    [
        lambda: LOG,
        lambda: floor_heated(10, 60, thermostat=True),
        lambda: with_room(LOG, np.round(2 * LOG.indoor_temp_c) / 2),
        lambda: replace(floor_heated(10, 60, aperture_m2=0), solar_w_m2=None),
        lambda: replace(LOG, modulation=None, heat_kw=None, power_kw=LOG.heat_kw / 3),
        lambda: with_inverter(7),
        lambda: two_rooms(7),
    ],
    ids=["random", "thermostat", "coarse sensor", "no windows", "power alone", "inverter", "two rooms"],
)
def test_a_sound_log_is_good(make):
    found = identify(make(), "greybox")
    assert (found.verdict.grade, found.warnings) == ("good", ())


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: frozen(LOG), "looks frozen"),
        (lambda: frozen(LOG, flicker_k=0.1), "may be frozen"),
        (lambda: blanked(LOG), "no reading for 50 hours"),
        (lambda: LOG.rows(0, 110), "4.6 days"),
        (lambda: replace(floor_heated(10, 60, aperture_m2=40), solar_w_m2=None), "no sun"),
        (lambda: replace(LOG, power_kw=LOG.power_kw * 5), "COP"),
        (lambda: stove(LOG, 1.5), "has changed"),
        (lambda: stove(LOG, 3), "hardly better"),
    ],
)
def test_a_weak_fit_says_why(make, reason):
    found = identify(make(), "greybox")
    assert found.verdict.grade == "weak"
    assert reason in " ".join(found.verdict.reasons)
    assert set(found.verdict.reasons) <= set(found.warnings)


def test_a_heat_loss_of_no_house_is_unusable():
    verdict = identify(replace(LOG, heat_kw=LOG.heat_kw * 1000, power_kw=None), "arx").verdict
    assert verdict.grade == "unusable"
    assert "is not a house's" in verdict.reasons[0]


@pytest.mark.parametrize("drive", ["heat_kw", "power_kw"])
def test_a_heat_loss_that_the_heat_cannot_feed_is_doubted_in_mild_weather_too(drive):
    """The room settles 2 K higher for 8 kW, which makes 4,000 W/K, but is 8 K above the outdoor air."""
    heat_kw, indoor_c = 8 * LOG.modulation, [20.0]
    outdoor_c = LOG.outdoor_temp_c + 9
    for row in range(len(LOG) - 1):
        indoor_c.append(0.8 * indoor_c[-1] + 0.2 * (19 + heat_kw[row, 0] / 4 + 0.02 * outdoor_c[row]))
    log = replace(LOG, outdoor_temp_c=outdoor_c, modulation=None, heat_kw=None, power_kw=None)
    found = identify(with_room(log.with_column(drive, heat_kw), np.array(indoor_c)[:, None]), "arx")
    assert found.verdict.grade == "weak"
    assert "is not this house's" in found.verdict.reasons[0]
