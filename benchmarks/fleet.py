"""A fleet that calls all at once, each quarter hour.

    python benchmarks/fleet.py [--sites 1000] [--rounds 4] [--deadline 120] [--database-url URL --replicas 2]

Every site has its own size, emitter, quietness, weather and prices, and the default 24-hour controller. Each house
does as its last plan predicted, give or take 0.05 K. The callers share the machine with the service. The rounds
follow each other without a pause. A database that is named should be an empty one: the sites are left in it.
With replicas, each call goes to the one that the site did not call last.

The last round is at 07:00, and each site is given a night of history before it, so that `/fleet` has figures to list.
"""

import argparse
import math
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from threading import Barrier
from typing import Any

import numpy as np
from machine import describe
from served import Served, serving
from sqlalchemy import create_engine, text

from quietheat.building.prior import first_model
from quietheat.units import STEP, STEPS_PER_DAY

MORNING = datetime(2027, 1, 18, 6, tzinfo=UTC)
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
        hours = (now - MORNING) / timedelta(hours=1) + MORNING.hour + np.arange(STEPS_PER_DAY) / 4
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


def quarter_hour(replicas: list[Served], houses: list[House], now: datetime) -> list[tuple[str, float]]:
    """Each call's status, and the seconds that it took."""
    together = Barrier(len(houses))

    def call(number: int, house: House) -> tuple[str, float]:
        body, service = house.body(now), replicas[(number + now.minute // 15) % len(replicas)]
        together.wait()
        began = time.monotonic()
        status, reply = service.call("POST", f"/sites/{house.name}/setpoint", body)
        if status != 200:
            return "unanswered", math.inf
        house.indoor_temp_c, house.modulation = reply["plan"]["indoor_temp_c"][0], reply["modulation"]
        unsaved = any(warning["code"] == "store_unavailable" for warning in reply["warnings"])
        return "unsaved" if unsaved else reply["status"], time.monotonic() - began

    with ThreadPoolExecutor(len(houses)) as threads:
        return list(threads.map(call, range(len(houses)), houses))


def give_a_night(url: str, first: datetime) -> None:
    """Copies each site's first step back to the evening. Calling for all of those would take hours."""
    copy = text(
        "INSERT INTO history (site_id, time, serial, decided, applied) "
        "SELECT site_id, time - 900 * :back, serial - :back, decided, applied FROM history WHERE time = :first"
    )
    with create_engine(url.replace("postgresql:", "postgresql+psycopg:")).begin() as connection:
        connection.execute(copy, [{"back": back, "first": int(first.timestamp())} for back in range(1, 65)])


def time_the_list(service: Served, sites: int) -> None:
    began, seconds, complete = time.monotonic(), {False: [], True: []}, False
    while len(seconds[True]) < 10:
        asked = time.monotonic()
        status, fleet = service.call("GET", "/fleet")
        taken = time.monotonic() - asked
        assert (status, len(fleet["sites"])) == (200, sites)
        if not complete and (complete := all(home["last_night"] for home in fleet["sites"])):
            print(f"last night's figures were all there {time.monotonic() - began:.0f} s after the round")
        seconds[complete].append(taken)
        time.sleep(0.5 if complete else 5)
    for label, taken in (("meanwhile", seconds[False] or [math.nan]), ("then", seconds[True])):
        print(f"GET /fleet {label}: median {np.median(taken):.2f} s, longest {max(taken):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sites", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--deadline", type=float, default=120, help="seconds")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--database-url", help="PostgreSQL in place of SQLite")
    parser.add_argument("--replicas", type=int, default=1, help="needs --database-url")
    options = parser.parse_args()
    if options.rounds < 2:
        parser.error("--rounds: at least 2")
    if options.replicas > 1 and not options.database_url:
        parser.error("replicas share a --database-url")
    houses = [House.numbered(number) for number in range(options.sites)]
    store = "PostgreSQL" if options.database_url else "SQLite"
    print(
        f"{describe()}; {options.sites} sites, {options.replicas} × {options.workers} workers, "
        f"deadline {options.deadline:g} s, {store}"
    )

    with ExitStack() as stack:
        replicas = [
            stack.enter_context(serving(options.workers, options.database_url))
            for _ in range(options.replicas)
        ]
        for house in houses:
            replicas[0].create_site(house.name, house.settings(options.deadline))
        first, before = MORNING - (options.rounds - 1) * STEP, [each.usage() for each in replicas]
        for number in range(options.rounds):
            if number == options.rounds - 1:
                give_a_night(options.database_url or f"sqlite:///{replicas[0].store}", first)
            calls = quarter_hour(replicas, houses, first + number * STEP)
            after, seconds = [each.usage() for each in replicas], np.array([taken for _, taken in calls])
            server_s, solver_s = (
                sum(getattr(now, name) - getattr(then, name) for now, then in zip(after, before, strict=True))
                / len(calls)
                for name in ("server_cpu_s", "children_cpu_s")
            )
            print(
                f"round {number + 1}: {dict(Counter(status for status, _ in calls))}, "
                f"{(seconds > options.deadline).sum()} past the deadline, last after {seconds.max():.1f} s; "
                f"CPU a call {1000 * server_s:.0f} ms server + {1000 * solver_s:.0f} ms solver; {after[0]}",
                flush=True,
            )
            before = after
        time_the_list(replicas[0], options.sites)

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
