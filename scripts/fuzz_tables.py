"""Fuzz the table reader: any input must give a regular table or an InputError, quickly and in bounded memory.

    pip install atheris
    python scripts/fuzz_tables.py CORPUS_FOLDER -max_total_time=240 -timeout=20 -rss_limit_mb=2048 -max_len=4096

An input's first byte picks the flags, and the rest is one file, or two if it holds a form feed. An empty folder is
given a seed of each layout. Workbooks are left out, as their parser is native code in a process of its own.
"""

import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["quietheat"]):
    from quietheat.errors import InputError
    from quietheat.sources.tables import ReadOptions, limits, read_table
    from quietheat.sources.tables.workbook import is_workbook

import numpy as np

FLAGS = (
    ReadOptions(),
    ReadOptions(timezone="Europe/Berlin", max_hz=120),
    ReadOptions(timezone="America/Chicago", date_order="mdy", stamped_at_end=True),
    ReadOptions(log_step="1h", on_change=True),
    ReadOptions(log_step="10min", log_start="2025-01-13T00:00", on_change=False, decimal=","),
    ReadOptions(columns={"time": "Date+Hour"}, units={"power_kw": "kWh/interval"}, stamped_at_end=True),
    ReadOptions(columns={"power_kw": "Value"}, units={"power_kw": "kWh/meter"}),
    ReadOptions(separator="space", units={"time": "h"}),
)


def _rows(heading: str, row: str, count: int = 6) -> str:
    return heading + "\n" + "".join(row.format(k=k, meter=900 + 2 * k) + "\n" for k in range(count))


_METERS = _rows(
    "time,ti,Heat meter (kWh),Power (Wh),Mode", "2025-10-26 0{k}:00,20.{k},{meter},{k}00,Hot water"
)
SEEDS = (
    _METERS,
    _METERS + "\f" + _METERS.replace("-26", "-27"),
    _rows("Prices in EUR/MWh\nDate;Hour;Price;Value", "30.03.2025;0{k} - 0{k};5{k},5;{meter}"),
    _rows("Divisors\t\t10\t1\nDate\tTime\tBT1\tPrio", "2025-01-13\t00:0{k}:00\t3{k}\t20"),
    _rows(
        "entity_id,state,last_changed,unit", "sensor.heat_pump_energy,{meter},2025-01-13T0{k}:{k}7:00Z,kWh"
    ),
    _rows("history:RoomTemp\nTimestamp,Status,Value", "13-Jan-25 {k}:00:00 AM CST,fault,2{k}"),
    _rows("time,Area,LAeq,Solar,Compressor (Hz)", "1736726{k}00,A,4{k},0.{k},30\n1736726{k}00,B,50,0,0", 9),
    _rows("<table><tr><th colspan=1>Time<th>Price", "<tr><td>01/13/2025 0{k}:00<td>0.2{k}"),
    _rows("Date," + ",".join(map(str, range(1, 25))), "2025-01-1{k},Power" + ",{k}" * 23, 2),
    _rows("t te Q", "{k} -{k} {meter}"),
)


def check(data: bytes) -> None:
    files = [(f"{number}.csv", part) for number, part in enumerate(data[1:].split(b"\f", 1))]
    if not data or any(is_workbook(content) for _, content in files):
        return
    try:
        table = read_table(files, FLAGS[data[0] % len(FLAGS)])
    except InputError as error:
        said: tuple[str, ...] = (str(error),)
    else:
        said = table.warnings
        assert 0 < len(table.frame) <= limits.MAX_ROWS
        assert table.frame.index.is_monotonic_increasing
        assert not np.isinf(table.frame.to_numpy()).any()
    assert all(message.isprintable() for message in said), said


def main() -> None:
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    if not any(corpus.iterdir()):
        for number, seed in enumerate(SEEDS):
            for flags in range(len(FLAGS)):
                (corpus / f"seed-{number}-{flags}").write_bytes(bytes([flags]) + seed.encode())
    warnings.simplefilter("error")  # NumPy's would reach the user's terminal
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
