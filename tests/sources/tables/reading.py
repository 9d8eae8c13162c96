"""Small files for the reader's tests."""

import io
from datetime import datetime, timedelta

import openpyxl

from quietheat.sources.tables import ReadOptions, read_table


def read(*texts, **options):
    """Each text, or bytes, as a file: a.csv, b.csv..."""
    sources = [
        (f"{chr(97 + number)}.csv", text if isinstance(text, bytes) else text.encode())
        for number, text in enumerate(texts)
    ]
    return read_table(sources, ReadOptions(**options))


def log(header, values, minutes=60, start="2025-01-13T00:00"):
    """A file with a time column in UTC, and a row for each of `values`."""
    first = datetime.fromisoformat(start)
    rows = [
        f"{first + timedelta(minutes=minutes * k):%Y-%m-%dT%H:%M:%SZ},{each}" for k, each in enumerate(values)
    ]
    return "\n".join([f"time,{header}", *rows, ""])


def column(table, name):
    """The values, with None for a blank."""
    return [None if value != value else value for value in table.frame[name]]


def times(table):
    return [f"{time:%Y-%m-%d %H:%M}" for time in table.frame.index]


def warned(table, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in table.warnings)


def unused(table):
    return [each.header for file in table.files for each in file.columns if each.canonical is None]


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
