"""How well, and how fast, models are fitted.

QUIETHEAT_REFERENCE_DATA=DIR python benchmarks/fit_houses.py [recordings] [emulator] [inverter] [size]
"""

import os
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from machine import describe

from quietheat.building.excitation import Excitation
from quietheat.building.fit_maps import map_error_kw
from quietheat.building.fit_water import water_error_k
from quietheat.building.forecast import fill_blanks, predictions
from quietheat.building.identify import identify, open_loop_mae_k
from quietheat.building.log import Log
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import prepare
from quietheat.building.prior import first_model
from quietheat.building.refit import refit
from quietheat.sources.logs import log_from_frame
from quietheat.sources.tables import ReadOptions, read_table
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.plant import metered
from quietheat.units import DAY_S, STEP_SECONDS, STEPS_PER_DAY, ZERO_CELSIUS_K

RECORDINGS = {
    "boptest_runs/physxai_pid_data.csv": ReadOptions(),
    "houses/lboro.csv": ReadOptions(),
    "houses/armadillo_data_H2.csv": ReadOptions(),
    "boptest_runs/liuyun_evaluation_data.csv": ReadOptions(stamped_at_end=True),
    "boptest_runs/liuyun_Baseline_dataset.csv": ReadOptions(stamped_at_end=True),
}


def recordings(folder: Path) -> None:
    print("log: ARX, grey box, no change (K); heat loss; CPU")
    for name, options in RECORDINGS.items():
        log = log_from_frame(read_table([folder / "data" / name], options).frame)
        started = time.process_time()
        found = identify(log)
        errors = ", ".join(f"{k:.2f}" for k in (*found.test_mae_by_kind_k.values(), found.no_change_mae_k))
        print(f"{name}: {errors}; {found.heat_loss_w_per_k:.0f} W/K; {time.process_time() - started:.1f} s")


def fortnight(folder: Path, day: int, excited: bool = True) -> Log:
    """The emulator under random modulation, or under its own thermostat."""
    plant, excitation, rows = EmulatedCase(folder / "boptest" / "weather.mos"), Excitation(), []
    state = plant.initialize(day * DAY_S, 7 * DAY_S)
    plant.set_step(STEP_SECONDS)
    for _ in range(14 * STEPS_PER_DAY):
        span, indoor_c = (state["time"], state["time"] + STEP_SECONDS), state["reaTZon_y"] - ZERO_CELSIUS_K
        weather = plant.forecast(["TDryBul", "HGloHor"], STEP_SECONDS, STEP_SECONDS)
        command = {"oveHeaPumY_u": excitation.command(indoor_c), "oveHeaPumY_activate": int(excited)}
        state, meters = plant.advance(command), metered(plant, *span)
        modulation = np.mean(plant.results(["oveHeaPumY_u"], *span)["oveHeaPumY_u"][1:])
        outdoor_c, sun = np.mean(weather["TDryBul"]) - ZERO_CELSIUS_K, np.mean(weather["HGloHor"])
        rows.append((indoor_c, outdoor_c, sun, modulation, meters.heat_kw, meters.power_kw))
    table = np.array(rows)
    return Log(15, table[:, :1], table[:, 1], table[:, 2], *np.hsplit(table[:, 3:], 3))


def errors_ahead(model: BuildingModel, log: Log) -> str:
    found = predictions(model, log, [(0, len(log))], range(STEPS_PER_DAY, len(log) - STEPS_PER_DAY, 6))
    errors = [
        each.indoor_temp_c[:, 0] - log.indoor_temp_c[each.row + 1 :, 0][:STEPS_PER_DAY] for each in found
    ]
    return ", ".join(f"{k:.2f}" for k in np.nanmean(np.abs(errors), axis=0)[[0, 3, 15, 95]])


