"""Weather from Modelica `.mos` and EnergyPlus EPW files, and tariffs from BOPTEST's price file."""

import contextlib
import csv
import math
import re
from pathlib import Path

import numpy as np

from quietheat.errors import InputError
from quietheat.files import read_text, without_fence
from quietheat.testbed.emulator.points import TARIFFS
from quietheat.testbed.emulator.sky import STEFAN_BOLTZMANN_W_M2_K4, Location, sky_temperature_k
from quietheat.testbed.emulator.year import TABLE_ROWS, TABLE_STEP_S, YEAR_HOURS, YEAR_S, WeatherYear
from quietheat.units import DAY_S, ZERO_CELSIUS_K, Floats

LIMIT_BYTES = 16_000_000
LONGEST_GAP_HOURS = 6

# Field -> (column of a .mos row from 0, lowest and highest real value, stand-in where the file has none).
# Both formats mark a missing value with a number above the range, such as 99.9 or 9999.
_FIELDS: dict[str, tuple[int, float, float, float | None]] = {
    "air_c": (1, -70, 70, None),
    "dew_point_c": (2, -70, 70, None),
    "humidity_percent": (3, 0, 110, 80),
    "infrared_w_m2": (7, 0, 1000, math.nan),
    "global_w_m2": (8, 0, 1500, None),
    "beam_w_m2": (9, 0, 1500, None),
    "diffuse_w_m2": (10, 0, 1500, None),
    "wind_direction_deg": (15, 0, 360, 0),
    "wind_m_s": (16, 0, 60, 0),
    "cover_tenths": (17, 0, 10, 5),
    "opaque_tenths": (18, 0, 10, 5),
    "ceiling_m": (20, 0, 30_000, 20_000),
}
_EPW_SHIFT = 5  # an EPW row has six fields of date and flags where a .mos row has one of time
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])

_Row = tuple[int, list[str]]  # line number, cells


def _lines(path: Path) -> list[tuple[int, str]]:
    numbered = enumerate(without_fence(read_text(path, LIMIT_BYTES)).split("\n"), start=1)
    return [(number, line.strip()) for number, line in numbered if line.strip(' \t,;"')]


