"""How many night minutes in a band of speeds `heat_pump.avoid` saves, by lever.

    python -m benchmarks.avoid [--levers flow_temp,power_cap] [--seeds 1-42] [--keep DIR]

Each home of the population learns for two days and is scored on three. The band is 0.06 of full speed wide, and lies
around the median speed of that home's nights without it: where a resonance would do most harm.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks import machine, population
from quietheat.acoustics.metrics import QUIET_HOURS
from quietheat.control.site import Lever
from quietheat.testbed.inverter.population import draw
from quietheat.testbed.scenario import PLANT_ZONE

LEARNING_DAYS, DAYS, WIDTH = 2, 3, 0.06


def night_speeds(lever, seed, avoid):
    drawn, trial, speeds = draw(seed), population.trial_of(seed), []
    trial = replace(trial, scenario=replace(trial.scenario, days=DAYS, learning_days=LEARNING_DAYS))
    site = drawn.site(trial, lever, control={"deadline_seconds": 120})
    site = site.model_copy(update={"heat_pump": (site.heat_pump[0].model_copy(update={"avoid": avoid}),)})
    run = trial.controlled(
        site, drawn.first_model(trial), hook=lambda *seen: speeds.extend(each.speed for each in seen[3])
    )
    unix_s = int(trial.scenario.start.timestamp()) + 60 * np.arange(1440 * DAYS)
    return np.array(speeds[-len(unix_s) :])[QUIET_HOURS.contains(unix_s, PLANT_ZONE)], population.figures(
        seed, run
    )


def measured(lever, seed):
    before, plain = night_speeds(lever, seed, ())
    middle = np.median(before[before > 0]) if before.any() else 0.5
    low, high = round(middle - WIDTH / 2, 3), min(round(middle + WIDTH / 2, 3), 1)
    after, avoiding = night_speeds(lever, seed, ((low, high),))
    # A unit that sits at an end of the band is outside it, unless that is full speed.
    minutes = [
        np.sum((each > low + 0.002) & (each < high - 0.002 + (high == 1))) / DAYS for each in (before, after)
    ]
    return [
        *minutes,
        avoiding["night_dba"] - plain["night_dba"],
        100 * (avoiding["bill"] / plain["bill"] - 1),
        avoiding["week_kh"] - plain["week_kh"],
    ]


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--levers", type=lambda text: text.split(","), default=get_args(Lever))
    parser.add_argument("--seeds", type=population.seeds_of, default=population.seeds_of("1-42"))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    flags = parser.parse_args()
    print(f"Means over {len(flags.seeds)} homes; {machine.describe()}\n")
    print(
        "| Lever | Minutes a night in the band | With `avoid` | Night, dB | Bill, % | K·h a week |\n"
        + "|---" * 6
        + "|"
    )
    with ProcessPoolExecutor(flags.jobs) as pool:
        for lever in flags.levers:
            kept = partial(population.kept, flags.keep, f"avoid-{lever}", partial(measured, lever))
            before, after, *changes = np.mean(list(pool.map(kept, flags.seeds)), axis=0)
            print(
                f"| `{lever}` | {before:.0f} | {after:.0f} |",
                *(f"{each:+.1f} |" for each in changes),
                flush=True,
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
