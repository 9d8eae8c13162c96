"""A simulated winter of calls over HTTP, with faults in the readings, the series, the network and the service.

    python benchmarks/soak.py [--days 90] [--spells 3] [--weather FILE] [--prices FILE]

The house is the emulator, from 8 January, under the default controller with daily refits. A step with no reply
keeps the last command. Faults come in seeded spells, during about one step in seven.
"""

import argparse
import math
import sqlite3
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from threading import Timer
from typing import Any

import numpy as np
import psutil
from machine import describe
from served import Served, serving

from quietheat.testbed.house import House, Metered, PlantSource
from quietheat.testbed.scenario import WARM_UP_DAYS, Scenario
from quietheat.testbed.simulation import identified_model
from quietheat.testbed.strategy import Strategy
from quietheat.units import STEP, STEPS_PER_DAY

Body = dict[str, Any]

PATH = "/sites/soak/setpoint"
SPELLS_A_DAY = 3


def _series(name: str, change: Callable[[list[float]], object]) -> Callable[[Body, Body], None]:
    return lambda body, _: body["forecast"].update({name: change(body["forecast"][name])})


# The longest spell in steps, and what it does to a body, given the spell's first one.
INPUT_FAULTS: dict[str, tuple[int, Callable[[Body, Body], None]]] = {
    "room unavailable": (16, lambda body, _: body.update(indoor_temp_c="unavailable")),
    "room in °F": (8, lambda body, _: body.update(indoor_temp_c=1.8 * body["indoor_temp_c"] + 32)),
    "room stuck": (32, lambda body, first: body.update(indoor_temp_c=first["indoor_temp_c"])),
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


def clean_body(house: House, last: Metered | None) -> Body:
    readings, outlook = house.readings(), house.outlook(STEPS_PER_DAY)
    meters = (
        {"applied_modulation": last.modulation, "power_kw": last.power_kw, "heat_kw": last.heat_kw}
        if last
        else {}
    )
    forecast = {name: series.tolist() for name, series in vars(outlook).items()}
    return vars(readings) | meters | {"time": readings.time.isoformat(), "forecast": forecast}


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


def soak(service: Served, house: House, faults: list[str | None], band_c: tuple[float, float]) -> None:
    statuses, warnings = Counter[str](), Counter[str]()
    last, first, modulation, discomfort_kh, starts, slowest_s, coldest_c = (
        None,
        {},
        0.0,
        0.0,
        0,
        0.0,
        math.inf,
    )
    for step, fault in enumerate(faults):
        body = clean_body(house, last)
        if fault is None or fault != faults[step - 1]:
            first = dict(body)
        if fault in INPUT_FAULTS:
            INPUT_FAULTS[fault][1](body, first)
        if fault != "no call":
            began = time.monotonic()
            status, reply = call(service, body, fault)
            slowest_s = max(slowest_s, time.monotonic() - began)
            statuses[reply["status"] if status == 200 else "unanswered"] += 1
            if status == 200:
                modulation = reply["modulation"]
                warnings.update({warning["code"] for warning in reply["warnings"]})
        house.advance(modulation)
        (last,) = house.meter(1)
        discomfort_kh, starts = discomfort_kh + last.discomfort_kh(*band_c), starts + last.starts
        coldest_c = min(coldest_c, float(last.indoor_samples_c.min()))
        day, rest = divmod(step + 1, STEPS_PER_DAY)
        if rest == 0:
            shown = day == 1 or step + 1 == len(faults)
            line = f"day {day}: {discomfort_kh:.2f} K·h so far; {service.usage()}"
            print(line, file=sys.stdout if shown else sys.stderr, flush=True)
    answered = statuses.total() - statuses["unanswered"]
    print(f"answered {answered} of {statuses.total()} steps {dict(statuses)}; slowest {slowest_s:.1f} s")
    print(f"discomfort {discomfort_kh:.2f} K·h, coldest {coldest_c:.2f} °C, {starts / day:.1f} starts a day")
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
    options = parser.parse_args()
    plant, strategy = PlantSource(weather=options.weather, prices=options.prices), Strategy()
    scenario = Scenario(start_day=WARM_UP_DAYS, days=options.days)
    model = identified_model(plant, scenario, strategy)
    settings = strategy.site().model_dump(mode="json") | {
        "ambient": {"typical": "urban"},
        "model": model.to_dict(),
    }
    with serving(workers=2) as service, plant.open() as house:
        print(f"{describe()}; {options.days} days on the {house.name}")
        service.create_site("soak", settings)
        house.start(scenario)
        soak(service, house, spells(scenario.steps, options.spells, options.seed), scenario.band_c)


if __name__ == "__main__":
    main()
