"""Time and memory of the reader on one year and on ten years of minute data.

    python benchmarks/read_tables.py

Each file has local times with both clock changes, and six columns of which two need converting. Each is read in
a fresh process, so that the peak memory is its own.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from machine import describe

from quietheat.errors import InputError
from quietheat.sources.tables import ReadOptions, limits, read_table

ZONE = "Europe/Berlin"
ROWS_A_YEAR = 525_960
HEADER = "Time,Room temperature (°C),Outdoor temperature (°C),GHI (W/m²),Modulation (%),Power (W),LAeq\n"


def write_log(path: Path, years: int) -> None:
    random = np.random.default_rng(0)
    low, high = np.array([19, -10, 0, 0, 0, 35]), np.array([23, 25, 800, 100, 3000, 65])
    cells = [",".join(map(str, row)) for row in random.uniform(low, high, (10_007, 6)).round(1)]
    clock = pd.date_range("2015-01-01", periods=years * ROWS_A_YEAR, freq="min", tz=ZONE).tz_localize(None)
    with path.open("w", encoding="utf-8") as file:
        file.write(HEADER)
        for year in np.split(clock.to_numpy(), years):
            stamps = np.datetime_as_string(year, unit="s").tolist()
            file.writelines(f"{stamp},{cells[row % len(cells)]}\n" for row, stamp in enumerate(stamps))


def peak_mib() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would include the peak of the process that started this one
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / limits.MIB


def measure(path: Path) -> None:
    idle_mib, started = peak_mib(), time.process_time()
    frame = read_table([path], ReadOptions(timezone=ZONE)).frame
    figures = {"cpu_s": time.process_time() - started, "mib": peak_mib() - idle_mib}
    print(json.dumps(figures | {"rows": len(frame), "values": int(frame.count().sum())}))


def main() -> None:
    print(describe())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for years in (1, 10):
            write_log(path, years)
            result = json.loads(subprocess.check_output([sys.executable, __file__, str(path)]))
            if result["values"] != 6 * years * ROWS_A_YEAR:
                sys.exit(f"rows were lost: {result}")
            print(
                f"{years:2} years: {result['rows']:,} rows, {path.stat().st_size / limits.MIB:.0f} MiB, "
                f"{result['cpu_s']:.1f} s of CPU, {result['mib']:.0f} MiB above idle"
            )
        with path.open("ab") as file:
            file.truncate(limits.MAX_BYTES + 1)
        started = time.perf_counter()
        try:
            read_table([path])
        except InputError as error:
            print(f"refused in {1000 * (time.perf_counter() - started):.1f} ms: {error}")


if __name__ == "__main__":
    measure(Path(sys.argv[1])) if len(sys.argv) > 1 else main()
