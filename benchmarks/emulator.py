"""The emulator against BOPTEST's recorded results, and its speed.

QUIETHEAT_REFERENCE_DATA=FOLDER python benchmarks/emulator.py
"""

import os
import sys
import time
from pathlib import Path

import pandas as pd
from machine import describe

from quietheat.testbed.boptest import BoptestClient
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.plant import Plant, metered
from quietheat.units import DAY_S

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.testbed.plant.recorded import baselines, replay_physxai, run_fortnight, speed
from tests.testbed.plant.servers import emulator_process

FIGURES = ["ener_tot", "cost_tot", "tdis_tot", "pele_tot"]


def compare_baselines(case: EmulatedCase, folder: Path) -> None:
    rows = []
    for day, group in baselines(folder).groupby("day"):
        run_fortnight(case, day)
        for row in group.itertuples():
            case.set_scenario(electricity_price=row.tariff)
            kpis = case.kpis()
            rows.append({name: 100 * (kpis[name] / getattr(row, name) - 1) for name in FIGURES})
            if row.test_day.endswith("_heat_day"):
                rows.pop()
                pairs = (f"{name} {kpis[name]:.4g} ({getattr(row, name):.4g})" for name in FIGURES)
                print(f"{row.test_day}, {row.tariff}, emulator (BOPTEST): {', '.join(pairs)}")
    errors = pd.DataFrame(rows)
    print(f"\nThe other {len(errors)} runs, error in %:")
    print(pd.concat([errors.agg(["min", "max"]), errors.abs().agg(["mean"])]).round(1).to_string())


def compare_logs(case: EmulatedCase, folder: Path) -> None:
    errors = replay_physxai(case, folder).abs()
    print(
        f"\nphysXAI replay: indoor mean {errors.reaTZon_y.mean():.2f} K, worst {errors.reaTZon_y.max():.2f} K;"
    )
    print(f"compressor mean {errors.reaPHeaPum_y.mean():.0f} W")
    log = pd.read_csv(folder / "data/boptest_runs/liuyun_Baseline_dataset.csv")
    case.initialize(31 * DAY_S, 7 * DAY_S)
    case.set_step(3600)
    errors_k = [abs(case.advance()["reaTZon_y"] - 273.15 - real_c) for real_c in log.Indoor_Temperature[1:]]
    print(
        f"Thermostat, days 31-91: indoor mean {sum(errors_k) / len(errors_k):.2f} K, worst {max(errors_k):.2f} K"
    )


def time_week(plant: Plant, label: str) -> None:
    plant.initialize(16 * DAY_S, 0)
    plant.set_step(900)
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    for _ in range(7 * 96):
        plant.forecast(["TDryBul", "HGloHor", "PriceElectricPowerHighlyDynamic"], DAY_S, 900)
        now_s = plant.advance(speed(0.4))["time"]
        metered(plant, now_s - 900, now_s)
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    print(f"A week of 15-minute steps {label}: {wall_s:.1f} s, of which {cpu_s:.1f} s on this process's CPU")


def main() -> None:
    print(describe())
    time_week(EmulatedCase(), "in process")
    with emulator_process() as (_, url), BoptestClient(url) as client:
        time_week(client, "over HTTP")
    if not (name := os.environ.get("QUIETHEAT_REFERENCE_DATA")):
        sys.exit("Set QUIETHEAT_REFERENCE_DATA for the comparison with BOPTEST.")
    folder = Path(name)
    case = EmulatedCase(folder / "boptest/weather.mos", folder / "boptest/prices.csv")
    compare_baselines(case, folder)
    compare_logs(case, folder)


if __name__ == "__main__":
    main()
