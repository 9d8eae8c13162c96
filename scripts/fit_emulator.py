"""Fit the emulator to BOPTEST's recorded baseline runs, and write its parameters.json.

    QUIETHEAT_REFERENCE_DATA=FOLDER python scripts/fit_emulator.py [--out FILE]

The heat pump's map is a linear regression on the samples where it runs. The building is fitted to the
recorded indoor and return temperatures, simulated without correction from the recorded heat. Neither
physxai_pid_data.csv nor baselines.csv is read: benchmarks/emulator.py judges the result on those.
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
from quietheat.testbed.emulator.heat_pump import HeatPump
from quietheat.testbed.emulator.house import START_C
from quietheat.testbed.emulator.network import NODES, Network, operative_weights
from quietheat.testbed.emulator.parameters import Parameters
from quietheat.testbed.plant import DAY_S
from quietheat.units import ZERO_CELSIUS_K, Floats

STEP_S = 300
# Each run starts with the whole house at 20 °C, and may continue in a second file.
RUNS = {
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
    apertures_m2={
        "south_direct-screed": 9, "south_direct-lining": 4, "south_direct-wall": 3,
        "south_scattered-screed": 8, "south_scattered-lining": 4, "south_scattered-wall": 3,
        "horizontal-lining": 1.5, "horizontal-outer_wall": 0.7,
    },
)  # fmt: skip
PRIOR_WEIGHT = 0.15  # a factor e away from the prior costs as much as one sample that is 0.15 K out
RETURN_WEIGHT = 0.25


@dataclass(frozen=True)
class Run:
    name: str
    drive: Floats  # floor heat and loads, the mean of each step
    indoor_c: Floats  # at the end of each step
    return_c: Floats
    indoor_weight: Floats  # 0 where there is no reading
    return_weight: Floats


def prepare(name: str, recorded: pd.DataFrame, conditions: Conditions) -> Run:
    edges_s = np.arange(recorded.time.iloc[0], recorded.time.iloc[-1] + 1, STEP_S)
    middles_s = edges_s[1:] - STEP_S / 2

    def at(time_s: Floats, point: str) -> Floats:
        return np.interp(time_s, recorded.time, recorded[point])

    heat_w = np.mean([at(middles_s + shift_s, "reaQFloHea_y") for shift_s in range(-135, 136, 30)], axis=0)
    return Run(
        name,
        np.column_stack([heat_w, conditions.loads(middles_s)]),
        at(edges_s[1:], "reaTZon_y") - ZERO_CELSIUS_K,
        at(edges_s[1:], "reaTRet_y") - ZERO_CELSIUS_K,
        np.where(edges_s[1:] % 900 == 0, 1.0, 0.0),
        np.where((edges_s[1:] % 900 == 0) & (at(edges_s[1:], "ovePum_u") > 0.999), RETURN_WEIGHT, 0.0),
    )


def prepare_log(name: str, log: pd.DataFrame, weight: float, conditions: Conditions) -> Run:
    """A row's heat stands for the hour that it ends."""
    hours_s = np.round(log.Time.to_numpy() * 24) * 3600
    ends_s = np.arange(hours_s[0], hours_s[-1], STEP_S) + STEP_S
    row = np.searchsorted(hours_s, ends_s)
    drive = np.column_stack([log.reaQHeaPumCon_y.to_numpy()[row], conditions.loads(ends_s - STEP_S / 2)])
    scored = (ends_s == hours_s[row]) & (ends_s > hours_s[0] + SETTLING_S)
    nothing = np.zeros(len(ends_s))
    return Run(name, drive, log.Indoor_Temperature.to_numpy()[row], nothing, weight * scored, nothing)


