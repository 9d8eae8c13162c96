"""Real logs, scored as a user would: fit to two thirds, then blank a day at a time and have it predicted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from quietheat.building.errands import hot_water_share
from quietheat.building.forecast import fill_blanks
from quietheat.building.identify import identify
from quietheat.errors import ModelError
from quietheat.runs import runs
from quietheat.sources.logs import log_from_frame
from quietheat.sources.tables import ReadOptions, read_table


def read(reference_data, name):
    return log_from_frame(read_table([reference_data / "data" / name]).frame)


@pytest.mark.parametrize(
    ("name", "target_k"), [("boptest_runs/physxai_pid_data.csv", 0.27), ("houses/lboro.csv", 1.35)]
)
def test_day_ahead_error(reference_data, name, target_k):
    log = read(reference_data, name)
    split, day = 2 * len(log) // 3, log.rows_in(24)
    model, errors = identify(log.rows(0, split)).model, []
    for start in range(split, len(log) - day + 1, day // 2):
        blanked = log.indoor_temp_c[: start + day].copy()
        blanked[start:] = np.nan
        filled, _ = fill_blanks(model, replace(log.rows(0, start + day), indoor_temp_c=blanked))
        errors.append(np.abs(filled - log.indoor_temp_c[: start + day])[start:])
    print(f"{name}: {np.mean(errors):.3f} K")
    assert np.mean(errors) <= target_k


def test_one_heating_pulse_in_five_days(reference_data):
    found = identify(read(reference_data, "houses/armadillo_data_H2.csv"), "greybox")
    assert found.test_mae_k < 0.7 * found.no_change_mae_k


@pytest.mark.parametrize("name", ["liuyun_Action_0_dataset.csv", "liuyun_Action_1_dataset.csv"])
def test_always_off_or_always_on_identifies_nothing(reference_data, name):
    with pytest.raises(ModelError, match="heating never changes"):
        identify(read(reference_data, f"boptest_runs/{name}"))


@pytest.fixture
def nibe(reference_data):
    paths = [*reference_data.glob("data/houses/nibe/*.csv"), *reference_data.glob("units/nibe_f730/*.csv")]
    return log_from_frame(read_table(sorted(paths), ReadOptions(max_hz=120)).frame)


def test_a_room_that_hardly_moves_gives_a_heat_loss_that_is_questioned(nibe):
    assert any("is not this house's" in warning for warning in identify(nibe, "arx").warnings)


def test_a_nibe_shows_the_same_hot_water_runs_in_its_tank_and_in_its_flow(nibe):
    by_tank, by_flow = (
        hot_water_share(replace(nibe, **{unused: None}), 1)[:, 0] for unused in ("flow_temp_c", "tank_temp_c")
    )
    for one, other in ((by_tank, by_flow), (by_flow, by_tank)):
        confirmed = [other[start:stop].any() for start, stop in runs(one > 0)]
        assert len(confirmed) > 40
        assert np.mean(confirmed) > 0.85
    # Its raw log has a median of 80 Hz while the flow is above 45 °C.
    assert 120 * np.median(nibe.modulation[by_tank == 1]) == pytest.approx(80, abs=5)


def test_a_vaillants_hourly_tank_shows_the_days_on_which_it_metered_hot_water(reference_data):
    folder = reference_data / "data/houses/vaillant"
    frame = read_table([path for path in sorted(folder.iterdir()) if "energy" not in path.name]).frame
    found_hours = (
        pd.Series(hot_water_share(log_from_frame(frame), 1)[:, 0], frame.index.date).groupby(level=0).sum()
    )
    meter = pd.read_csv(next(folder.glob("energy*")), sep=";", comment="#", index_col=0, parse_dates=True)
    metered_wh = meter["HeatGenerated:DomesticHotWater"].set_axis(meter.index.date)
    found_hours = found_hours[metered_wh.index]
    assert (found_hours[metered_wh >= 5000] > 0).mean() > 0.98
    # Of its 23 days with none metered, five are gaps in the meter: the tank was plainly reheated on them.
    assert (found_hours[metered_wh == 0] > 0).sum() == 5
    assert 4 < metered_wh.sum() / 1000 / found_hours.sum() < 10  # kW: what a unit of that family gives a tank


@pytest.mark.parametrize(
    ("name", "kind", "grade", "reason"),
    [
        ("boptest_runs/physxai_pid_data.csv", "greybox", "good", "a day ahead"),
        ("houses/lboro.csv", "greybox", "good", "a day ahead"),
        ("houses/lboro.csv", "arx", "weak", "is not this house's"),
        ("houses/armadillo_data_H2.csv", "arx", "unusable", "no better than 'no change'"),
    ],
)
def test_verdicts(reference_data, name, kind, grade, reason):
    verdict = identify(read(reference_data, name), kind).verdict
    assert (verdict.grade, reason in verdict.reasons[0]) == (grade, True)
