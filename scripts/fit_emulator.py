"""Fit the emulator to recorded runs of BOPTEST, and write its parameters.json.

    QUIETHEAT_REFERENCE_DATA=FOLDER python scripts/fit_emulator.py [--out FILE]

The building is fitted to indoor and return temperatures, simulated without correction from the recorded
heat. The heat pump's map is a linear regression on the samples where it runs. Neither physxai_pid_data.csv
nor baselines.csv is read: benchmarks/emulator.py judges the result on those.
"""

import argparse
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import lfilter

from quietheat.files import write_text
from quietheat.testbed import emulator
from quietheat.testbed.emulator.conditions import Conditions, load_conditions
from quietheat.testbed.emulator.heat_pump import WATER_FLOW_W_K, HeatPump, map_terms
from quietheat.testbed.emulator.house import START_C
from quietheat.testbed.emulator.network import LOADS, NODES, Network, operative_weights
from quietheat.testbed.emulator.parameters import Parameters
from quietheat.units import DAY_S, ZERO_CELSIUS_K, Floats

STEP_S = 300
# BOPTEST's regression runs. Each starts with the whole house at 20 °C, and may go on in a second file.
RECORDINGS = {
    "days 0-1.5": (
        "full_resolution/results_initialize_initial.csv",
        "full_resolution/results_initialize_advance.csv",
    ),
    "days 9-18": ("results_peak_heat_day.csv",),
    "days 101-110": ("results_typical_heat_day.csv",),
    "days 118-120": ("full_resolution/results_shoulder.csv",),
    "days 248-250": ("full_resolution/results_summer.csv",),
}
# Hourly logs of days 31-91 from liuyun-lab/Reproduce-MPC-for-HVAC, each with its weight in the fit.
# The first two reach 5 and 49 °C indoors, where a linear network is only roughly right.
LOGS = {
    "always off": ("liuyun_Action_0_dataset.csv", 0.25),
    "always full": ("liuyun_Action_1_dataset.csv", 0.1),
    "varied": ("liuyun_evaluation_data.csv", 1.0),
}
SETTLING_S = 7 * DAY_S  # a log's first state is unknown, so its first week is not scored
# Rough values from the house's size and materials. The fit starts here and is drawn weakly back.
PRIOR = Network(
    capacities_mj_k={
        "pipes": 4, "screed": 12, "slab": 40, "air": 3, "lining": 2.5, "wall": 9, "outer_wall": 9,
    },
    conductances_w_k={
        "pipes-screed": 4000, "pipes-slab": 40, "slab-ground": 100,
        "screed-air": 600, "screed-lining": 600, "screed-wall": 350,
        "air-lining": 500, "air-wall": 300, "lining-wall": 350, "wall-outer_wall": 1200,
        "air-outdoor": 90, "lining-outdoor": 110, "lining-sky": 15,
        "outer_wall-outdoor": 60, "outer_wall-sky": 5,
    },
    gains={
        "south_direct-screed": 9, "south_direct-lining": 4, "south_direct-wall": 3,
        "south_scattered-screed": 8, "south_scattered-lining": 4, "south_scattered-wall": 3,
        "horizontal-lining": 1.5, "horizontal-outer_wall": 0.7, "wind-lining": 2,
        "summer-slab": 200, "autumn-slab": 150,
    },
)  # fmt: skip
PRIOR_WEIGHT = 0.15  # a factor e away from the prior costs as much as one reading that is 0.15 K out
RETURN_WEIGHT = 0.25
MAP_COLUMNS = ["speed", "outdoor_c", "supply_c", "compressor_w", "source_w"]


@dataclass(frozen=True)
class Run:
    """A recording on the fit's own steps. Pairs of rows are indoor and return temperature."""

    drive: Floats  # floor heat and loads, the mean of each step
    measured_c: Floats  # at the end of each step
    weights: Floats  # 0 where there is no reading


def drive(ends_s: Floats, heat_w: Floats, indoor_c: Floats, conditions: Conditions) -> Floats:
    loads = conditions.loads(ends_s - STEP_S / 2)
    loads[:, LOADS.index("wind")] *= loads[:, LOADS.index("outdoor")] - indoor_c
    return np.column_stack([heat_w, loads])


def recording_run(recording: pd.DataFrame, conditions: Conditions) -> Run:
    ends_s = np.arange(recording.time.iloc[0] + STEP_S, recording.time.iloc[-1] + 1, STEP_S)

    def at(point: str, before_s: float = 0) -> Floats:
        return np.interp(ends_s - before_s, recording.time, recording[point])

    heat_w = np.mean([at("reaQFloHea_y", before_s) for before_s in range(15, STEP_S, 30)], axis=0)
    measured_c = np.array([at("reaTZon_y"), at("reaTRet_y")]) - ZERO_CELSIUS_K
    scored, flowing = ends_s % 900 == 0, at("ovePum_u") > 0.999
    weights = np.array([scored, RETURN_WEIGHT * (scored & flowing)])
    return Run(drive(ends_s, heat_w, measured_c[0], conditions), measured_c, weights)


def log_run(log: pd.DataFrame, weight: float, conditions: Conditions) -> Run:
    """A row's heat stands for the hour that it ends. The logs have no water temperatures."""
    hours_s = np.round(log.Time.to_numpy() * 24) * 3600
    ends_s = np.arange(hours_s[0], hours_s[-1], STEP_S) + STEP_S
    row = np.searchsorted(hours_s, ends_s)
    indoor_c, nothing = log.Indoor_Temperature.to_numpy()[row], np.zeros(len(ends_s))
    scored = (ends_s == hours_s[row]) & (ends_s > hours_s[0] + SETTLING_S)
    return Run(
        drive(ends_s, log.reaQHeaPumCon_y.to_numpy()[row], indoor_c, conditions),
        np.array([indoor_c, nothing]),
        np.array([weight * scored, nothing]),
    )


