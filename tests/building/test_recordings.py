"""Real logs, scored as a user would: fit to two thirds, then blank a day at a time and have it predicted."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.forecast import fill_blanks
from quietheat.building.identify import identify
from quietheat.errors import ModelError
from quietheat.sources.logs import log_from_frame
from quietheat.sources.tables import read_table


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
