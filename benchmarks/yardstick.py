"""The offline optimum on the inverter plant: the least bill for each night level, with the future known.

    python benchmarks/yardstick.py [--home floor] [--week frosty] [--weights 0,0.03,0.3]

With q the mean heat into the house in each step, it minimises

    Σ h · (price · power(q, water) + weight · night · 10^((level(q, water) − 40 dB) / 10))

within the comfort band, but for the 2 K·h a week that every run may use. Power and sound are the plant's own
maps, with frost as its mean, and cycling below the lowest speed. Room and water answer as the plant's own house
does, linearised about the last solution. The tank is planned first, in `yardstick_tank.py`. The plan is then run
on the true plant, through an obedient unit with no limit on starts or writes, and that run gives the figures.

So every point can be reached, and the true optimum is no dearer. It is not proven: "Smooth" is the same plan on
paper, without start-ups, ripple or single defrosts, and shows about how much better a finer plan could be.
"""

import argparse
import time
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
import study
from machine import describe
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize
from scipy.signal import fftconvolve
from yardstick_tank import CHARGE, IDLE, SPEED, tank_steps

from quietheat.acoustics.levels import level_dba
from quietheat.control.values import Levers
from quietheat.testbed.inverter import frost
from quietheat.testbed.inverter.baselines import DISCOMFORT_KH_PER_DAY, lacking_k
from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.inverter.plant import STANDBY_KW
from quietheat.testbed.inverter.surroundings import Moment
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.loop import run_loop
from quietheat.testbed.policies import Command
from quietheat.testbed.scores import NIGHT_HOURS, score
from quietheat.testbed.street import StudyStreet
from quietheat.units import STEP_HOURS, STEP_MINUTES, STEPS_PER_DAY

WEIGHTS = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 1)
REFERENCE_DBA = 40.0
SHARES = np.linspace(0, 1, 17)
"""Of the step's highest heat: where its cost is tabulated."""
COST_PER_K2_H = 4.0
ROUNDS = 5
SWITCH_KWH, CATCH_UP_HOURS = 0.25, 2.0


@dataclass(frozen=True)
class Point:
    weight: float
    bill: float
    """Settled for the heat stored, like the next."""
    smooth_bill: float
    night_dba: float
    smooth_night_dba: float
    discomfort_kh: float
    cold_water_minutes: float
    starts_per_day: float


def mean_running(home, speed, moment, water_c):
    """Heat, power and sound energy at that speed, over running and defrosts, with the loop's water at that mean."""
    heat_kw = home.rated_kw(speed, moment.outdoor_c, water_c + 2)[0]
    heat_kw, power_kw = home.rated_kw(
        speed, moment.outdoor_c, water_c + heat_kw / home.circulation_kw_per_k / 2
    )
    kg_per_h, test_kg_per_h = frost.frost_kg_per_h(speed, moment.outdoor_c, moment.humidity_percent)
    defrost = frost.defrost_per_running(kg_per_h)
    pairs = [
        (frost.between_defrosts_kw(mean_kw, home.size * defrost_kw, test_kg_per_h), home.size * defrost_kw)
        for mean_kw, defrost_kw in ((heat_kw, frost.DEFROST_HEAT_KW), (power_kw, frost.DEFROST_POWER_KW))
    ]
    return [(running + defrost * reversed_) / (1 + defrost) for running, reversed_ in pairs], defrost