def simulate_c(network: Network, run: Run) -> Floats:
    """Indoor and return temperature. The network is solved mode by mode, which is quick."""
    transition = network.transition(STEP_S)
    poles, modes = np.linalg.eig(transition[:, : len(NODES)])
    inputs = np.linalg.solve(modes, transition[:, len(NODES) :]) @ run.drive.T
    starts = np.linalg.solve(modes, np.full(len(NODES), START_C))
    paths = [
        lfilter([1], [1, -pole], values, zi=[pole * start])[0]
        for pole, values, start in zip(poles, inputs, starts, strict=True)
    ]
    return (np.array([operative_weights() @ modes, modes[NODES.index("pipes")]]) @ paths).real


def scaled_prior(log_factors: Floats) -> Network:
    factors = iter(np.exp(log_factors).tolist())
    groups = asdict(PRIOR).items()
    return Network(**{group: {k: v * next(factors) for k, v in values.items()} for group, values in groups})


def fit_network(runs: list[Run]) -> Network:
    def residuals(log_factors: Floats) -> Floats:
        network = scaled_prior(log_factors)
        errors = [
            (run.weights * (simulate_c(network, run) - run.measured_c))[run.weights > 0] for run in runs
        ]
        return np.concatenate([*errors, PRIOR_WEIGHT * log_factors])

    count = sum(len(values) for values in asdict(PRIOR).values())
    return scaled_prior(least_squares(residuals, np.zeros(count), bounds=(-3, 3), ftol=1e-4).x)


def recording_map_rows(recording: pd.DataFrame, conditions: Conditions) -> Floats:
    """Rows of `MAP_COLUMNS` about every 26 minutes, without the first instant and blurred switches."""
    rows = recording.iloc[:: 52 if len(recording) > 500 else 1].iloc[1:].query("oveFan_u > 0.999")
    outdoor_c = conditions.loads(rows.time.to_numpy(float))[:, LOADS.index("outdoor")]
    supply_c = rows.reaTSup_y - ZERO_CELSIUS_K
    return np.column_stack([rows.oveHeaPumY_u, outdoor_c, supply_c, rows.reaPHeaPum_y, -rows.reaQHeaPumEva_y])


def log_map_rows(log: pd.DataFrame, run: Run, network: Network) -> Floats:
    """Rows of `MAP_COLUMNS`, with the supply temperature worked out from the fitted building."""
    per_hour, first = 3600 // STEP_S, 12  # by then the floor has forgotten how it started
    rows = log.iloc[first:]
    indoor_c, return_c = simulate_c(network, run)[:, first * per_hour - 1 :: per_hour]
    supply_c = return_c + (rows.Indoor_Temperature - indoor_c) + rows.reaQHeaPumCon_y / WATER_FLOW_W_K
    columns = [rows.Action, rows.Ambient_Temperature, supply_c, rows.Heat_Pump_Power, -rows.reaQHeaPumEva_y]
    return np.column_stack(columns)[rows.Heat_Pump_Power > 0]


def fit_heat_pump(rows: Floats) -> HeatPump:
    terms = np.array([(1, *map_terms(*row)) for row in rows[:, :3]])
    fits = []
    for design, column in ((terms, 3), (terms[:, 1:], 4)):
        fits.append(np.linalg.lstsq(design, rows[:, column])[0].tolist())
        error_w = np.sqrt(np.mean((design @ fits[-1] - rows[:, column]) ** 2))
        print(f"{MAP_COLUMNS[column]}: RMS error {error_w:.0f} W over {len(rows)} samples")
    (loss_w, *power_w), source_w = fits
    return HeatPump(loss_w, tuple(power_w), tuple(source_w))


def fit(folder: Path) -> Parameters:
    conditions = load_conditions(folder / "boptest/weather.mos")
    recordings = {
        name: pd.concat(pd.read_csv(folder / "boptest/reference" / file) for file in files).drop_duplicates(
            "time"
        )
        for name, files in RECORDINGS.items()
    }
    logs = {name: pd.read_csv(folder / "data/boptest_runs" / file) for name, (file, _) in LOGS.items()}
    runs = {name: recording_run(recording, conditions) for name, recording in recordings.items()}
    runs |= {name: log_run(logs[name], weight, conditions) for name, (_, weight) in LOGS.items()}
    network = fit_network(list(runs.values()))
    for name, run in runs.items():
        error_k = (simulate_c(network, run) - run.measured_c)[0, run.weights[0] > 0]
        print(f"{name}: mean indoor error {abs(error_k).mean():.2f} K")
    map_rows = [recording_map_rows(recording, conditions) for recording in recordings.values()]
    map_rows += [log_map_rows(log, runs[name], network) for name, log in logs.items()]
    return Parameters(network, fit_heat_pump(np.vstack(map_rows)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path(emulator.__file__).with_name("parameters.json"))
    out = parser.parse_args().out
    folder = Path(os.environ.get("QUIETHEAT_REFERENCE_DATA", ""))
    if not (folder / "boptest/reference").is_dir():
        parser.error("QUIETHEAT_REFERENCE_DATA must name the folder that holds boptest/reference")
    rounded = json.loads(
        json.dumps(asdict(fit(folder))), parse_float=lambda text: float(f"{float(text):.5g}")
    )
    write_text(out, json.dumps(rounded, indent=2) + "\n")
    print(f"Wrote {out}")


if __name__ == "__main__":
    main()
