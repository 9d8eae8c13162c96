"""What the dashboard estimates after some days of watching, against the closed loops of the population.

    python -m benchmarks.watching --keep DIR [--lever flow_temp] [--bedtime 23:00] [--seeds 13-42]

Each home is left alone while the controller watches and refits, and its last five nights are replayed. Closed loops
that benchmarks.population has kept in DIR under the same --name are not run again.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import machine, population
from quietheat.control.controller import Controller
from quietheat.evidence.source import Source
from quietheat.evidence.watching import estimate
from quietheat.testbed.inverter.population import SCORED_DAYS, draw
from quietheat.testbed.learning import LearningController
from quietheat.testbed.loop import run_loop
from quietheat.units import STEPS_PER_DAY

AT_THE_CALL = ("indoor_temp_c", "flow_temp_c", "tank_temp_c")
OVER_THE_STEP = {
    "modulation": "applied_modulation",
    "power_kw": "power_kw",
    "hot_water_share": "hot_water_share",
}
FIGURES = {"silence_hours": "silence_hours", "level_db": "over_alone_db", "bill_percent": "over_percent"}


class Watcher(LearningController):
    def decide(self, observation, forecast):
        return replace(super().decide(observation, forecast), modulation=None, levers=None)


def watched(lever, bedtime, seed):
    """Advice changes nothing, so it is planned over one hour to save time."""
    drawn, trial, rows = draw(seed), population.trial_of(seed), {}
    site = drawn.site(
        trial, lever, noise={"level": "balanced", "bedtime": bedtime}, control={"advisory": True}
    )

    def note(_, observation, forecast, decision):
        def read(name):
            return np.append(getattr(decision.accepted, name), np.nan)[0]

        if rows:
            next(reversed(rows.values())).update(
                {column: read(name) for column, name in OVER_THE_STEP.items()}
            )
        series = {
            name: getattr(forecast, name)[0] for name in ("outdoor_temp_c", "solar_w_m2", "price_per_kwh")
        }
        rows[observation.time] = series | {name: read(name) for name in AT_THE_CALL}
        rows[observation.time] |= {
            "planned_ambient_dba": forecast.ambient_noise_dba[0],
            "control": "advisory",
        }

    brief = site.model_copy(update={"control": site.control.model_copy(update={"horizon_hours": 1})})
    watcher = Watcher(Controller(brief, drawn.first_model(trial)), note)
    run_loop(trial.house(), trial.scenario, watcher, trial.street, "watching", readings=trial.readings)
    frame = pd.DataFrame(list(rows.values()), pd.to_datetime(list(rows), utc=True))
    frame = frame.iloc[-(SCORED_DAYS + 1) * STEPS_PER_DAY - STEPS_PER_DAY // 3 :]
    return asdict(estimate(frame, Source(site, watcher.controller.model, None)))


def checked(flags, seed):
    name = f"watching-{flags.estimate}-{flags.lever}-{flags.bedtime}".replace(":", "")
    told = population.kept(flags.keep, name, partial(watched, flags.lever, flags.bedtime), seed)
    came = population.compared(flags, seed)
    return {key: (came[other], *told[key].values()) for key, other in FIGURES.items()}


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--lever", default="flow_temp")
    parser.add_argument("--bedtime")
    parser.add_argument("--seeds", type=population.seeds_of, default=population.seeds_of("13-42"))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--name", default="quietheat", help="of the closed loops")
    parser.add_argument("--estimate", default="quietheat", help="the same for the estimates")
    parser.add_argument("--jobs", type=int, default=2)
    flags, homes = parser.parse_args(namespace=argparse.Namespace(level="balanced")), []
    with ProcessPoolExecutor(flags.jobs) as pool:
        for seed, home in zip(flags.seeds, pool.map(partial(checked, flags), flags.seeds), strict=True):
            homes.append(home)
            cells = ("{:5.1f} for {:5.1f} {:5.1f} {:5.1f} |".format(*each) for each in home.values())
            print(f"{seed:3}", *cells, draw(seed), flush=True)
    print(f"\n{len(homes)} homes; {machine.describe()}\n")
    print(
        "| | What came less the estimate: median | 10 % to 90 % | Half the range, median | Homes within the range |"
    )
    print("|---|---|---|---|---|")
    for key in FIGURES:
        came, low, likely, high = np.transpose([home[key] for home in homes])
        tenth, middle, ninth = np.quantile(came - likely, [0.1, 0.5, 0.9])
        inside = np.sum((low - 1e-9 <= came) & (came <= high + 1e-9))
        print(
            f"| {key} | {middle:+.1f} | {tenth:+.1f} to {ninth:+.1f} | {np.median(high - low) / 2:.1f} | {inside} |"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
