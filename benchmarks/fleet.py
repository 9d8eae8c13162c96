"""A fleet that calls all at once, each quarter hour.

    python benchmarks/fleet.py [--sites 1000] [--rounds 4] [--deadline 120] [--database-url URL]

Every site has its own size, emitter, quietness, weather and prices, and the default 24-hour controller. Each house
does as its last plan predicted, give or take 0.05 K. The callers share the machine with the service. The rounds
follow each other without a pause. A database that is named should be an empty one: the sites are left in it.
"""

import argparse
import math
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from threading import Barrier
from typing import Any

import numpy as np
from machine import describe
from served import Served, serving

from quietheat.building.prior import first_model
from quietheat.units import STEP, STEPS_PER_DAY

START = datetime(2027, 1, 17, 17, tzinfo=UTC)
LARGE_FLEET = 100_000


@dataclass
class House:
    name: str
    random: np.random.Generator
    indoor_temp_c: float
    mean_outdoor_c: float
    prices: np.ndarray
    modulation: float = 0.5

    @classmethod
    def numbered(cls, number: int) -> "House":
        random = np.random.default_rng(number)
        prices = 0.27 + 0.06 * np.sin(np.arange(24) * np.pi / 6 - 2.5) + random.normal(0, 0.015, 24)
        return cls(f"house-{number}", random, random.uniform(20.1, 21.5), random.uniform(-5, 8), prices)

    def settings(self, deadline_s: float) -> dict[str, Any]:
        loss_kw, emitter = self.random.uniform(4, 12), self.random.choice(["floor", "radiators"])
        return {
            "timezone": "Europe/Brussels",
            "heat_pump": {"min_modulation": 0.25, "sound_dba": [[0.25, 42], [1, 54]]},
            "noise": {"level": self.random.choice(["thrifty", "balanced", "quiet"])},
            "ambient": {"typical": self.random.choice(["suburban", "urban", "busy-road"])},
            "control": {"deadline_seconds": deadline_s},
            "model": first_model(
                design_heat_loss_kw=loss_kw, unit_heat_kw=1.5 * loss_kw, emitter=emitter
            ).to_dict(),
        }

    def body(self, now: datetime) -> dict[str, Any]:
        hours = (now - START) / timedelta(hours=1) + START.hour + np.arange(STEPS_PER_DAY) / 4
        outdoor_c = self.mean_outdoor_c + 3 * np.sin((hours - 9) * np.pi / 12)
        return {
            "time": now.isoformat(),
            "indoor_temp_c": round(self.indoor_temp_c + self.random.normal(0, 0.05), 2),
            "applied_modulation": self.modulation,
            "forecast": {
                "outdoor_temp_c": outdoor_c.round(1).tolist(),
                "solar_w_m2": np.maximum(400 * np.sin((hours - 6) * np.pi / 12) - 200, 0).round().tolist(),
                "price_per_kwh": self.prices[hours.astype(int) % 24].round(4).tolist(),
            },
        }


def quarter_hour(service: Served, houses: list[House], now: datetime) -> list[tuple[str, float]]:
    """Each call's status, and the seconds that it took."""
    together = Barrier(len(houses))

    def call(house: House) -> tuple[str, float]:
        body = house.body(now)
        together.wait()
        began = time.monotonic()
        status, reply = service.call("POST", f"/sites/{house.name}/setpoint", body)
        if status != 200:
            return "unanswered", math.inf
        house.indoor_temp_c, house.modulation = reply["plan"]["indoor_temp_c"][0], reply["modulation"]
        unsaved = any(warning["code"] == "store_unavailable" for warning in reply["warnings"])
        return "unsaved" if unsaved else reply["status"], time.monotonic() - began

    with ThreadPoolExecutor(len(houses)) as threads:
        return list(threads.map(call, houses))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sites", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--deadline", type=float, default=120, help="seconds")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--database-url", help="PostgreSQL in place of SQLite")
    options = parser.parse_args()
    houses = [House.numbered(number) for number in range(options.sites)]
    store = "PostgreSQL" if options.database_url else "SQLite"
    print(
        f"{describe()}; {options.sites} sites, {options.workers} workers, deadline {options.deadline:g} s, {store}"
    )

    with serving(options.workers, options.database_url) as service:
        for house in houses:
            service.create_site(house.name, house.settings(options.deadline))
        before = service.usage()
        print(f"before: {before}")
        for number in range(options.rounds):
            calls = quarter_hour(service, houses, START + number * STEP)
            after, seconds = service.usage(), np.array([taken for _, taken in calls])
            server_s = (after.server_cpu_s - before.server_cpu_s) / len(calls)
            solver_s = (after.children_cpu_s - before.children_cpu_s) / len(calls)
            print(
                f"round {number + 1}: {dict(Counter(status for status, _ in calls))}, "
                f"{(seconds > options.deadline).sum()} past the deadline, last after {seconds.max():.1f} s; "
                f"CPU a call {1000 * server_s:.0f} ms server + {1000 * solver_s:.0f} ms solver; {after}",
                flush=True,
            )
            before = after

    print("From the last round's CPU time, without the database's and the daily refits':")
    for label, window_s in (
        (f"all within {options.deadline:g} s", options.deadline),
        ("spread over 15 minutes", 900),
    ):
        per_core = window_s / (server_s + solver_s)
        cores = math.ceil(LARGE_FLEET / per_core)
        print(f"  {label}: {per_core:,.0f} sites a core, so {cores} cores for {LARGE_FLEET:,}")


if __name__ == "__main__":
    main()
