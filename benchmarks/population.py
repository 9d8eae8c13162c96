"""quietheat on homes drawn by seed, against the unit left alone and the simple remedy.

    python -m benchmarks.population [--lever flow_temp] [--level balanced] [--bedtime 23:00] [--seeds 1-42]
        [--keep DIR] [--plot FILE]

The simple remedy is the quieter of silent mode and a night setback. Constants are chosen on seeds from 101, and
results are given for 1 to 42. With --keep, finished runs are stored in that folder and not run again: give each
version of the code its own --name there. The baselines are shared among names.

With a bedtime, each home is also run on a timer that blocks the unit for as long as quietheat's median silence there.
"""

import argparse
import json
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from time import process_time
from typing import get_args

import numpy as np
import plotly.graph_objects as go

from benchmarks import machine, study
from quietheat.acoustics.levels import leq_dba
from quietheat.acoustics.periods import clock_text
from quietheat.commissioning.gain import SERIES_STEPS, first_call, gain
from quietheat.control.controller import Controller
from quietheat.control.site import Lever
from quietheat.files import Output, check_outputs
from quietheat.sources.tables import ReadOptions, read_table
from quietheat.testbed.inverter.population import draw
from quietheat.testbed.inverter.trial import LEARNING_DAYS
from quietheat.testbed.scores import NIGHT_HOURS, score
from quietheat.testbed.street import recorded_street
from quietheat.units import STEP, STEPS_PER_DAY

NIGHT_STEPS = 4 * (24 - NIGHT_HOURS[0] + NIGHT_HOURS[1])
# A night with less running than one step at the lowest speed counts as that, so that silence has a level.
SILENT_UNDER_LOWEST_DB = 10 * np.log10(NIGHT_STEPS)
PLAN_TOLERANCE_DB = 1.5


@cache
def recording(name):
    path = study.reference_data() / "data" / "noise" / study.STREETS[name][0]
    return read_table([path], ReadOptions(timezone=study.STREETS[name][1]))


@cache
def trial_of(seed):
    drawn, plant = draw(seed), study.plant()
    trial, streets = drawn.trial(plant.weather, plant.prices), ["study", *study.STREETS]
    if (name := streets[int(drawn.street_choice * len(streets))]) == "study":
        return trial
    return replace(trial, street=recorded_street(recording(name), name, trial.scenario.with_learning))


def audible_dba(seed, level_dba):
    return max(level_dba, draw(seed).home.sound_dba[0][1] - SILENT_UNDER_LOWEST_DB)


def figures(seed, run):
    scores = score(run)
    return {
        "night_dba": audible_dba(seed, scores.night_dba),
        "loudest_dba": audible_dba(seed, scores.night_loudest_dba),
        "silence_hours": scores.silence_hours,
        "night_starts": scores.night_starts,
        "night_tank_minutes": scores.night_tank_minutes,
        "bill": scores.settled_bill,
        "week_kh": scores.discomfort_kh * 7 / run.scenario.days,
        "starts": scores.starts_per_day,
        "writes": scores.writes_per_day,
        "cold_water_minutes": scores.cold_water_minutes,
        "warnings": dict(scores.warnings),
    }


def baselines(seed):
    trial = trial_of(seed)
    runs = {"alone": trial.left_alone(), "silent": trial.silent_mode(), "setback": trial.night_setback()}
    return {name: figures(seed, run) for name, run in runs.items()} | {"street": trial.street.name}


def on_timer(hours, bedtime, seed):
    return figures(seed, trial_of(seed).timer(hours, bedtime))


