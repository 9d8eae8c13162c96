"""Excel and OpenDocument workbooks, as CSV.

A few kilobytes of workbook can unpack to gigabytes, or name one far cell that makes the parser allocate the
whole rectangle and abort. So the parser runs in a process of its own, with limits on memory and time.
"""

import io
import zipfile
from contextlib import closing
from pathlib import Path

from quietheat.errors import InputError, WorkerError
from quietheat.sources.tables import limits
from quietheat.sources.tables.wording import printable, quoted
from quietheat.workers import Worker

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKER = Path(__file__).with_name("_workbook_worker.py")
_MEMORY_BYTES = 2048 * limits.MIB
_TIMEOUT_S = 180
_ADVICE = "save the sheet as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _check_size(data: bytes) -> None:
    if len(data) > limits.MAX_WORKBOOK_BYTES:
        raise InputError(
            f"over the size limit of {limits.MAX_WORKBOOK_BYTES // limits.MIB} MiB for a workbook; {_ADVICE}"
        )
    if not data.startswith(_ZIP):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"is a damaged workbook or archive: {error}") from error
    if unpacked > limits.MAX_BYTES:
        raise InputError(f"unpacks to over the size limit of {limits.MAX_BYTES // limits.MIB} MiB")


def read_sheets(data: bytes, wanted: str | None) -> dict[str, bytes]:
    """UTF-8 CSV by title, of the sheet that is asked for, or else of each visible one with any content."""
    _check_size(data)
    try:
        with closing(Worker(str(_WORKER), silent=True)) as worker:
            reply = worker.ask((data, wanted, limits.MAX_BYTES, _MEMORY_BYTES), _TIMEOUT_S)
    except WorkerError as error:
        raise InputError(
            f"the workbook is damaged, or over the limit of memory or time for one; {_ADVICE}"
        ) from error
    if isinstance(reply, str):
        raise InputError(f"is not a readable workbook ({printable(reply)}); unpack it, or {_ADVICE}")
    titles, sheets = reply
    if not sheets:
        problem = "is empty" if wanted is None else f"has no data in --sheet {quoted(wanted)}"
        raise InputError(f"{problem}; its sheets are {', '.join(map(quoted, titles[:20]))}")
    return dict(sheets)
