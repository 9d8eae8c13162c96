"""Why a call or a file is refused, in words that name the field."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from quietheat.errors import QuietheatError

MAX_LISTED = 10
_MAX_NAME, _MAX_READ = 80, 1000
_OTHER_TYPE = ("float_type", "list_type")


class Refusal(QuietheatError):
    """A call that is not served, for another cause than bad input (which is always 422)."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class StoreError(QuietheatError):
    """The database is down, locked, full or too slow."""


def _field_name(location: Iterable[int | str], given: object) -> str:
    """``heat_pump.sound_dba[1]``. An index stands only where the writer gave a list."""
    name = ""
    for part in location:
        if isinstance(part, str) and name and not (given is None or isinstance(given, Mapping)):
            continue  # a value has no keys: this names one of the types that it may have
        if isinstance(part, str):
            name += f".{part[:_MAX_NAME]}"
            given = given.get(part) if isinstance(given, Mapping) else None
        elif isinstance(given, list | tuple):
            name += f"[{part}]"
            given = given[part] if part < len(given) else None
    return name.lstrip(".")


def field_problems(errors: Iterable[Mapping[str, Any]], given: object) -> dict[str, str]:
    """Pydantic's errors on the value ``given``, as field name to message. Values are never echoed."""
    problems: dict[str, str] = {}
    named = [(_field_name(error["loc"], given), error) for error in islice(errors, _MAX_READ)]
    # A field that takes one number or a list is refused as both. What it was meant as says more.
    meant = {name.partition("[")[0] for name, error in named if error["type"] not in _OTHER_TYPE}
    for name, error in named:
        # A list whose entries were refused is then also reported as too short.
        if error["type"] == "too_short" and any(other.startswith(name) for other in problems):
            continue
        if error["type"] in _OTHER_TYPE and name in meant:
            continue
        if error["type"] == "default_factory_not_called":  # only an echo of another field's fault
            continue
        wording = {"extra_forbidden": "unknown key", "missing": "required"}
        problems.setdefault(name, wording.get(error["type"], error["msg"].removeprefix("Value error, ")))
        if len(problems) == MAX_LISTED:
            break
    return problems


def in_one_line(problems: Mapping[str, str]) -> str:
    return "; ".join(f"{name}: {message}" if name else message for name, message in problems.items())
