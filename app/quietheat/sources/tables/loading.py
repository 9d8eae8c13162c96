"""From paths and uploads to UTF-8 text, within the size limit."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quietheat.errors import InputError
from quietheat.files import decode_text
from quietheat.sources.tables import limits
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.reshaping import is_page, page_as_csv
from quietheat.sources.tables.wording import printable
from quietheat.sources.tables.workbook import is_workbook, read_sheets

Source = Path | tuple[str, bytes]

_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_SOUND = re.compile(rb"(?s)(RIFF|RF64)....WAVE|fLaC|OggS|ID3[\x02-\x04]|....ftyp")


@dataclass(frozen=True)
class Sheet:
    """A text file, or one sheet of a workbook as CSV."""

    name: str
    text: bytes
    """UTF-8 with plain line ends."""
    encoding: str | None
    """What the file was in; None for a workbook."""
    encoding_guessed: bool = False


def source_name(source: Source) -> str:
    return printable(source.name or str(source) if isinstance(source, Path) else source[0])


def check_size(sources: Sequence[Source]) -> None:
    """Refuse too many or too large files before any is read."""
    if not 0 < len(sources) <= limits.MAX_FILES:
        raise InputError(f"between 1 and {limits.MAX_FILES:,} files can be read, not {len(sources):,}")
    total = 0
    for source in sources:
        try:
            total += source.stat().st_size if isinstance(source, Path) else len(source[1])
        except OSError as error:
            raise InputError(f"{printable(str(source))}: {error.strerror}") from error
        if total > limits.MAX_BYTES:
            raise _too_large(source)


def _too_large(source: Source) -> InputError:
    return InputError(
        f"{source_name(source)}: over the size limit of {limits.MAX_BYTES // limits.MIB} MiB for all files "
        "together; export a shorter period or fewer columns"
    )


def _content(source: Source) -> bytes:
    if not isinstance(source, Path):
        return source[1]
    try:
        with source.open("rb") as file:  # a pipe has no size to check beforehand
            data = file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{printable(str(source))}: {error.strerror}") from error
    if len(data) > limits.MAX_BYTES:
        raise _too_large(source)
    return data


def _encoding_of(data: bytes) -> str:
    if data.startswith(_WIDE_MARKS) or b"\0" in data[:2]:
        return "UTF-32" if b"\0\0" in data[:4] else "UTF-16"
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError:
        return "Windows-1252"
    return "UTF-8"


def _text_sheet(name: str, data: bytes, given: str | None) -> Sheet:
    encoding = given or _encoding_of(data)
    if given:
        try:
            data = data.decode(given).encode()
        except (ValueError, LookupError) as error:
            raise InputError(f"cannot be read with --encoding {printable(given)}: {error}") from error
    elif encoding != "UTF-8":
        data = decode_text(data).encode()
    # Loggers that lose power pad their last block with NUL; DOS programs end with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if data.count(b"\0", 0, 4096) > 2:
        raise InputError("is neither text nor a workbook; if it is text, give --encoding")
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\0", b"")
    return Sheet(name, data, printable(encoding), encoding_guessed=not given and encoding == "Windows-1252")


def load_sheets(source: Source, options: ReadOptions) -> list[Sheet]:
    """The file as one sheet, or each sheet of a workbook that has any content."""
    name, data = source_name(source), _content(source)
    try:
        if _SOUND.match(data):
            raise InputError("is a sound recording, not a table; `quietheat listen FILE --csv` measures it")
        if not is_workbook(data):
            sheet = _text_sheet(name, data, options.encoding)
            return [Sheet(name, page_as_csv(sheet.text), None) if is_page(sheet.text) else sheet]
        sheets = read_sheets(data, options.sheet)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return [
        Sheet(f"{name}[{printable(title)}]" if len(sheets) > 1 else name, text, None)
        for title, text in sheets.items()
    ]
