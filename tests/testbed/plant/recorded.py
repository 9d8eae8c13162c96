"""Reading BOPTEST's recordings, and holding the emulator against them."""

import numpy as np
import pandas as pd

from quietheat.units import DAY_S


def key_values(path):
    return pd.read_csv(path, index_col="keys")["value"].to_dict()


def speed(value):
    return {"oveHeaPumY_u": value, "oveHeaPumY_activate": 1}


def baselines(folder):
    """Rows of baselines.csv, with the tariff and the window's centre day as columns."""
    table = pd.read_csv(folder / "boptest/baselines.csv")
    table[["tariff", "day"]] = table.Scenario.str.split("+Day", expand=True, regex=False)
    return table.astype({"day": int})


def run_fortnight(case, centre_day):
    case.initialize((centre_day - 7) * DAY_S, 7 * DAY_S)
    case.set_step(14 * DAY_S)
    case.advance()


def replay_physxai(case, folder):
    """Emulated minus recorded states. A row's command acts on the next step; the first step is off."""
    log = pd.read_csv(folder / "data/boptest_runs/physxai_pid_data.csv", sep=";")
    case.initialize(0, 0)
    case.set_step(900)
    states = pd.DataFrame([case.advance(speed(value)) for value in [0, *log.oveHeaPumY_u[:-1]]])
    assert np.array_equal(states.time, log.time - 1_546_300_800)
    points = ["reaTZon_y", "reaPHeaPum_y", "reaPFan_y"]
    return states[points] - log[points]
