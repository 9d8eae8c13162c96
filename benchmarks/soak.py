"""A simulated winter of calls over HTTP, with faults in the readings, the series, the network and the service.

    python benchmarks/soak.py [--days 90] [--spells 3] [--home floor] [--lever flow_temp]
        [--weather FILE] [--prices FILE]

The house is the inverter plant with its tank, from 10 January, under the default controller. It starts from the first
model, and is refitted daily. The BMS writes only what is flagged as changed, and releases the unit for a step with no
reply. Faults come in seeded spells, during about one step in seven.
"""

import argparse
import math
import sqlite3
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from threading import Timer
from typing import Any, get_args

import numpy as np
import psutil
from machine import describe
from served import Served, serving

from quietheat.control.site import Lever, Site
from quietheat.testbed.house import Metered
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.inverter.house import InverterHouse
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.loop import observation_of
from quietheat.units import STEP, STEP_HOURS, STEPS_PER_DAY

Body = dict[str, Any]

PATH = "/sites/soak/setpoint"
SPELLS_A_DAY = 3
FIRST_DAY = 9


def _series(name: str, change: Callable[[list[float]], object]) -> Callable[[Body, Body], None]:
    return lambda body, _: body["forecast"].update({name: change(body["forecast"][name])})


# The longest spell in steps, and what it does to a body, given the spell's first one.
INPUT_FAULTS: dict[str, tuple[int, Callable[[Body, Body], None]]] = {
    "room unavailable": (16, lambda body, _: body.update(indoor_temp_c="unavailable")),
    "room in °F": (8, lambda body, _: body.update(indoor_temp_c=1.8 * body["indoor_temp_c"] + 32)),
    "room stuck": (32, lambda body, first: body.update(indoor_temp_c=first["indoor_temp_c"])),
    "room reads 0": (8, lambda body, _: body.update(indoor_temp_c=0.0)),
    "room reads 7 K low": (3, lambda body, _: body.update(indoor_temp_c=body["indoor_temp_c"] - 7)),
    "tank unavailable": (16, lambda body, _: body.update(tank_temp_c="unavailable")),
    "tank stuck": (32, lambda body, first: body.update(tank_temp_c=first["tank_temp_c"])),
    "flow in tenths": (8, lambda body, _: body.update(flow_temp_c=10 * body["flow_temp_c"])),
    "no modulation": (16, lambda body, _: body.update(applied_modulation=None, hot_water_share=None)),
    "outdoor NaN": (16, lambda body, _: body.update(outdoor_temp_c=math.nan)),
    "meter in W": (8, lambda body, _: body.update(power_kw=1000 * body.get("power_kw", 0))),
    "no forecast": (8, lambda body, _: body.update(forecast=None)),
    "forecast frozen": (16, lambda body, first: body.update(forecast=first["forecast"])),
    "forecast in kelvin": (8, _series("outdoor_temp_c", lambda values: [value + 273.15 for value in values])),
    "prices in cents": (8, _series("price_per_kwh", lambda values: [100 * value for value in values])),
    "prices short": (8, _series("price_per_kwh", lambda values: values[:10])),
}
OTHER_FAULTS = {"no call": 6, "call repeated": 4, "late call": 2, "worker killed": 1, "store locked": 2}
LONGEST = {name: steps for name, (steps, _) in INPUT_FAULTS.items()} | OTHER_FAULTS


def spells(steps: int, each_day: float, seed: int) -> list[str | None]:
    if each_day <= 0:
        return [None] * steps
    random, faults = np.random.default_rng(seed), []
    while len(faults) < steps:
        faults += [None] * int(random.geometric(min(each_day / STEPS_PER_DAY, 1)))
        name = str(random.choice(list(LONGEST)))
        faults += [name] * int(random.integers(1, LONGEST[name] + 1))
    return faults[:steps]


def clean_body(house: InverterHouse, last: Metered | None) -> Body:
    observation, outlook = observation_of(house.readings(), last), house.outlook(STEPS_PER_DAY)
    readings = {
        name: value[0] if isinstance(value, tuple) else value
        for name, value in vars(observation).items()
        if value is not None
    }
    forecast = {name: series.tolist() for name, series in vars(outlook).items() if series is not None}
    return readings | {"time": observation.time.isoformat(), "forecast": forecast}


def controls_of(reply: Body, site: Site) -> Controls:
    controls = Controls(**{name: reply[name] for name in site.written_fields})
    return (
        replace(controls, room_setpoint_c=site.comfort.max_c[0])
        if site.command.lever == "power_cap"
        else controls
    )