class Yardstick:
    """It plans the scored days with one more on each side, so that neither end can be exploited."""

    def __init__(self, trial):
        self.trial, self.home = trial, trial.home
        self.scenario = replace(trial.scenario, learning_days=1, uncertainty=None)
        self.steps = self.scenario.with_learning.steps + STEPS_PER_DAY
        self.scored = slice(STEPS_PER_DAY, -STEPS_PER_DAY)
        house = trial.house()
        house.start(self.scenario.with_learning)
        first, self.fabric = house.plant.minute, deepcopy(house.plant.fabric)
        self.minutes = [house.surroundings.at(first + index) for index in range(self.steps * STEP_MINUTES)]
        means = np.reshape(self.minutes, (self.steps, STEP_MINUTES, -1)).mean(axis=1)
        self.moments = list(map(Moment._make, means.tolist()))
        self.prices = house.outlook(self.steps).price_per_kwh
        hours = (first / 60 + STEP_HOURS * np.arange(self.steps)) % 24
        self.night = (hours >= NIGHT_HOURS[0]) | (hours < NIGHT_HOURS[1])
        self.band_c = house.band_c
        to_tank, self.tank_kwh = np.transpose(tank_steps(house.plant, self.prices.tolist()))
        self.to_tank = to_tank > 0
        self.speeds = np.linspace(self.home.min_speed, 1, 6)
        short_k = np.maximum(self.band_c[0] - 3 - means[:, 0], 0)
        self.first_kw = self.home.loss_kw_per_k * short_k
        self.responses = self._responses(max(self.first_kw.mean(), 0.2))

    def answer(self, heat_kw, minutes=None):
        """The true house's mean room and water temperatures in each step, under that heat."""
        fabric, minutes, found = deepcopy(self.fabric), iter(minutes or self.minutes), []
        for step_kw in heat_kw.tolist():
            room_c = water_c = 0.0
            for _ in range(STEP_MINUTES):
                fabric.step(step_kw, next(minutes))
                room_c, water_c = room_c + fabric.room_c, water_c + fabric.water_c
            found.append((room_c, water_c))
        return np.transpose(found) / STEP_MINUTES

    def _responses(self, usual_kw):
        """Of room and water to a kW in one step, in steady weather."""
        steady = [Moment(self.band_c[0] - usual_kw / self.home.loss_kw_per_k)] * len(self.minutes)
        level_kw = np.full(self.steps, usual_kw)
        risen = (self.answer(level_kw + 0.1, steady) - self.answer(level_kw, steady)) / 0.1
        return np.diff(risen, prepend=0)

    def _tables(self, water_c):
        """Mean heat, power and sound energy, by step and speed."""
        rows = [
            [mean_running(self.home, speed, moment, each_c) for speed in self.speeds.tolist()]
            for moment, each_c in zip(self.moments, water_c.tolist(), strict=True)
        ]
        heat_kw, power_kw = np.moveaxis([[each[0] for each in row] for row in rows], 2, 0)
        defrost = np.array([[each[1] for each in row] for row in rows])
        levels_dba = np.interp([*self.speeds, frost.DEFROST_SPEED], *np.transpose(self.home.sound_dba))
        energy = 10 ** ((levels_dba - REFERENCE_DBA) / 10)
        return heat_kw, power_kw, (energy[:-1] + defrost * energy[-1]) / (1 + defrost)

    def _curves(self, water_c, most_kw=None):
        """Power and night sound energy at `SHARES` of the highest heat, and the table of heat by speed."""
        heat_kw, power_kw, energy = self._tables(water_c)
        most_kw = heat_kw[:, -1] if most_kw is None else most_kw
        curves = [
            [
                np.interp(
                    SHARES * top_kw,
                    [0, *heats, 2 * heats[-1] - heats[-2]],
                    [off, *row, 2 * row[-1] - row[-2]],
                )
                for top_kw, heats, row in zip(most_kw, heat_kw, table, strict=True)
            ]
            for off, table in ((STANDBY_KW, power_kw), (0, energy * self.night[:, None]))
        ]
        return np.array(curves), heat_kw

    def _improve(self, heat_kw, weight, margin_k):
        """The best heat, with the house linearised about this one; and the table of heat by speed."""
        room_c, water_c = self.answer(heat_kw)
        curves, table_kw = self._curves(water_c)
        most_kw = table_kw[:, -1]
        per_k = (self._curves(water_c + 2, most_kw)[0] - curves) / 2
        cost, cost_per_k = (
            STEP_HOURS * (self.prices[:, None] * each[0] + weight * each[1]) for each in (curves, per_k)
        )
        pieces = PchipInterpolator(SHARES, np.stack([cost, cost_per_k]), axis=2).c
        penalty = STEP_HOURS * COST_PER_K2_H * (1 + 10 * weight)
        steps = np.arange(self.steps)

        def objective(share):
            more_kw = share * most_kw - heat_kw
            more_room_k, more_water_k = fftconvolve(self.responses, more_kw[None], axes=1)[:, : self.steps]
            piece = np.minimum(np.searchsorted(SHARES, share, "right") - 1, len(SHARES) - 2)
            (a, b, c, d), x = np.moveaxis(pieces[:, piece, :, steps], 0, -1), share - SHARES[piece]
            value, slope = ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c
            now_c = room_c + more_room_k
            outside_k = now_c - np.clip(now_c, self.band_c[0] + margin_k, self.band_c[1] - 0.1)
            pulls = np.stack([2 * penalty * outside_k, value[1]])
            back = fftconvolve(self.responses, pulls[:, ::-1], axes=1)[:, : self.steps].sum(axis=0)[::-1]
            total = value[0].sum() + value[1] @ more_water_k + penalty * outside_k @ outside_k
            return total, slope[0] + slope[1] * more_water_k + back * most_kw

        bounds = np.column_stack([np.zeros(self.steps), ~self.to_tank])
        start = np.clip(heat_kw / most_kw, *bounds.T)
        options = {"maxiter": 800, "maxcor": 20, "ftol": 1e-9}
        return minimize(objective, start, jac=True, bounds=bounds, options=options).x * most_kw, table_kw

    def point(self, weight):
        heat_kw, margin_k, tried = self._improve(self.first_kw, weight, 0.0)[0], 0.0, []
        for _ in range(ROUNDS):
            heat_kw, table_kw = self._improve(heat_kw, weight, margin_k)
            house = self.trial.house()
            replay = Replay(self, heat_kw, table_kw, house)
            run = run_loop(house, self.scenario, replay, StudyStreet(), "Yardstick")
            tried.append((score(run), run, heat_kw))
            # The reading is rounded, so the score's own integral corrects the aim.
            short_k = self.band_c[0] - run.column("indoor_temp_c")
            used = tried[-1][0].discomfort_kh / self.scenario.days / DISCOMFORT_KH_PER_DAY
            if 0.8 < used < 1:
                break
            margin_k += lacking_k(short_k, 0.9 * DISCOMFORT_KH_PER_DAY) - lacking_k(
                short_k, max(used, 0.01) * DISCOMFORT_KH_PER_DAY
            )
        allowed_kh = DISCOMFORT_KH_PER_DAY * self.scenario.days
        scores, run, heat_kw = min(
            tried, key=lambda each: (max(each[0].discomfort_kh, allowed_kh), -each[0].discomfort_kh)
        )
        bill, night_dba = self._on_paper(heat_kw, run)
        return Point(
            weight, scores.settled_bill, bill * scores.settled_bill / scores.bill, scores.night_dba, night_dba,
            scores.discomfort_kh, scores.cold_water_minutes, scores.starts_per_day,
        )  # fmt: skip

    def _on_paper(self, heat_kw, run):
        """Bill and night level of the smooth plan, with the tank's steps as they were run."""
        curves, table_kw = self._curves(self.answer(heat_kw)[1])
        shares = heat_kw / table_kw[:, -1]
        power_kw, energy = (
            np.array([np.interp(share, SHARES, row) for share, row in zip(shares, each, strict=True)])[
                self.scored
            ]
            for each in curves
        )
        power_kw = np.where(self.to_tank[self.scored], run.column("power_kw"), power_kw)
        night_dba = REFERENCE_DBA + float(level_dba(energy[self.night[self.scored]].mean()))
        return STEP_HOURS * float(self.prices[self.scored] @ power_kw), night_dba


