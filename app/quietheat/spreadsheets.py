"""CSV whose text stays text in a spreadsheet."""

import re
from collections.abc import Iterable

_FORMULA_MARKS = tuple("=+-@＝＋－＠")  # noqa: RUF001


def _cell(value: object) -> str:
    """Some spreadsheets begin a cell after a semicolon, a tab or a line's end, even between quotes."""
    if not isinstance(value, str):
        return "" if value is None else str(int(value) if isinstance(value, bool) else value)
    text = f"'{value}" if value.lstrip().startswith(_FORMULA_MARKS) else value
    text = re.sub(rf"(?<=[;\t\r\n])(?=[^\S\r\n]*[{re.escape(''.join(_FORMULA_MARKS))}])", "'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def csv_line(values: Iterable[object]) -> str:
    return ",".join(map(_cell, values)) + "\n"
