"""Tables in another shape, as plain CSV: one in a web page, and one whose hours run across."""

import csv
import html
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from quietheat.errors import InputError
from quietheat.sources.tables import limits
from quietheat.sources.tables.layout import CLOCK, find_separator, head_lines
from quietheat.sources.tables.numerals import is_number
from quietheat.sources.tables.stamps import is_stamp
from quietheat.sources.tables.time_columns import count_in

_TABLE = re.compile(rb"<table[\s>].*?<(?:tr|row)[\s>]", re.IGNORECASE | re.DOTALL)
_TAG = re.compile(r"<(/?)([a-z]*+)([^<>]*+)>", re.IGNORECASE)
_SPAN = re.compile(r"colspan\W{1,3}(\d{1,2})", re.IGNORECASE)
_PLACE = re.compile(r"ss:index\W{1,3}(\d{1,3})", re.IGNORECASE)
_HEADING_ROWS = 30
_LONGEST_CELL = 1000
_CELLS, _ROWS = ("td", "th", "cell", "caption"), ("tr", "row", "table")


def _as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        writer.writerow(row)
        _check_size(text.tell() // 8, "has to be rearranged")  # short tags may stand for many cells
    return text.getvalue().encode()


def _check_size(size: int, what: str) -> None:
    if size > limits.MAX_RESHAPED_BYTES:
        raise InputError(
            f"{what}, and is over the limit of {limits.MAX_RESHAPED_BYTES // limits.MIB} MiB for that; "
            "save it as CSV with a row for each time"
        )


def is_page(text: bytes) -> bool:
    """Portals give out HTML, or Excel's XML of 2003, under the name .xls."""
    start = text[: 2**16].lower().find(b"<table")
    return start >= 0 and bool(_TABLE.match(text[start : start + 2**14]))


def _page_rows(page: str) -> Iterator[list[str]]:
    row: list[str] = []
    inside, span, position = False, 1, 0
    for tag in _TAG.finditer(page):
        closes, name = tag[1], tag[2].lower()
        if inside and len(row[-1]) < _LONGEST_CELL:
            row[-1] += page[position : tag.start()] + " " * (name == "br")
        position = tag.end()
        if name in _CELLS or name in _ROWS:
            row += [""] * (span - 1)
            inside, span = not closes and name in _CELLS, 1
        if inside and name in _CELLS:
            if place := _PLACE.search(tag[3]):
                row += [""] * (int(place[1]) - 1 - len(row))
            row.append("")
            if len(row) > limits.MAX_COLUMNS:
                raise InputError(f"has more than the limit of {limits.MAX_COLUMNS:,} columns")
            span = int(spanned[1]) if (spanned := _SPAN.search(tag[3])) else 1
        elif name in _ROWS and row:
            yield row
            row = []
    yield row


def page_as_csv(text: bytes) -> bytes:
    _check_size(len(text), "is a web page")
    rows = _page_rows(text.decode(errors="replace"))
    return _as_csv([" ".join(html.unescape(cell[:_LONGEST_CELL]).split()) for cell in row] for row in rows)


def _periods(cells: list[str]) -> dict[int, int]:
    """If the cells name every hour, half or quarter of a day in turn: each one's column and number."""
    clocks = {index: match for index, cell in enumerate(cells) if (match := CLOCK.fullmatch(cell))}
    minutes = [int(match[1]) * 60 + int(match[2]) for match in clocks.values()]
    if len(clocks) in (24, 48, 96):
        step = 1440 // len(clocks)
        first = minutes[0] // step
        fits = first <= 1 and all((each - (first + k) * step) % 1440 == 0 for k, each in enumerate(minutes))
        return {index: first + k for k, index in enumerate(clocks)} if fits else {}
    counts = {index: count for index, cell in enumerate(cells) if (count := count_in(cell)) is not None}
    first = min(counts.values(), default=2)
    fits = first <= 1 and list(counts.values()) == list(range(first, first + len(counts)))
    return counts if fits and len(counts) in (23, 24, 25, 46, 48, 50, 92, 96, 100) else {}


def hours_down(text: bytes) -> bytes:
    """The text with a row for each time, if it has a column for each; a row is then a day, or a day's quantity."""
    lines = head_lines(text)[:_HEADING_ROWS]
    if not any(len(re.findall(r"\d+", line)) >= 23 for line in lines):
        return text
    separator = find_separator(lines)

    def split(source: Iterable[str]) -> Iterator[list[str]]:
        return ([cell.strip() for cell in row] for row in csv.reader(source, delimiter=separator))

    try:
        heading = list(split(lines))
        at = next((k for k, row in enumerate(heading) if _periods(row) and not any(map(is_stamp, row))), None)
        if at is None:
            return text
        _check_size(len(text), "has its hours across")
        rows = islice(split(io.StringIO(text.decode(errors="replace"), newline="\n")), at + 1, None)
        return _turned(heading[:at], _periods(heading[at]), rows)
    except csv.Error:
        return text


def _turned(titles: list[list[str]], periods: dict[int, int], rows: Iterable[list[str]]) -> bytes:
    date = next((cell for row in reversed(titles) for cell in row if is_stamp(cell)), None)
    values: dict[tuple[str, int], dict[str, str]] = {}
    names: dict[str, None] = {}
    for row in rows:
        labels = [cell for cell in row[: min(periods)] if cell]
        day = next(filter(is_stamp, labels), date)
        name = " ".join(cell for cell in labels if not is_stamp(cell) and not is_number(cell)) or "value"
        for index, period in periods.items():
            if day and index < len(row) and row[index]:
                names[name] = None
                values.setdefault((day, period), {}).setdefault(name, row[index])
    if not values:
        raise InputError(
            "has its hours across, but no date in its rows or title; save it with a row for each time"
        )
    _check_size(len(values) * len(names), "has its hours across")
    body = (
        [day, period, *(cells.get(name, "") for name in names)] for (day, period), cells in values.items()
    )
    title = [[" ".join(cell for cell in row if not is_stamp(cell)).strip()] for row in titles]
    return _as_csv([*title, ["Date", "Hour" if len(periods) <= 25 else "Period", *names], *body])
