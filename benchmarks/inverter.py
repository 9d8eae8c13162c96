"""quietheat on the inverter plant, against the unit left alone, its silent mode and the yardstick.

    python benchmarks/inverter.py [--home floor] [--week frosty,mild] [--street study] [--setting default] [--keep DIR]

Each run starts from the first model, learns for four days, and is scored on a week with forecast errors.
Bills are settled for the heat stored. The whole matrix is about 150 runs of 1,056 steps.
Names are separated by commas, and may hold a *.
"""

import argparse
import fnmatch
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from itertools import chain, product
from pathlib import Path
from typing import get_args

import study
from closed_loop import STREETS, street_for
from machine import describe
from yardstick import WEIGHTS, Point, Yardstick, bill_at, named_trial

from quietheat.acoustics.levels import leq_dba
from quietheat.control.site import Lever
from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.scores import Scores, at_night, score

HEATING_WEEKS = ("frosty", "mild", "spring")
COVERED_DB = 6.0
"""A street this far above the unit left alone, over the night, is raised by under 1 dB: it covers the unit."""
UNDER_SILENT_DB = {"floor": 1.5, "radiators": 0.5}


@dataclass(frozen=True)
class Setting:
    lever: str = "flow_temp"
    level: str = "balanced"
    targets: tuple[str, ...] = ()
    command: dict = field(default_factory=dict)
    weeks: tuple[str, ...] = HEATING_WEEKS
    panels_kw: float = 0.0


SETTINGS = {
    **{f"cheapest-{lever}": Setting(lever, "cheapest", ("no_dearer",)) for lever in get_args(Lever)},
    "thrifty": Setting(level="thrifty", targets=("thrifty", "hot_water"), weeks=(*HEATING_WEEKS, "summer")),
    "default": Setting(targets=("default",), weeks=(*HEATING_WEEKS, "summer")),
    "default-power_cap": Setting("power_cap", targets=("weak_lever",)),
    "default-room_setpoint": Setting("room_setpoint", targets=("weak_lever",)),
    "default-12-writes": Setting(command={"max_writes_per_day": 12}, weeks=("frosty",)),
    "thrifty-panels": Setting(level="thrifty", weeks=("spring",), panels_kw=4.0),
    "default-panels": Setting(weeks=("spring",), panels_kw=4.0),
}
COLUMNS = {
    "Night dB": ("night_dba", 1),
    "K·h": ("discomfort_kh", 2),
    "COP": ("seasonal_cop", 2),
    "Starts a day": ("starts_per_day", 1),
    "Above street, h": ("domination_h_per_day", 1),
    "Tank min a night": ("night_tank_minutes", 1),
    "Cold water min": ("cold_water_minutes", 0),
    "Backup kWh": ("backup_kwh", 1),
    "Writes a day": ("writes_per_day", 0),
}


@dataclass(frozen=True)
class Case:
    home: str
    week: str
    street: str
    panels_kw: float = 0.0

    def __str__(self):
        return (
            f"{self.home}, {self.week}, {self.street} street"
            + f", {self.panels_kw:g} kW of panels" * bool(self.panels_kw)
        )


@cache
def trial_of(case):
    trial = named_trial(case.home, case.week, panels_kw=case.panels_kw)
    if case.street == "study":
        return trial
    return replace(trial, street=street_for(case.street, trial.scenario.with_learning))


def controlled(case, name, tank):
    setting, trial = SETTINGS[name], trial_of(case)
    site = trial.site(
        setting.lever,
        quiet_levels=setting.lever in ("flow_temp", "quiet_level"),
        tank=tank,
        noise={"level": setting.level},
        command=setting.command,
    )
    return score(trial.controlled(site))


def baselines(case):
    """The scores of both, and the street's own level at night."""
    alone = trial_of(case).left_alone()
    street_dba = leq_dba(alone.column("ambient_noise_dba")[at_night(alone)])
    return score(alone), score(trial_of(case).silent_mode()), street_dba


def yardstick_points(home, week, keep):
    kept = keep and keep / f"yardstick-{home}-{week}.json"
    if kept and kept.exists():
        return [Point(**each) for each in json.loads(kept.read_text())]
    points = list(map(Yardstick(named_trial(home, week)).point, WEIGHTS))
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps([asdict(point) for point in points]))
    return points