def controlled(lever, noise, seed):
    drawn, trial, rows, planned, released = draw(seed), trial_of(seed), [], {}, set()
    site = drawn.site(trial, lever, noise=noise, control={"deadline_seconds": 120})

    def note(observation, forecast, decision, minutes):
        if (observation.time.hour, observation.time.minute) == (NIGHT_HOURS[0], 0):
            planned[len(rows)] = leq_dba(decision.plan.noise_dba[:NIGHT_STEPS])
        if getattr(decision, "release", False):
            released.add(decision.reason.code)
        elif getattr(decision, "release_hot_water", False):
            released.add("tank")

    model, _ = drawn.first_model(trial), trial.curve_shift_k
    began_s = process_time()
    run = trial.controlled(site, model, hook=note, watch=lambda step: rows.append(step.row))
    learning, seconds = LEARNING_DAYS * STEPS_PER_DAY, process_time() - began_s
    misses_db = [
        audible_dba(seed, leq_dba([row["noise_dba"] for row in rows[at : at + NIGHT_STEPS]]))
        - audible_dba(seed, planned_dba)
        for at, planned_dba in planned.items()
        if learning - NIGHT_STEPS <= at <= len(rows) - NIGHT_STEPS
    ]
    return (
        figures(seed, run)
        | {
            "first_days_kh": sum(row["discomfort_kh"] for row in rows[:learning]),
            "misses_db": misses_db,
            "released": sorted(released),
            "seconds": seconds,
        }
        | (estimated(Controller(site, model), run) if site.noise.bedtime else {})
    )


def estimated(controller, run):
    """What `init` would have said, given the week's mean temperature and its first day's street and prices."""
    start = first_call(run.scenario.start)
    first = round((start - run.scenario.start) / STEP)
    day = [
        run.column(name)[first : first + SERIES_STEPS] for name in ("street_forecast_dba", "price_per_kwh")
    ]
    found = gain(controller, start, run.column("outdoor_temp_c").mean(), *day)
    return {
        "told_hours": found.silence_hours,
        "told_db": max(found.night_db, -99),
        "told_percent": found.bill_percent,
    }


def kept(folder, name, measure, seed):
    path = folder and folder / f"{name}-{seed}.json"
    if path and path.exists():
        return json.loads(path.read_text())
    result = measure(seed)
    if path:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result))
    return result


def compared(flags, seed):
    plain = kept(flags.keep, "baselines", baselines, seed)
    name = "-".join(filter(None, (flags.name, flags.lever, flags.level, flags.bedtime))).replace(":", "")
    measure = partial(controlled, flags.lever, {"level": flags.level, "bedtime": flags.bedtime})
    run, alone = kept(flags.keep, name, measure, seed), plain["alone"]
    if flags.bedtime:
        timer = kept(
            flags.keep, f"timer-{name}", partial(on_timer, run["silence_hours"], flags.bedtime), seed
        )
        run |= {
            "loudest_over_silent_db": run["loudest_dba"] - plain["silent"]["loudest_dba"],
            "timer_db": timer["night_dba"] - alone["night_dba"],
            "timer_percent": 100 * (timer["bill"] / alone["bill"] - 1),
            "timer_loudest_db": timer["loudest_dba"] - plain["silent"]["loudest_dba"],
            "timer_kh": timer["week_kh"],
            "timer_starts": timer["night_starts"],
        }
    remedy = min(plain["silent"], plain["setback"], key=lambda each: each["night_dba"])
    return run | {
        "seed": seed,
        "over_remedy_db": run["night_dba"] - remedy["night_dba"],
        "over_alone_db": run["night_dba"] - alone["night_dba"],
        "over_percent": 100 * (run["bill"] / alone["bill"] - 1),
        "remedy_db": remedy["night_dba"] - alone["night_dba"],
        "remedy_percent": 100 * (remedy["bill"] / alone["bill"] - 1),
        "street": plain["street"].split()[0],
    }


COLUMNS = {
    "over_remedy_db": "Night against the simple remedy, dB",
    "over_alone_db": "Night against left alone, dB",
    "over_percent": "Bill against left alone, %",
    "week_kh": "K·h a week",
    "first_days_kh": "K·h in the first four days",
    "writes": "Writes a day",
    "starts": "Starts a day",
    "seconds": "Processor seconds for a home",
    "remedy_db": "The simple remedy's night against left alone, dB",
    "remedy_percent": "Its bill, %",
    "loudest_over_silent_db": "Loudest quarter hour against silent mode's, dB",
    "night_starts": "Starts a night",
    "night_tank_minutes": "Minutes at the tank a night",
    "timer_db": "The timer's night against left alone, dB",
    "timer_percent": "Its bill, %",
    "timer_loudest_db": "Its loudest quarter hour against silent mode's, dB",
    "timer_kh": "Its K·h a week",
    "timer_starts": "Its starts a night",
}


