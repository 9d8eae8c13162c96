"""Where the table sits in a text: its separator, title rows, header, row of units and decimal mark."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

from quietheat.errors import InputError
from quietheat.sources.tables import limits
from quietheat.sources.tables.meanings import meaning_of
from quietheat.sources.tables.names import names_time, words
from quietheat.sources.tables.numerals import find_decimal, is_number, parse_number
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.stamps import is_stamp
from quietheat.sources.tables.wording import quoted, visible

# In order of trust: a comma may be a decimal mark, and a space may be part of a time.
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
CLOCK = re.compile(r"(\d+)[:h](\d\d)(?::(\d\d))?(?:[.,]\d+)?\s*([ap]m)?(\s*[-–].*|\s*uhr)?", re.IGNORECASE)
COUNT = re.compile(
    r"(?:h|he|hour|hora|q) ?(\d{1,3})|(\d{1,4})(?:[.,]0+| ?h| ?[-–] ?\d\d? ?(?:h|uhr)?)?", re.IGNORECASE
)
"""An hour or a period of the day: 7, H7 or 07 - 08."""

_SCALES = {-1: "divisors?|dividers?|teiler", 1: "(scale |scaling )?fa[ck]tor(s|en)?|multipliers?|scal(e|ing)"}
_UNIX_TIME = re.compile(r"\d{10,19}(\.\d+)?")
_HEAD_BYTES, _HEAD_ROWS = 2**18, 300
_WINDOWS, _WINDOW_BYTES = 16, 2**14
_MOST_UNIT_ROWS = 5


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    headers: list[str]
    """Distinct, each with what the rows of units say of it."""
    preamble: str
    """The title and comment rows above the header."""
    body_offset: int
    """Where the first row of data begins, in bytes."""
    sample: list[list[str]]
    """The first rows of data, each as wide as the header."""
    factors: dict[int, float]
    """What a row of divisors or factors says to multiply each column by."""


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    first_line: int
    is_data: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def is_timed(self) -> bool:
        return any(is_stamp(cell) or CLOCK.fullmatch(cell) for cell in self.cells[:64])

    @property
    def likeness(self) -> tuple[int, int]:
        """How much it looks like a header: the names that are known, then the distinct words."""
        worded = {cell for cell in self.cells if cell[:1].isalpha()}
        return sum(bool(meaning_of(cell)) for cell in self.cells[:64] if cell in worded), len(worded)

    @property
    def scale_power(self) -> int:
        """-1 for a row of divisors, 1 for one of factors, else 0."""
        label = words(next(filter(None, self.cells)))
        return next((power for power, form in _SCALES.items() if re.fullmatch(form, label)), 0)


def _is_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or is_stamp(cell) or bool(CLOCK.fullmatch(cell)))


def _split(lines: list[str], separator: str) -> list[_Row]:
    """The rows that hold anything. A quote in a comment opens no field."""
    safe = (line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line for line in lines)
    reader = csv.reader(safe, delimiter=separator, skipinitialspace=True)
    rows, first_line = [], 0
    try:
        for fields in reader:
            cells = [field.strip() for field in fields[: limits.MAX_COLUMNS + 1]]
            if any(cells):
                is_data = not cells[0].startswith("#") and any(map(_is_value, cells[:64]))
                rows.append(_Row(cells, first_line, is_data))
            first_line = reader.line_num
    except csv.Error:
        pass  # an endless field: what came before it is sample enough
    return rows


def find_separator(lines: list[str]) -> str:
    if told := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        return told[1] if told[1] in SEPARATORS else ","
    rows = {
        separator: [row for row in _split(lines, separator) if len(row.cells) > 1] for separator in SEPARATORS
    }
    scores = {separator: sum(row.is_data for row in rows[separator]) for separator in "\t;|,"}
    if not any(scores.values()):
        return " " if any(row.is_data for row in rows[" "][1:]) and len(lines[0].split()) > 1 else ","
    likely = [separator for separator, score in scores.items() if score >= 0.7 * max(scores.values())]
    # A mark that splits the data but no header, as in "BZN|BE", is part of a cell.
    return next((each for each in likely if not all(row.is_data for row in rows[each])), likely[0])


def _dated_data(rows: list[_Row]) -> list[_Row]:
    """Where the data have times, a row without one is an annotation, whatever numbers it holds."""
    timed = [row.is_data and row.is_timed for row in rows]
    if 2 * sum(timed) < sum(row.is_data for row in rows):
        return rows
    return [replace(row, is_data=is_data) for row, is_data in zip(rows, timed, strict=True)]


def _factors(rows: list[_Row], decimal: str) -> dict[int, float]:
    scales = {
        index: (parse_number(cell, decimal)[0], row.scale_power)
        for row in rows
        if row.scale_power
        for index, cell in enumerate(row.cells)
    }
    return {index: scale**power for index, (scale, power) in scales.items() if 1e-9 <= scale <= 1e9}


def _data_after(rows: list[_Row], header: int) -> int | None:
    """The row of data under a header, if only comments and a few rows of units come between."""
    plain = (index for index in range(header + 1, len(rows)) if not rows[index].cells[0].startswith("#"))
    return next((index for index in islice(plain, _MOST_UNIT_ROWS + 1) if rows[index].is_data), None)


def _find_header(rows: list[_Row]) -> tuple[int | None, int]:
    """The rows of the header, if there is one, and of the first data."""
    widths = Counter(len(row.cells) for row in rows if row.is_data)
    if not widths:
        raise InputError("holds no rows of data")
    width = widths.most_common(1)[0][0]
    named: dict[int, list[int]] = {}  # rows that name a time column, by the row of data under them
    for index, row in enumerate(rows):
        first = None if any(map(is_stamp, row.cells)) else _data_after(rows, index)
        if first is None or row.filled < min(rows[first].filled - 1, 2):  # a title is one cell
            continue
        if 2 * len(row.cells) > width and 2 * len(rows[first].cells) > width:
            pairs = zip(row.cells, rows[first].cells, strict=False)
            if any(len(name) < 60 and _is_value(cell) and names_time(name) for name, cell in pairs):
                named.setdefault(first, []).append(index)
    for first, found in named.items():
        # A header for export details has one row under it, and then comes the real one.
        if first == max(named) or all(row.is_data for row in rows[first : first + 2]):
            return max(reversed(found), key=lambda index: len(set(rows[index].cells) - {""})), first
    return _find_unnamed_header(rows, width)


def _find_unnamed_header(rows: list[_Row], width: int) -> tuple[int | None, int]:
    """Where no row names a time column: the likeliest of the rows just above the first full one of data."""
    wide = [index for index, row in enumerate(rows) if row.is_data and len(row.cells) == width]
    dated = [index for index in wide if any(map(is_stamp, rows[index].cells))]
    filled = Counter(rows[index].filled for index in dated or wide).most_common(1)[0][0]
    first = next(index for index in dated or wide if rows[index].filled >= min(filled, 3))
    while first and rows[first - 1].is_data and len(rows[first - 1].cells) == width:
        first -= 1
    above = [index for index in range(max(first - _MOST_UNIT_ROWS, 0), first) if not rows[index].is_data]
    above = [index for index in above if 2 * rows[index].filled >= filled]
    if filled > 1 and (rows[first].is_timed or _UNIX_TIME.fullmatch(rows[first].cells[0])):
        above = [index for index in above if len(rows[index].cells) > 1]  # a title is one cell
    return max(above, key=lambda index: rows[index].likeness, default=None), first


def _headers(rows: list[_Row], header: int | None, first: int) -> list[str]:
    names = [visible(cell) for cell in rows[header].cells] if header is not None else []
    if names:
        names[0] = names[0].lstrip("# ") or names[0]
    names += [""] * (len(rows[first].cells) - len(names) if header is None else 0)
    for row in rows[header + 1 : first] if header is not None else ():
        if not row.scale_power and (not row.cells[0].startswith("#") or len(row.cells) == len(names)):
            for index, cell in enumerate(map(visible, row.cells[: len(names)])):
                if cell.strip("#-"):
                    names[index] = f"{names[index]} [{cell.strip('[]()')}]" if names[index] else cell
    if header and len(set(filter(None, names))) < sum(map(bool, names)):  # told apart by the row above
        group = ""
        for index, cell in enumerate(rows[header - 1].cells[: len(names)] + [""] * len(names)):
            group = visible(cell) or group
            if index < len(names) and rows[header - 1].filled > 1:
                names[index] = f"{group} {names[index]}".strip()
    seen: Counter[str] = Counter()
    distinct = []
    for number, name in enumerate(names, 1):
        seen[name] += 1
        distinct.append(
            f"column {number}" if not name else name if seen[name] == 1 else f"{name} ({seen[name]})"
        )
    return distinct


def _find_decimal(text: bytes, start: int, separator: str, warnings: list[str]) -> str:
    """From cells all over the file, since its first rows may hold only whole numbers."""
    stride = max((len(text) - start) // _WINDOWS, _WINDOW_BYTES)
    cells = []
    for offset in range(start, len(text), stride):
        lines = text[offset : offset + _WINDOW_BYTES].decode(errors="ignore").split("\n")
        whole = lines[offset > start : None if offset + _WINDOW_BYTES >= len(text) else -1]
        reader = csv.reader(whole, delimiter=separator, skipinitialspace=True)
        cells += [cell for row in reader for cell in row]
    decimal, doubtful = find_decimal(cells, separator)
    if doubtful:
        role = "the decimal mark" if decimal in doubtful else "a thousands separator"
        warnings.append(
            f"the mark in numbers such as {quoted(doubtful)} is read as {role}; --decimal settles it"
        )
    return decimal


def head_lines(text: bytes) -> list[str]:
    return io.StringIO(text[:_HEAD_BYTES].decode(errors="ignore"), newline="\n").readlines()[:_HEAD_ROWS]


def find_layout(text: bytes, options: ReadOptions, from_workbook: bool, warnings: list[str]) -> Layout:
    """Understand a sheet from its first rows."""
    lines = head_lines(text)
    if not any(line.strip() for line in lines):
        raise InputError("is empty")
    if lines[0].lstrip().startswith(("{", "<", "%PDF")) or lines[0].strip() in ("[", "[{"):
        raise InputError("is not a table; CSV and workbooks can be read, but not JSON, XML or PDF")
    given = {name: mark for mark, name in SEPARATORS.items()}.get(options.separator or "", options.separator)
    separator = given if given and not from_workbook else find_separator(lines)
    rows = _dated_data(_split(lines, separator))
    header, first = _find_header(rows)
    headers = _headers(rows, header, first)
    if len(headers) > limits.MAX_COLUMNS:
        raise InputError(f"has more than the limit of {limits.MAX_COLUMNS:,} columns")
    data = [row for row in rows[first:] if row.is_data]
    overlong = [row for row in data if any(row.cells[len(headers) :])]
    if 2 * len(overlong) > len(data):
        raise InputError(
            f"line {overlong[0].first_line + 1} has more fields than the header's {len(headers)}; "
            "if the separator is also the decimal mark, export again with another, or else give --separator"
        )
    offset = len("".join(lines[: rows[first].first_line]).encode())
    decimal = options.decimal or _find_decimal(text, offset, separator, warnings)
    preamble = "".join(lines[: rows[first if header is None else header].first_line])
    sample = [(row.cells + [""] * len(headers))[: len(headers)] for row in data]
    return Layout(separator, decimal, headers, preamble, offset, sample, _factors(rows[:first], decimal))