@dataclass(frozen=True)
class Verdict:
    """Each target yields (what is asked, the figure, its limit)."""

    home: str
    run: Scores
    alone: Scores
    silent: Scores
    street_dba: float
    points: list | None

    @property
    def over_percent(self):
        return 100 * (self.run.settled_bill / self.alone.settled_bill - 1)

    @property
    def covered(self):
        return self.street_dba - self.alone.night_dba >= COVERED_DB

    def no_dearer(self):
        yield "bill, % over", self.over_percent, 1

    def thrifty(self):
        yield "bill, % over", self.over_percent, 2
        yield from self._night(self.silent.night_dba, 2)

    def hot_water(self):
        yield "bill with the tank planned, % over", self.over_percent, 0
        yield "tank minutes a night", self.run.night_tank_minutes, 5
        yield "cold water minutes", self.run.cold_water_minutes, 15

    def default(self):
        yield "bill, % over", self.over_percent, 2 if self.covered else 12
        yield from self._night(self.silent.night_dba - UNDER_SILENT_DB[self.home], 12)
        yield "starts a day", self.run.starts_per_day, 8
        if self.points and (least := bill_at(self.points, self.run.night_dba)):
            yield "% over the yardstick", 100 * (self.run.settled_bill / least - 1), 5

    def weak_lever(self):
        yield "bill, % over", self.over_percent, 2 if self.covered else 12
        yield from self._night(self.alone.night_dba - 1, 12)

    def _night(self, most_dba, percent):
        """Not asked where the street covers the unit, nor where even the yardstick cannot afford it."""
        least = bill_at(self.points, most_dba) if self.points else 0
        if not self.covered and least is not None and least <= self.alone.settled_bill * (1 + percent / 100):
            yield "night dB", self.run.night_dba, most_dba

    def misses(self, targets):
        asked = [each for target in targets for each in getattr(self, target)()]
        asked.append(("K·h", self.run.discomfort_kh, 2))
        return [f"{what} {value:.1f} > {most:.1f}" for what, value, most in asked if value > most]


def print_row(name, scores, alone, points, outcome=""):
    least = points and bill_at(points, scores.night_dba)
    cells = [
        name,
        f"{scores.settled_bill:.2f}",
        f"{100 * (scores.settled_bill / alone.settled_bill - 1):+.1f}",
        f"{100 * (scores.settled_bill / least - 1):+.1f}" if least else "",
        *(
            "" if (value := getattr(scores, key)) is None else f"{value:.{digits}f}"
            for key, digits in COLUMNS.values()
        ),
        outcome,
        ", ".join(f"{code} {count}" for code, count in scores.warnings.items()),
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def print_case(case, references, points, runs):
    """Gives, for each run, whether it met its targets."""
    (alone, silent, street_dba), passed = references.result(), []
    points = points and points.result()
    head = ["Run", "Bill €", "Over alone, %", "Over yardstick, %", *COLUMNS, "Targets", "Warnings"]
    print(f"\n{case} ({street_dba:.1f} dB at night)\n\n| {' | '.join(head)} |\n|{'---|' * len(head)}")
    print_row("Left alone", alone, alone, points)
    print_row("Silent mode", silent, alone, points)
    for name, run in runs.items():
        if run.exception():
            misses, scores = [f"failed: {run.exception()!r}"], None
            print(f"| {name} | {misses[0]} |")
        else:
            scores = run.result()
            targets = SETTINGS[name].targets if case.week in HEATING_WEEKS else ()
            misses = (
                Verdict(case.home, scores, alone, silent, street_dba, points).misses(targets)
                if targets
                else []
            )
            outcome = f"MISS: {'; '.join(misses)}" if misses else "pass" if targets else "no target"
            print_row(name, scores, alone, points, outcome)
        passed.append(not misses)
    return passed


def some_of(known):
    def read(text):
        names = [fnmatch.filter(known, pattern) for pattern in text.split(",")]
        if not all(names):
            raise argparse.ArgumentTypeError(f"choose from {', '.join(known)}")
        return list(dict.fromkeys(chain(*names)))

    return {"type": read, "default": list(known), "help": f"some of {', '.join(known)}; default all"}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--home", **some_of(HOMES))
    parser.add_argument("--week", **some_of([*HEATING_WEEKS, "summer"]))
    parser.add_argument("--street", **some_of(["study", *STREETS]))
    parser.add_argument("--setting", **some_of(SETTINGS))
    parser.add_argument("--no-tank", action="store_true", help="leave the tank to the unit")
    parser.add_argument(
        "--no-yardstick", action="store_true", help="it takes 40 CPU-seconds for a home and week"
    )
    parser.add_argument("--keep", type=Path, help="a folder that keeps the yardstick's points, to be reused")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    study.reference_data()
    print(describe())
    with ProcessPoolExecutor(options.jobs) as pool:
        yardstick = cache(lambda home, week: pool.submit(yardstick_points, home, week, options.keep))
        cases = {}
        for home, week, street, name in product(options.home, options.week, options.street, options.setting):
            setting = SETTINGS[name]
            # The cheapest plan does not depend on the street.
            if week not in setting.weeks or (setting.level == "cheapest" and street != options.street[0]):
                continue
            case = Case(home, week, street, setting.panels_kw)
            if case not in cases:
                measured = week in HEATING_WEEKS and not (case.panels_kw or options.no_yardstick)
                cases[case] = (pool.submit(baselines, case), yardstick(home, week) if measured else None, {})
            cases[case][2][name] = pool.submit(controlled, case, name, not options.no_tank)
        passed = [each for case, futures in cases.items() for each in print_case(case, *futures)]
    print(f"\n{len(passed) - sum(passed)} of {len(passed)} runs miss a target.")


if __name__ == "__main__":
    main()
