"""What the service learns from a microphone, after 14 days of its own control.

    python -m benchmarks.sound [--seeds 1-20] [--draw 0] [--keep DIR]

Each home of the population runs by flow_temp beside a recorded street, and half of them have a bedtime. The
street's swings from minute to minute are those of another recording, and its night lies 2 dB under to 8 dB over the
datasheet's lowest level. Each home is heard twice, with a resonance of 5 dB and without: by a meter that gives dB(A)
alone, and by `listen`. For that, lines are mixed into real recordings: the unit's, the mains', and that of a unit next
door, with an idling engine now and then. Constants were chosen on --draw 1 and 2.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from scipy.signal import resample

from benchmarks import machine, population, study
from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.heard import Minutes
from quietheat.acoustics.hums import hums_of
from quietheat.acoustics.levels import energy, leq_dba, level_dba
from quietheat.acoustics.meter import Meter
from quietheat.acoustics.metrics import QUIET_HOURS
from quietheat.acoustics.own_curve import learn
from quietheat.testbed import microphone
from quietheat.testbed.inverter.population import draw
from quietheat.testbed.microphone import CLIP_RATE_HZ, Ran, RealSound
from quietheat.testbed.scenario import PLANT_ZONE
from quietheat.testbed.street import recorded_street

DAYS, LAST_START_DAY = 14, 348
CLIPS = ("night-quiet.ogg", "night-chirps.ogg", "street-traffic.ogg", "engine-idling.wav")
STREET_OVER_LOWEST_DB = (-2, 8)
NEAR_SPEED, LEAST_MINUTES = 0.05, 120
"""A speed counts if the unit ran near it for so long, and is no more than 3 dB under the night's street."""