def report(homes):
    print(f"\n{len(homes)} homes; {machine.describe()}\n\n| | Median | Worst | Its seed |\n|---|---|---|---|")
    for key, title in COLUMNS.items():
        if key not in homes[0]:
            continue
        worst = max(homes, key=lambda home, key=key: home[key])
        print(
            f"| {title} | {np.median([home[key] for home in homes]):.1f} | {worst[key]:.1f} | {worst['seed']} |"
        )
    met = np.abs(np.concatenate([home["misses_db"] for home in homes])) <= PLAN_TOLERANCE_DB
    print(f"\nNights within {PLAN_TOLERANCE_DB} dB of their plan at 22:00: {met.sum()} of {len(met)}.")
    print(f"Handed back: {sum(bool(home['released']) for home in homes)} homes.")
    print(f"No louder than the simple remedy: {sum(home['over_remedy_db'] <= 0 for home in homes)} homes.")
    print("\n| Hours of silence from bedtime, median | All | Frosty | Mild | Spring |\n|---|---|---|---|---|")
    for emitter in ("floor", "radiators"):
        own = [
            (draw(home["seed"]).week, home) for home in homes if draw(home["seed"]).home.emitter == emitter
        ]
        weeks = (
            [home["silence_hours"] for week, home in own if name in (None, week)]
            for name in (None, "frosty", "mild", "spring")
        )
        print(f"| {emitter} |", *(f"{np.median(hours):.1f} |" if hours else "|" for hours in weeks))
    if "told_hours" in homes[0]:
        print("\n| init's estimate less what came | Median | Median size |\n|---|---|---|")
        for told, came in (("hours", "silence_hours"), ("db", "over_alone_db"), ("percent", "over_percent")):
            errors = np.array([home[f"told_{told}"] - home[came] for home in homes])
            print(f"| {told} | {np.median(errors):+.1f} | {np.median(np.abs(errors)):.1f} |")


def plot(homes, path):
    figure = go.Figure()
    for name, db, percent in (
        ("The simple remedy", "remedy_db", "remedy_percent"),
        ("quietheat", "over_alone_db", "over_percent"),
    ):
        x, y = ([home[key] for home in homes] for key in (percent, db))
        labels = [f"{home['seed']}: {draw(home['seed'])}" for home in homes]
        figure.add_scatter(x=x, y=y, name=name, mode="markers", marker_size=9, text=labels)
    figure.update_layout(
        template="plotly_white", xaxis_title=COLUMNS["over_percent"], yaxis_title=COLUMNS["over_alone_db"]
    )
    figure.write_html(path, config={"displayModeBar": False})


def seeds_of(text):
    ends = [[int(end) for end in part.split("-")] for part in text.split(",")]
    return [seed for part in ends for seed in range(part[0], part[-1] + 1)]


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--lever", choices=get_args(Lever), default="flow_temp")
    parser.add_argument("--level", default="balanced")
    parser.add_argument("--bedtime", type=clock_text)
    parser.add_argument("--seeds", type=seeds_of, default=seeds_of("1-42"))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--name", default="quietheat")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    flags, homes = parser.parse_args(), []
    check_outputs(
        [("--plot", flags.plot, Output("a plot", r"(?i)\A.{0,20}\s*<html>[\s\S]{0,600}PlotlyConfig"))]
    )
    with ProcessPoolExecutor(flags.jobs) as pool:
        for home in pool.map(partial(compared, flags), flags.seeds):
            homes.append(home)
            cells = " ".join(f"{home[key]:5.1f}" for key in list(COLUMNS)[:8])
            print(
                f"{home['seed']:3} {cells} {draw(home['seed'])}, {home['street']}",
                *home["released"],
                flush=True,
            )
    report(homes)
    if flags.plot:
        plot(homes, flags.plot)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