class Replay:
    """Delivers the planned heat: it makes up for defrosts, and cycles where the plan is under the lowest speed."""

    horizon_steps = 1

    def __init__(self, yardstick, heat_kw, table_kw, house):
        self.house = house
        self.site = yardstick.trial.site("modulation", quiet_levels=False)
        self.plan = zip(heat_kw, table_kw, yardstick.to_tank, yardstick.tank_kwh, strict=True)
        self.speeds, self.owed_kwh, self.running = yardstick.speeds, 0.0, False

    def decide(self, observation, forecast):
        heat_kw, table_kw, to_tank, tank_kwh = next(self.plan)
        if observation.heat_kw:
            self.owed_kwh -= STEP_HOURS * observation.heat_kw[0] * (1 - observation.hot_water_share[0])
        wanted_kw = heat_kw + self.owed_kwh / CATCH_UP_HOURS
        self.owed_kwh += STEP_HOURS * heat_kw
        owed_after_kwh = self.owed_kwh - STEP_HOURS * table_kw[0] / 2
        self.running = heat_kw > 0.05 and owed_after_kwh > (-SWITCH_KWH if self.running else SWITCH_KWH)
        speed = float(np.interp(wanted_kw, table_kw, self.speeds)) * self.running
        if to_tank:
            behind_kw = (tank_kwh - self.house.plant.tank.stored_kwh) / STEP_HOURS
            speed = float(np.clip(SPEED + behind_kw / self.house.home.unit_kw, self.speeds[0], 1))
        tank = CHARGE if to_tank else IDLE
        levers = Levers((speed,), (), (), hot_water=tank.hot_water, tank_setpoint_c=tank.tank_setpoint_c)
        return Command(speed, levers=levers)


def bill_at(points, night_dba):
    """The yardstick's bill for that night level, between its points; None under the quietest."""
    frontier = sorted((point.night_dba, point.bill) for point in points if np.isfinite(point.night_dba))
    silent = [point.bill for point in points if not np.isfinite(point.night_dba)]
    if not frontier or night_dba < frontier[0][0] - 0.05:
        return min(silent, default=None)
    levels_dba, bills = np.transpose(frontier)
    return min([float(np.interp(night_dba, levels_dba, np.minimum.accumulate(bills))), *silent])


def named_trial(home, week, **changes):
    plant = study.plant()
    return Trial.named(home, week, weather=plant.weather, prices=plant.prices, **changes)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--home", choices=HOMES, default="floor")
    parser.add_argument("--week", choices=("frosty", "mild", "spring"), default="frosty")
    parser.add_argument(
        "--weights", type=lambda text: [float(each) for each in text.split(",")], default=WEIGHTS
    )
    options = parser.parse_args()
    trial = named_trial(options.home, options.week)
    print(f"{describe()}\n{trial.house().name}\n{trial.scenario.describe()}\n")
    print(
        "| Weight | Bill € | Night dB | Smooth € | Smooth dB | K·h | Cold water, min | Starts a day | CPU s |"
    )
    print("|---" * 9 + "|")
    began = time.process_time()
    yardstick = Yardstick(trial)
    for weight in options.weights:
        point = yardstick.point(weight)
        seconds, began = time.process_time() - began, time.process_time()
        print(
            f"| {weight:g} | {point.bill:.2f} | {point.night_dba:.1f} | {point.smooth_bill:.2f} "
            f"| {point.smooth_night_dba:.1f} | {point.discomfort_kh:.2f} | {point.cold_water_minutes:.0f} "
            f"| {point.starts_per_day:.1f} | {seconds:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