def controlled(seed):
    drawn, plant, name = draw(seed), study.plant(), list(study.STREETS)[seed // 2 % 2]
    trial, minutes = drawn.trial(plant.weather, plant.prices), []
    start_day = min(trial.scenario.start_day, LAST_START_DAY)
    scenario = replace(trial.scenario, days=DAYS, learning_days=0, start_day=start_day)
    trial = replace(
        trial, scenario=scenario, street=recorded_street(population.recording(name), name, scenario)
    )
    noise = {"bedtime": "23:00" if seed % 4 < 2 else None}
    site = drawn.site(trial, "flow_temp", noise=noise, control={"deadline_seconds": 120})
    run = trial.controlled(
        site, drawn.first_model(trial), hook=lambda *seen: minutes.extend(each[:3] for each in seen[3])
    )
    return {
        "start_s": int(scenario.start.timestamp()),
        "minutes": np.array(minutes, dtype=float).round(4).tolist(),
        "street_dba": run.column("ambient_noise_dba").round(2).tolist(),
    }


@cache
def swings_db():
    """Of each minute about its hour, for whole days from midnight."""
    levels = pd.read_csv(study.reference_data() / "data/noise/noisemonitor_laeq1m.csv").iloc[: 11 * 1440, 1]
    return (
        (levels - level_dba(pd.Series(energy(levels)).rolling(61, 1, center=True).mean()))
        .fillna(0)
        .to_numpy()
    )


@cache
def clip(name):
    sound, rate_hz = soundfile.read(study.reference_data() / "sound" / name, dtype="float32", always_2d=True)
    sound, meter = sound[: 10 * rate_hz, 0], Meter(rate_hz)
    meter.add(sound)
    return resample(sound - sound.mean(), len(sound) * CLIP_RATE_HZ // rate_hz) / np.sqrt(
        energy(meter.read().laeq_db)
    )


def others(ran, street_dba, random):
    """Which recording plays, and the lines of the mains and of next door's unit, which runs as ours on another day."""
    playing = np.where(street_dba > 48, 2, random.integers(2))
    for start in random.integers(len(playing), size=3 * DAYS):
        playing[start : start + random.integers(2, 15)] = 3
    next_door = np.roll(ran.speed, 1440 * random.integers(2, DAYS - 2) + random.integers(-120, 120))
    night_dba = np.quantile(street_dba, 0.1)
    mains = np.full(len(playing), random.choice([50.0, 100.0])), night_dba + random.uniform(-15, 3)
    return playing, [
        mains,
        (random.uniform(80, 120) * next_door, np.where(next_door, night_dba + random.uniform(-15, 3), -99)),
    ]


def heard(flags, seed):
    run, home = population.kept(flags.keep, "heard", controlled, seed), draw(seed).home
    speed, hot_water, defrost = np.transpose(run["minutes"])
    ran = Ran(run["start_s"] + 60 * np.arange(len(speed)), speed, hot_water > 0, defrost > 0)
    random, minute = np.random.default_rng([seed, flags.draw]), np.arange(len(speed))
    street_dba = np.interp(minute, minute[7::15], run["street_dba"])
    street_dba += np.resize(np.roll(swings_db(), 1440 * random.integers(11)), len(speed))
    night_dba = leq_dba(street_dba[QUIET_HOURS.contains(ran.unix_s, PLANT_ZONE)])
    quieter_db = night_dba - home.sound_dba[0][1] - random.uniform(*STREET_OVER_LOWEST_DB)
    street_dba, night_dba = street_dba - quieter_db, night_dba - quieter_db
    heating = speed[(speed > 0) & ~ran.hot_water & ~ran.defrost]
    used = np.unique(heating.round(2))
    used = used[(np.abs(heating[:, None] - used) <= NEAR_SPEED).sum(axis=0) >= LEAST_MINUTES]
    real, (playing, lines) = RealSound.drawn(home.sound_dba, random, used), others(ran, street_dba, random)
    found = {
        "over_street_db": float(real.without_resonance().dba(real.resonance_speed) - night_dba),
        "at": real.resonance_speed,
    }
    for name, sound in (("with", real), ("without", real.without_resonance())):
        laeq_db, unknown = (
            microphone.heard_dba(sound, ran, street_dba, random).round(1),
            np.full(len(speed), np.nan),
        )
        minutes = Minutes(
            ran.unix_s, laeq_db, speed, unknown, unknown, ran.hot_water | ran.defrost, unknown > 0
        )
        curve = learn(minutes, SoundCurve(home.sound_dba, home.min_speed), PLANT_ZONE)
        counts = (np.abs(heating[:, None] - curve.speeds) <= NEAR_SPEED).sum(axis=0) >= LEAST_MINUTES
        counts &= (curve.minutes > 0) & (sound.dba(curve.speeds) >= night_dba - 3)
        errors_db = (curve.dba - sound.dba(curve.speeds))[counts]
        found[name] = {"errors_db": errors_db, "within": np.abs(errors_db) <= curve.uncertainty_db[counts]}
        hums = microphone.heard_hums(sound, ran, street_dba, [clip(each) for each in CLIPS], playing, lines)
        hum_hz, hum_db = np.transpose([(line.hz, line.db) if line else (np.nan, np.nan) for line in hums])
        for kind, told in (("meter", minutes), ("listen", replace(minutes, hum_hz=hum_hz, hum_db=hum_db))):
            reach = real.resonance_width / 2 * bool(sound.resonance_db)
            right = [
                sound.resonance_db and hum.low - reach <= real.resonance_speed <= hum.high + reach
                for hum in hums_of(told, curve)
            ]
            found[name][kind] = (any(right), not all(right))
    return found


def report(homes):
    print(f"\n{len(homes)} homes; {machine.describe()}\n\n| | With a resonance | Without |\n|---|---|---|")
    sides = [[home[name] for home in homes] for name in ("with", "without")]
    rows = {
        "Homes with speeds that count": lambda side: sum(len(each["errors_db"]) > 0 for each in side),
        "Of those, within 2 dB at all such speeds": lambda side: sum(
            len(each["errors_db"]) > 0 and max(abs(each["errors_db"])) <= 2 for each in side
        ),
        "Error in dB: median, worst": lambda side: "{:.1f}, {:.1f}".format(
            *np.quantile(abs(np.concatenate([each["errors_db"] for each in side])), [0.5, 1])
        ),
        "Speeds within 2 dB": lambda side: (
            f"{np.mean(abs(np.concatenate([each['errors_db'] for each in side])) <= 2):.0%}"
        ),
        "Speeds within the stated uncertainty": lambda side: (
            f"{np.concatenate([each['within'] for each in side]).mean():.0%}"
        ),
    }
    for kind in ("meter", "listen"):
        rows[f"By {kind}: found"] = lambda side, kind=kind: sum(each[kind][0] for each in side)
        rows[f"By {kind}: invented"] = lambda side, kind=kind: sum(each[kind][1] for each in side)
    for title, figure in rows.items():
        print(f"| {title} | {figure(sides[0])} | {figure(sides[1])} |")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--seeds", type=population.seeds_of, default=population.seeds_of("1-20"))
    parser.add_argument("--draw", type=int, default=0)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    flags, homes = parser.parse_args(), []
    with ProcessPoolExecutor(flags.jobs) as pool:
        for seed, home in zip(flags.seeds, pool.map(partial(heard, flags), flags.seeds), strict=True):
            homes.append(home)
            sides = (
                f"{abs(side['errors_db']).max(initial=0):.1f} dB {side['meter']} {side['listen']}"
                for side in (home["with"], home["without"])
            )
            print(
                f"{seed:3} at {home['at']:.2f}, {home['over_street_db']:+5.1f} dB over the night:",
                *sides,
                flush=True,
            )
    report(homes)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
