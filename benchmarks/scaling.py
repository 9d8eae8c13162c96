"""Time and memory of a default step, as the horizon and the number of zones grow.

The model plays the house for a winter's day, and every step goes through a solver worker as it does in the service.
Times are the processor's, for this process and the worker together. Memory is the worker's peak, on Linux.

python benchmarks/scaling.py [--steps 24] [--sizes 48x8] [--night-cap 58]
"""

import argparse
import re
import time
from pathlib import Path

import numpy as np
import psutil
from machine import describe
from played import controller_for, played, terrace

from quietheat.control.solve.pool import SolverPool

SIZES = ("24x1", "48x1", "24x2", "24x4", "24x8", "48x8")


def measure(hours, zones, steps, night_dba):
    control, noise = {"horizon_hours": hours, "deadline_seconds": 120}, {"limit": {"night_dba": night_dba}}
    with SolverPool(1) as pool:
        pool.wait_ready(120)
        worker = psutil.Process(pool.pids[0])
        loop = played(controller_for(terrace(zones), control=control, noise=noise), solver=pool.solver())
        spent_s, fallbacks = [time.process_time() + sum(worker.cpu_times()[:2])], 0
        for _ in range(steps):
            fallbacks += next(loop).status == "fallback"
            spent_s.append(time.process_time() + sum(worker.cpu_times()[:2]))
        peak_kib = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())[1])
    taken_ms = 1000 * np.diff(spent_s)
    cells = (hours, zones, taken_ms.mean(), taken_ms.max(), peak_kib * 1024 / 1e6, fallbacks)
    print(f"| {' | '.join(f'{cell:.0f}' for cell in cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=24, help="for one zone; fewer in proportion for more")
    parser.add_argument("--sizes", nargs="+", default=SIZES, metavar="HOURSxZONES")
    parser.add_argument("--night-cap", type=float, help="in dB(A), for the units to share")
    arguments = parser.parse_args()
    print(f"{describe()}\n")
    print(f"| Horizon, h | Zones and units | Mean, ms | Worst, ms | Worker, MB | Fallbacks |\n|{'---|' * 6}")
    for size in arguments.sizes:
        hours, zones = map(int, size.split("x"))
        measure(hours, zones, max(arguments.steps // zones, 2), arguments.night_cap)


if __name__ == "__main__":
    main()