def emulator(folder: Path) -> None:
    january, later, april = (fortnight(folder, day) for day in (2, 16, 108))
    started = time.process_time()
    models = {"auto": identify(january).model}
    print(f"identify, a fortnight at 15 minutes: {time.process_time() - started:.1f} s of CPU")
    models["no heat meter"] = identify(replace(january, heat_kw=None), "greybox").model
    models["ARX"] = identify(january, "arx").model
    history = replace(fortnight(folder, 2, excited=False), heat_kw=None)
    design_kw = 30 * models["auto"].house.heat_loss_kw_per_k()
    for factor in (0.7, 1.3):
        guess = first_model(design_heat_loss_kw=factor * design_kw, unit_heat_kw=13)
        models |= {f"first model × {factor}": guess, f"refitted × {factor}": refit(guess, history).model}
    print("error in K at 15 min, 1 h, 4 h, 24 h: days 16-30 | days 108-122")
    for name, model in models.items():
        print(f"{name}: {errors_ahead(model, later)} | {errors_ahead(model, april)}")
    for day, log in ((2, january), (16, later)):
        weeks = log.rows(0, 7 * STEPS_PER_DAY), log.rows(7 * STEPS_PER_DAY)
        for kind in ("arx", "greybox"):
            model = identify(weeks[0], kind).model
            train, test = (open_loop_mae_k(model, week) for week in weeks)
            print(
                f"{kind}, seven days open loop from day {day}: {train:.2f} K fitted, {test:.2f} K next week"
            )


def inverter_log(trial: Trial, days: int, excited: bool) -> Log:
    """The inverter plant under random speeds, or on its own weather curve."""
    house, excitation, rows = trial.house(shift_k=0.0), Excitation(0, trial.home.min_speed), []
    house.start(trial.scenario)
    for _ in range(days * STEPS_PER_DAY):
        read = house.readings()
        step = house.run_step(
            Controls(modulation=excitation.command(read.indoor_temp_c) if excited else None)
        )
        rows.append(vars(read) | vars(step))
    return log_from_frame(pd.DataFrame(rows).set_index("time"))


def inverter(folder: Path) -> None:
    """Refits after the third and the fourth day on the weather curve, tested on a week of random speeds."""
    print("error of the room at 15 min, 1 h, 4 h, 24 h (K) | heat (kW), power (kW), flow (K)")
    for home, week in product(HOMES, ("frosty", "spring")):
        trial = Trial.named(home, week, weather=folder / "boptest" / "weather.mos")
        history = replace(inverter_log(trial, 4, excited=False), defrost_share=None)
        test = prepare(inverter_log(trial, 7, excited=True))
        model = first = trial.first_model(design_heat_loss_kw=1.3 * trial.home.heat_loss_kw)
        for days in (3, 4):
            result = refit(model, history.rows(0, days * STEPS_PER_DAY))
            model = result.model if result.adopt else model
        for name, each in (("first", first), ("refitted", model)):
            unit = [map_error_kw(test, "heat_kw", each, 0), map_error_kw(test, "power_kw", each, 0)]
            errors = ", ".join(f"{error:.2f}" for error in (*unit, water_error_k(test, each, 0)))
            print(f"{home}, {week}, {name}: {errors_ahead(each, test.log)} | {errors}")


def size(folder: Path) -> None:
    """A year of minutes, made by repeating a fortnight."""
    year = fortnight(folder, 2).mapped(lambda values: np.concatenate([np.repeat(values, 15, axis=0)] * 26))
    year = replace(year, step_minutes=1)
    started = time.process_time()
    model = identify(year).model
    print(f"identify, {len(year):,} rows: {time.process_time() - started:.0f} s of CPU")
    year.indoor_temp_c[-1440:] = np.nan
    started = time.process_time()
    fill_blanks(model, year)
    print(f"predict its last day: {time.process_time() - started:.0f} s of CPU")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recordings, emulator, inverter, size)}
    if "QUIETHEAT_REFERENCE_DATA" not in os.environ or not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    print(describe())
    for name in sys.argv[1:] or parts:
        parts[name](Path(os.environ["QUIETHEAT_REFERENCE_DATA"]))