@dataclass
class Tally:
    statuses: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)
    sums: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    slowest_s: float = 0.0
    coldest_c: float = math.inf

    def count(self, metered: Metered, band_c: tuple[float, float], price_per_kwh: float) -> None:
        self.sums["discomfort, K·h"] += metered.discomfort_kh(*band_c)
        self.sums["minutes of cold water"] += metered.cold_water_minutes or 0
        self.sums["bill"] += price_per_kwh * STEP_HOURS * (metered.power_kw + (metered.backup_kw or 0))
        self.sums["backup heater, kWh"] += STEP_HOURS * (metered.backup_kw or 0)
        self.sums["starts"] += metered.starts
        self.sums["writes"] += metered.writes or 0
        self.coldest_c = min(self.coldest_c, float(metered.indoor_samples_c.min()))

    def __str__(self) -> str:
        return "; ".join(f"{name} {value:.1f}" for name, value in self.sums.items())


def _kill(worker: psutil.Process) -> None:
    with suppress(psutil.Error):
        worker.kill()


def call(service: Served, body: Body, fault: str | None) -> tuple[int, Any]:
    if fault == "store locked":
        with closing(sqlite3.connect(service.store, timeout=60)) as other:
            other.execute("BEGIN EXCLUSIVE")
            return service.call("POST", PATH, body)
    if fault == "worker killed":  # all of them, about when one is solving this step
        for worker in service.solvers():
            Timer(0.02, _kill, [worker]).start()
    if fault == "late call":
        earlier = datetime.fromisoformat(body["time"]) - 5 * STEP
        service.call("POST", PATH, body | {"time": earlier.isoformat()})
    if fault == "call repeated":
        service.call("POST", PATH, body)
    return service.call("POST", PATH, body)


def soak(service: Served, house: InverterHouse, site: Site, faults: list[str | None]) -> None:
    tally, last, first, controls = Tally(), None, {}, Controls()
    for step, fault in enumerate(faults):
        body = clean_body(house, last)
        price_per_kwh = body["forecast"]["price_per_kwh"][0]
        if fault is None or step == 0 or fault != faults[step - 1]:
            first = dict(body)
        if fault in INPUT_FAULTS:
            INPUT_FAULTS[fault][1](body, first)
        began = time.monotonic()
        status, reply = (None, None) if fault == "no call" else call(service, body, fault)
        tally.slowest_s = max(tally.slowest_s, time.monotonic() - began)
        if status is not None:
            tally.statuses[reply["status"] if status == 200 else "unanswered"] += 1
        if status == 200:
            controls = controls_of(reply, site) if reply["changed"] else controls
            tally.warnings.update({warning["code"] for warning in reply["warnings"]})
        else:
            controls = Controls()
        last = house.run_step(controls)
        tally.count(last, house.band_c, price_per_kwh)
        day, rest = divmod(step + 1, STEPS_PER_DAY)
        if rest == 0:
            shown = day == 1 or step + 1 == len(faults)
            print(
                f"day {day}: {tally}; {service.usage()}", file=sys.stdout if shown else sys.stderr, flush=True
            )
    statuses, warnings = tally.statuses, tally.warnings
    answered = statuses.total() - statuses["unanswered"]
    print(
        f"answered {answered} of {statuses.total()} steps {dict(statuses)}; slowest {tally.slowest_s:.1f} s"
    )
    print(f"coldest {tally.coldest_c:.2f} °C, {tally.sums['starts'] / day:.1f} starts a day")
    print(f"steps with a fault: {dict(Counter(filter(None, faults)))}")
    print(f"warnings: {dict(warnings.most_common())}")
    print(f"refits adopted: {service.call('GET', '/sites/soak/model/versions')[1][0]['version'] - 1}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--days", type=int, default=90)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--spells", type=float, default=SPELLS_A_DAY, help="spells of faults a day; 0 for none"
    )
    parser.add_argument("--weather", type=Path, help=".mos or EPW; default: the emulator's synthetic year")
    parser.add_argument("--prices", type=Path)
    parser.add_argument("--home", choices=HOMES, default="floor")
    parser.add_argument("--lever", choices=get_args(Lever), default="flow_temp")
    options = parser.parse_args()
    files = {"weather": options.weather, "prices": options.prices}
    trial = Trial.named(
        options.home, "frosty", **files, start_day=FIRST_DAY, days=options.days, learning_days=0
    )
    site, house = trial.site(options.lever), trial.house(shift_k=0)
    settings = site.model_dump(mode="json", exclude_unset=True) | {
        "ambient": {"typical": "urban"},
        "model": trial.first_model().to_dict(),
    }
    with serving(workers=2) as service:
        print(f"{describe()}; {options.days} days by {options.lever} on {house.name}")
        service.create_site("soak", settings)
        house.start(trial.scenario)
        soak(service, house, site, spells(trial.scenario.steps, options.spells, options.seed))


if __name__ == "__main__":
    main()