def _with_commas(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """An EPW file as it was before a spreadsheet saved it with semicolons or tabs, and perhaps decimal commas."""
    found = re.match(r'"?LOCATION"?([;\t])', lines[0][1], re.IGNORECASE) if lines else None
    if not found:
        return lines
    # The latitude shows the decimal mark, and the other mark then groups thousands.
    marks = {".": "", ",": "."} if re.search(r"\d,\d", lines[0][1]) else {",": ""}
    plain = str.maketrans(marks | {found[1]: ","})
    return [(at, text.translate(plain)) for at, text in lines]


def _numbers(path: Path, rows: list[_Row], column: int, name: str) -> Floats:
    values = np.empty(len(rows))
    for index, (line, cells) in enumerate(rows):
        if column >= len(cells):
            raise InputError(f"{path}, line {line}: the row ends before {name} (field {column + 1})")
        try:
            value = float(cells[column].replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{path}, line {line}: {name} is {cells[column][:40]!r}, not a number")
        values[index] = value
    return values


def _location(path: Path, lines: list[tuple[int, str]]) -> Location:
    header = next((text for _, text in lines if text.lstrip('#" ').upper().startswith("LOCATION")), "")
    cells = [cell.strip(' "') for cell in header.split(",")]
    # The figures are the seventh to tenth field, but a name may hold a comma or be left out, and more may follow.
    for start in (*range(6, len(cells) - 3), *range(min(5, len(cells) - 4), 0, -1)):
        with contextlib.suppress(ValueError):
            latitude, longitude, offset, _elevation = map(float, cells[start : start + 4])
            is_station = re.fullmatch(r"\d{5,}", cells[start])
            if abs(latitude) <= 90 and abs(longitude) <= 180 and abs(offset) <= 14 and not is_station:
                return Location(latitude, longitude, offset)
    raise InputError(
        f"{path}: not a .mos or EPW weather file: it needs a comma-separated LOCATION line with "
        "latitude, longitude, hours from UTC and elevation"
    )


def _mos_rows(path: Path, lines: list[tuple[int, str]]) -> tuple[list[_Row], Floats]:
    """The data rows, and the hour of the year at which each holds."""
    rows = [
        (number, re.split(r"[\s,;]+", text))
        for number, text in lines
        if not text.lower().startswith(("#", "double", "float"))
    ]
    hours = _numbers(path, rows, 0, "the time") / 3600
    if len(rows) == YEAR_HOURS + 1 and hours[0] == 0:
        return rows[:-1], hours[:-1]
    return rows, hours


def _epw_rows(path: Path, lines: list[tuple[int, str]]) -> tuple[list[_Row], Floats]:
    """As `_mos_rows`. Hour 1 of an EPW day ends at 01:00; 29 February is dropped."""
    split = [(number, [cell.strip(' "') for cell in text.split(",")]) for number, text in lines]
    rows = [row for row in split if row[1][0][:1].isdigit()]
    month, day, hour = (
        _numbers(path, rows, column, name)
        for column, name in enumerate(("the month", "the day", "the hour"), start=1)
    )
    hours = (_MONTH_STARTS[np.clip(month, 1, 12).astype(int) - 1] + day - 1) * 24 + hour
    kept = (month != 2) | (day != 29)
    return [row for row, keep in zip(rows, kept, strict=True) if keep], hours[kept]


def _field(path: Path, rows: list[_Row], name: str, shift: int) -> Floats:
    """One column, with missing values bridged."""
    column, lowest, highest, stand_in = _FIELDS[name]
    values = _numbers(path, rows, column + shift, name)
    real = (values >= lowest) & (values <= highest)
    if stand_in is not None:
        return np.where(real, values, stand_in)
    known = np.flatnonzero(real)
    edges = np.concatenate([[-1], known, [len(rows)]])
    widest = int(np.argmax(np.diff(edges)))
    first, length = edges[widest] + 1, edges[widest + 1] - edges[widest] - 1
    if length > LONGEST_GAP_HOURS:
        raise InputError(
            f"{path}, line {rows[first][0]}: {name} is {values[first]:g}, and stays missing or outside "
            f"{lowest:g} to {highest:g} for {length} hours; at most {LONGEST_GAP_HOURS} are bridged"
        )
    return np.asarray(np.interp(np.arange(len(rows)), known, values[known]))


def read_weather(path: Path) -> WeatherYear:
    """A whole year of hourly weather. The format is told from the content."""
    lines = _with_commas(_lines(path))
    location = _location(path, lines)
    is_mos = lines[0][1].startswith("#")
    rows, hours = (_mos_rows if is_mos else _epw_rows)(path, lines)
    if len(rows) != YEAR_HOURS:
        raise InputError(f"{path}: {len(rows)} rows of weather; a whole year of {YEAR_HOURS} hours is needed")
    first_hour = 0 if hours[0] == 0 else 1
    astray = np.flatnonzero(np.abs(hours - first_hour - np.arange(YEAR_HOURS)) > 0.02)
    if astray.size:
        raise InputError(f"{path}, line {rows[astray[0]][0]}: rows must run hour by hour from 1 January")
    fields = {
        name: np.roll(_field(path, rows, name, 0 if is_mos else _EPW_SHIFT), first_hour) for name in _FIELDS
    }
    sky_k = sky_temperature_k(
        fields["air_c"] + ZERO_CELSIUS_K, fields["dew_point_c"] + ZERO_CELSIUS_K, fields["opaque_tenths"] / 10
    )
    missing = np.isnan(fields["infrared_w_m2"])
    fields["infrared_w_m2"][missing] = STEFAN_BOLTZMANN_W_M2_K4 * sky_k[missing] ** 4
    return WeatherYear(location, **fields)


def _price_table(path: Path) -> tuple[list[str], list[_Row]]:
    """The header, in lower case, and the rows below it."""
    lines = [line for line in _lines(path) if not line[1].startswith("#")]
    start = next(
        (at for at, (_, text) in enumerate(lines[:20]) if "priceelectricpower" in text.lower()), None
    )
    if start is None:
        raise InputError(
            f"{path}: not a BOPTEST price file: it needs the columns time, {', '.join(TARIFFS.values())}"
        )
    separator = max(",;\t", key=lines[start][1].count)
    rows = []
    for number, text in lines[start:]:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from error
        rows.append((number, [cell.strip().replace(",", ".") for cell in cells]))
    header = [cell.lower() for cell in rows[0][1]]
    for number, cells in rows[1:]:
        if any(cells[len(header) :]):
            raise InputError(f"{path}, line {number}: more fields than the header has")
    return header, rows[1:]


def read_prices(path: Path) -> dict[str, Floats]:
    """The three tariffs in EUR/kWh, every 15 minutes. Each row's prices hold until the next row."""
    header, rows = _price_table(path)
    columns = {}
    for name in ("time", *TARIFFS.values()):
        if name.lower() not in header:
            raise InputError(f"{path}: the column {name} is missing")
        columns[name] = _numbers(path, rows, header.index(name.lower()), name)
    time_s = columns.pop("time")
    backwards = np.flatnonzero(np.diff(time_s) <= 0)
    if backwards.size:
        raise InputError(f"{path}, line {rows[backwards[0] + 1][0]}: the time does not rise")
    if not rows or time_s[0] != 0 or time_s[-1] < YEAR_S - DAY_S:
        span = f"runs from {time_s[0]:.0f} to {time_s[-1]:.0f} s" if rows else "has no rows"
        raise InputError(f"{path}: {span}; prices are needed for a whole year, from 0 to {YEAR_S} s")
    held = np.searchsorted(time_s, np.arange(TABLE_ROWS) * TABLE_STEP_S, side="right") - 1
    return {name: values[held] for name, values in columns.items()}
