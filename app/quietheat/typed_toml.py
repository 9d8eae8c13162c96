"""TOML as people save it: typed in a word processor, or pasted from a web page or a message."""

import re
import tomllib
import unicodedata
from typing import Any

from quietheat.files import without_fence

_DOUBLE, _SINGLE = "“”„‟«»″", "\u2018\u2019\u201a\u201b\u2032"
_PIECES = re.compile(
    rf"""
    (?P<kept> \#[^\n]* | \"{{3}} (?s:\\.|.)*? (?:\"{{3,5}}|\Z) | '{{3}} (?s:.)*? (?:'{{3,5}}|\Z) )
    | (?P<straight> " (?:\\.|[^"\\\n])* "? | ' [^'\n]* '? )
    | [{_DOUBLE}] (?P<double> [^"{_DOUBLE}\n]* ) ["{_DOUBLE}]?
    | [{_SINGLE}] (?P<single> [^'{_SINGLE}\n]* ) ['{_SINGLE}]?
    | (?P<truth> \b (?:True|TRUE|False|FALSE) \b )
    | [^\t\n -~]
    """,
    re.VERBOSE,
)
# For the line at fault, the first pattern that it shows. The line is not quoted: it may hold a token.
_HINTS = (
    (r"^\{\\rtf|^PK\x03\x04", "this is a word processor's document; save it as plain text"),
    (r'=\s*"[^"]*\\', "in a path, write / for each \\"),
    (r"=\s*[-+]?\d+,\d", "write a decimal point, as in 20.5, not a comma"),
    (r"=\s*[-+]?\.\d", "write 0 before the decimal point"),
    (r"=\s*[-+]?[\d.]+\s*[^\d\s.,:#\]}-]", "write the number alone, with no unit"),
    (r"(?i)=\s*(yes|no|on|off)\s*(#|$)", "write true or false"),
    (r"=\s*[^\s\"'\[{#]", 'text goes between quotes, as in "Europe/Berlin"'),
    (r"^\s*[\w.]+\s*:", "write key = value, not key: value"),
    (r"^\s*(;|//)", "a comment begins with #"),
)


def read_toml(text: str) -> dict[str, Any]:
    """Valid TOML is read as it stands. ValueError names the line and, if it can, the cure."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = _PIECES.sub(_plain, without_fence(text.rstrip("\0\x1a")))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{error}{_hint(text, str(error))}") from None


def _plain(found: re.Match[str]) -> str:
    """What was meant. Comments, and whatever stands between proper quotes, stay as they are."""
    piece = found[0]
    match found.lastgroup:
        case "kept":
            return piece
        case "straight":
            curly = _DOUBLE if piece[0] == '"' else _SINGLE
            closed = len(piece) > 1 and piece[-1] == piece[0]
            return piece if closed else re.sub(f"[{curly}]", piece[0], piece)
        case "double":
            return f'"{found["double"]}"'
        case "single":
            return f"'{found['single']}'"
        case "truth":
            return piece.lower()
    category = unicodedata.category(piece)
    if category == "Pd" or piece == "−":
        return "-"
    if "FULLWIDTH" in unicodedata.name(piece, ""):
        return unicodedata.normalize("NFKC", piece)
    return {"Zs": " ", "Zl": "\n", "Zp": "\n", "Cf": ""}.get(category, piece)


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:1000]
    if "overwrite" in message or "twice" in message:
        return "; a key or table may be given only once"
    return next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