def errors_k(network: Network, runs: list[Run]) -> list[tuple[Floats, Floats]]:
    """Indoor and return errors of each run. The network is solved mode by mode, which is quick."""
    transition = network.transition(STEP_S)
    poles, modes = np.linalg.eig(transition[:, : len(NODES)])
    inputs = np.linalg.solve(modes, transition[:, len(NODES) :])
    start = np.linalg.solve(modes, np.full(len(NODES), START_C))
    errors = []
    for run in runs:
        paths = [
            lfilter([1], [1, -pole], drive, zi=[pole * first])[0]
            for pole, drive, first in zip(poles, inputs @ run.drive.T, start, strict=True)
        ]
        nodes_c = (modes @ paths).real
        errors.append((operative_weights() @ nodes_c - run.indoor_c, nodes_c[NODES.index("pipes")] - run.return_c))
    return errors


def scaled_prior(log_factors: Floats) -> Network:
    factors = iter(np.exp(log_factors).tolist())
    groups = asdict(PRIOR).items()
    return Network(**{group: {k: v * next(factors) for k, v in values.items()} for group, values in groups})


def fit_network(runs: list[Run]) -> Network:
    def residuals(log_factors: Floats) -> Floats:
        parts = [PRIOR_WEIGHT * log_factors]
        for run, pair in zip(runs, errors_k(scaled_prior(log_factors), runs), strict=True):
            for error_k, weight in zip(pair, (run.indoor_weight, run.return_weight), strict=True):
                parts.append((weight * error_k)[weight > 0])
        return np.concatenate(parts)

    count = sum(len(values) for values in asdict(PRIOR).values())
    return scaled_prior(least_squares(residuals, np.zeros(count), bounds=(-3, 3), ftol=1e-4).x)


def fit_heat_pump(recordings: list[pd.DataFrame], conditions: Conditions) -> HeatPump:
    # Every 26 minutes or so from each run. Low speeds are left out where resampling has blurred a switch.
    parts = [recorded.iloc[:: 52 if len(recorded) > 500 else 1] for recorded in recordings]
    running = pd.concat(parts).query("oveFan_u > 0.999 and ovePum_u > 0.999 and oveHeaPumY_u > 0.005")
    speed = running.oveHeaPumY_u.to_numpy()
    outdoor_c = conditions.loads(running.time.to_numpy(float))[:, 0]
    lift_k = running.reaTSup_y.to_numpy() - ZERO_CELSIUS_K - 30
    shared = [speed, speed * outdoor_c, speed * lift_k]
    maps = []
    for name, terms, target_w in (
        ("compressor power", [np.ones_like(speed), *shared], running.reaPHeaPum_y),
        ("heat from the air", [*shared, speed**2], -running.reaQHeaPumEva_y),
    ):
        design = np.column_stack(terms)
        coefficients = np.linalg.lstsq(design, target_w)[0]
        print(f"{name}: RMS error {np.sqrt(np.mean((design @ coefficients - target_w) ** 2)):.0f} W")
        maps.append(tuple(coefficients.tolist()))
    return HeatPump(*maps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path(emulator.__file__).with_name("parameters.json"))
    out = parser.parse_args().out
    folder = Path(os.environ.get("QUIETHEAT_REFERENCE_DATA", "")) / "boptest"
    if not (folder / "reference").is_dir():
        parser.error("QUIETHEAT_REFERENCE_DATA must name the folder that holds boptest/reference")
    conditions = load_conditions(folder / "weather.mos")
    recordings = {
        name: pd.concat(pd.read_csv(folder / "reference" / file) for file in files).drop_duplicates("time")
        for name, files in RUNS.items()
    }
    runs = [prepare(name, recorded, conditions) for name, recorded in recordings.items()]
    for name, (file, weight) in LOGS.items():
        runs.append(prepare_log(name, pd.read_csv(folder.parent / "data/boptest_runs" / file), weight, conditions))
    fitted = Parameters(fit_network(runs), fit_heat_pump(list(recordings.values()), conditions))
    for run, (error_k, _) in zip(runs, errors_k(fitted.network, runs), strict=True):
        print(f"{run.name}: mean indoor error {abs(error_k[run.indoor_weight > 0]).mean():.3f} K")
    rounded = json.loads(json.dumps(asdict(fitted)), parse_float=lambda text: float(f"{float(text):.5g}"))
    write_text(out, json.dumps(rounded, indent=2) + "\n")
    print(f"Wrote {out}")


if __name__ == "__main__":
    main()
