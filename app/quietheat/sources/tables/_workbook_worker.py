"""The process that parses a workbook. It is run by path, so that it starts without its package's imports."""

import contextlib
import csv
import io
from datetime import timedelta

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from quietheat.workers import serve


def _spelled(cell: object) -> object:
    if isinstance(cell, float):
        if cell.is_integer():
            return int(cell)
        return (
            f"{cell}0" if repr(cell)[-4:-3] == "." and "e" not in repr(cell) else cell
        )  # 1.234 might be taken for a thousand
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(cell.splitlines()) if isinstance(cell, str) else cell


def _as_csv(sheet: CalamineSheet, room_bytes: int) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in sheet.iter_rows() if sheet.height else ():
        if sheet.width == 1:  # CSV that was opened with the wrong separator is given back as it was
            text.write(f"{_spelled(row[-1])}\n")
        else:
            writer.writerow(map(_spelled, row))
        if text.tell() > room_bytes:
            raise MemoryError
    return text.getvalue().encode(errors="replace")


def _convert(data: bytes, wanted: str | None, room_bytes: int) -> tuple[list[str], dict[str, bytes]]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for each in book.sheets_metadata:
        if wanted is None:
            chosen = each.visible == SheetVisibleEnum.Visible
        else:
            chosen = each.name.casefold() == wanted.casefold()
        if chosen and each.typ == SheetTypeEnum.WorkSheet:
            text = _as_csv(book.get_sheet_by_name(each.name), room_bytes)
            room_bytes -= len(text)
            if text.strip():
                sheets[each.name] = text
    return book.sheet_names, sheets


def _answer(question: tuple[bytes, str | None, int, int]) -> object:
    """All titles and the chosen sheets as CSV, or the text of an error."""
    data, wanted, text_bytes, memory_bytes = question
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes,) * 2)
    try:
        return _convert(data, wanted, text_bytes)
    except CalamineError as error:
        return str(error)[:200]


if __name__ == "__main__":
    serve(_answer)
