"""The files that people bring, as tidy tables: one reader for every command and the upload route."""

from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.reader import read_table
from quietheat.sources.tables.table import Table, tidy_csv

__all__ = ["ReadOptions", "Table", "read_table", "tidy_csv"]
