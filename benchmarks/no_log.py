"""Start with no log: four weeks on the emulator from `quietheat init`, with the heat loss wrong by 30 %.

    QUIETHEAT_REFERENCE_DATA=DIR python benchmarks/no_log.py [--keep DIR] [--meters all|power|none] [SITE...]

Each site is written by `quietheat init` and served by `quietheat serve`. The daily refit is asked for with
POST /model/identify, which is the same refit but is waited for: simulated days pass faster than a fit.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
from machine import describe

from quietheat.building.model_file import model_from_dict, save_model
from quietheat.testbed.children import child_server
from quietheat.testbed.emulator import heat_pump, network
from quietheat.testbed.emulator.parameters import fitted_parameters
from quietheat.testbed.house import PlantSource
from quietheat.testbed.loop import run_loop
from quietheat.testbed.remote import RemoteController, ServiceClient
from quietheat.testbed.scenario import PLANT_ZONE, Scenario
from quietheat.testbed.simulation import identified_model
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import StudyStreet
from quietheat.units import STEP_HOURS, STEPS_PER_DAY

DESIGN_OUTDOOR_C, DESIGN_INDOOR_C = -10.0, 20.0
FACTORS = {"low": 0.7, "high": 1.3, "identified": None}
UNSENT = {"all": (), "power": ("heat_kw",), "none": ("heat_kw", "power_kw")}
# The simulations' usual unit, 42 to 54 dB(A) at the listener. Each call brings prices and the street.
ANSWERS = (
    f"--timezone {PLANT_ZONE.key} --design-outdoor-c {DESIGN_OUTDOOR_C} --min-modulation 0.25 "
    "--sound-power-dba 65 --sound-figure maximum --min-sound-power-dba 53 --distance-m 2 --walls 1 "
    "--rule none --street urban --price-per-kwh 0.25"
)


def design_heat_loss_kw():
    """Steady heat into the floor for 20 °C indoors, with air and sky at -10 °C, the ground at its yearly
    mean, and no sun, wind or occupants."""
    rates, nodes = fitted_parameters().network.rates(), len(network.NODES)

    def indoor_c(floor_w):
        loads = {"floor_heat": floor_w, "outdoor": DESIGN_OUTDOOR_C, "sky": DESIGN_OUTDOOR_C, "one": 1}
        terms = np.array([loads.get(name, 0) for name in network.TERMS[nodes:]])
        return network.operative_weights() @ np.linalg.solve(rates[:, :nodes], -rates[:, nodes:] @ terms)

    return (DESIGN_INDOOR_C - indoor_c(0)) / (indoor_c(1000) - indoor_c(0))


def datasheet():
    """Heat in kW and COP at full speed, with air at 7 °C and water at 35."""
    compressor_w, source_w = fitted_parameters().heat_pump.running_w(1, 7, 35)
    heat_w = compressor_w + source_w
    return heat_w / 1000, heat_w / (compressor_w + heat_pump.FAN_W + heat_pump.PUMP_W)


def commission(folder, factor, plant, scenario):
    if factor is None:
        save_model(identified_model(plant, scenario, Strategy()), folder / "fitted.json")
        house = "--model fitted.json"
    else:
        unit_kw, cop = datasheet()
        house = (
            f"--heat-loss-kw {factor * design_heat_loss_kw():.2f} --emitter floor "
            f"--unit-kw {unit_kw:.1f} --cop {cop:.1f}"
        )
    command = [sys.executable, "-m", "quietheat", "init", *ANSWERS.split(), *house.split()]
    subprocess.run(command, cwd=folder, check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    with (folder / "site.toml").open("a") as file:
        file.write("\n[learning]\nrefit = false\n")


class Bms(RemoteController):
    """Without the meters that this house is taken to lack."""

    unsent = ()

    def decide(self, observation, forecast):
        return super().decide(replace(observation, **dict.fromkeys(self.unsent)), forecast)


def closed_loop(folder, plant, scenario, refits, meters):
    adopted_days, rows = [], []
    with child_server("serve", ["--config", "site.toml", "--workers", "1"], folder) as service:
        service.wait_until_up("/readyz")
        http = httpx.Client(base_url=service.url, timeout=900, trust_env=False)

        def watch(step):
            rows.append(step.row)
            day, rest = divmod(len(rows), STEPS_PER_DAY)
            if rest:
                return
            reply = http.post("/model/identify").json() if refits and 3 <= day < scenario.days else {}
            if reply.get("adopted"):
                adopted_days.append(day)
            discomfort_kh = sum(row["discomfort_kh"] for row in rows)
            note = reply.get("reason") or reply.get("detail") or ""
            print(f"day {day}: {discomfort_kh:.2f} K·h so far. {note}", file=sys.stderr, flush=True)

        with http, ServiceClient(service.url) as client, plant.open() as house:
            bms = Bms(client, client.settings())
            bms.unsent = UNSENT[meters]
            first = http.get("/model").json()
            run = run_loop(house, scenario, bms, StudyStreet(), folder.name, watch)
            last = http.get("/model").json()
            http.post("/model/versions/1/restore").raise_for_status()
            restored = http.get("/model").json() == first != last
    return run, {"adopted_days": adopted_days, "restored": restored, "first": first, "last": last}


def measure(name, plant, scenario, meters):
    with tempfile.TemporaryDirectory() as scratch:
        commission(Path(scratch), FACTORS[name], plant, scenario)
        run, learning = closed_loop(Path(scratch), plant, scenario, FACTORS[name] is not None, meters)

    def weekly(values):
        return values.reshape(-1, 7 * STEPS_PER_DAY).sum(axis=1).tolist()

    return learning | {
        "discomfort_kh": weekly(run.column("discomfort_kh")),
        "bill": weekly(run.column("price_per_kwh") * run.column("power_kw") * STEP_HOURS),
        "indoor_c": weekly(run.column("indoor_temp_c") / (7 * STEPS_PER_DAY)),
        "statuses": dict(run.statuses),
    }


def report(name, found, reference):
    def row(label, values, spec):
        print(f"  {label:<28}" + "".join(f"{value:>9{spec}}" for value in values))

    print(f"{name}, week by week (statuses {found['statuses']})")
    row("discomfort, K·h", found["discomfort_kh"], ".2f")
    row("mean room, °C", found["indoor_c"], ".2f")
    row("bill", found["bill"], ".2f")
    if FACTORS[name] is None:
        return
    if reference:
        row("over the identified site, %", 100 * (np.divide(found["bill"], reference["bill"]) - 1), ".1f")
    before, after = (
        1000 * model_from_dict(found[key]).house.heat_loss_kw_per_k() for key in ("first", "last")
    )
    print(f"  heat loss {before:.0f} to {after:.0f} W/K; models adopted after days {found['adopted_days']}")
    print(f"  first model restored: {found['restored']}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sites", nargs="*", metavar="SITE", help=f"of {', '.join(FACTORS)}; by default all")
    parser.add_argument("--data", type=Path, default=os.environ.get("QUIETHEAT_REFERENCE_DATA"))
    parser.add_argument("--meters", choices=UNSENT, default="all", help="which the BMS sends")
    parser.add_argument("--weeks", type=int, default=4)
    parser.add_argument("--start-day", type=int, default=16)
    parser.add_argument("--keep", type=Path, help="a folder that keeps each site's result, to be reused")
    options = parser.parse_args()
    if unknown := set(options.sites) - set(FACTORS):
        parser.error(f"no site is called {unknown.pop()}")
    if not options.data:
        parser.error("give --data, or set QUIETHEAT_REFERENCE_DATA, for BOPTEST's weather and prices")
    boptest = options.data.resolve() / "boptest"
    plant = PlantSource(weather=boptest / "weather.mos", prices=boptest / "prices.csv")
    scenario = Scenario(start_day=options.start_day, days=7 * options.weeks, band_c=(20, 24))
    print(f"{describe()}\n{scenario.describe()}")
    print(
        "design heat loss {:.2f} kW; unit {:.1f} kW, COP {:.1f}".format(design_heat_loss_kw(), *datasheet())
    )

    results = {}
    for name in options.sites or FACTORS:
        meters = "all" if FACTORS[name] is None else options.meters
        kept = options.keep and options.keep / f"{name}-{meters}-{scenario.start_day}-{scenario.days}.json"
        if kept and kept.exists():
            results[name] = json.loads(kept.read_text())
            continue
        results[name] = measure(name, plant, scenario, meters)
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(results[name]))
    for name, found in results.items():
        report(name, found, results.get("identified"))
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    print(f"{sum(each.ru_utime + each.ru_stime for each in used):.0f} s of CPU")


if __name__ == "__main__":
    main()
