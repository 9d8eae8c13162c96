"""Reading the small text files that people edit, and writing results without destroying other files."""

import codecs
import os
import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from quietheat.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A quoted string, or else a space that only looks like one, as text copied from a web page has them.
_STRING_OR_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)|[\xa0\u2000-\u200b\u202f\u3000]""")
_START_BYTES = 2**21


def decode_text(data: bytes) -> str:
    """Text with plain line ends from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def without_fence(text: str) -> str:
    """The text without the marks around a block that was copied from Markdown. Its lines keep their numbers."""
    return re.sub(r"(?m)^```\w*$", "", text)


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text, with plain spaces outside quotes. A larger file than the limit is refused without being read."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes:,} bytes")
    return _STRING_OR_ODD_SPACE.sub(lambda found: found[1] or " ", decode_text(data))


@dataclass(frozen=True)
class Output:
    """A kind of file that a command writes."""

    name: str
    """As in "an assessment"."""
    mark: str
    """A pattern that is found near the start of each such file, whichever release wrote it."""


def check_outputs(
    outputs: Iterable[tuple[str, Path | None, Output]], inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse a (flag, path, kind) that would replace an input, another output, or a file of another kind.

    Call it before the work, so that a slip of the hand costs neither the wait nor a file.
    """
    taken = [path for path in inputs if path]
    for flag, path, kind in outputs:
        if path is None:
            continue
        if path.is_dir():
            raise InputError(f"{flag} {path}: is a folder; give a file name")
        if folder := next((each for each in path.parents if each.exists() and not each.is_dir()), None):
            raise InputError(f"{flag} {folder}: cannot be used as a folder for results: it is a file")
        if path.exists() and not path.is_file():  # a device or a pipe loses nothing
            continue
        if any(_is_same(path, other) for other in taken):
            raise InputError(f"{flag} {path}: this run already uses that file; choose another name")
        taken.append(path)
        if path.is_file() and (start := _start_of(path)).strip() and not re.search(kind.mark, start):
            raise InputError(f"{flag} {path}: exists and is not {kind.name}; choose another name")


def _is_same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


def _start_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return decode_text(file.read(_START_BYTES))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, creating folders. The old content stays whole until the new is."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_text(text, encoding="utf-8")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def write_secret(path: Path, secret: str) -> None:
    """One line, which only the file's owner can read."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with os.fdopen(handle, "w", encoding="utf-8") as opened:
                opened.write(f"{secret}\n")
                opened.flush()
                os.fsync(handle)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
