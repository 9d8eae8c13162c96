"""Checks on what a caller sends, with the status that BOPTEST gives each fault."""

import math
from collections.abc import Collection, Mapping

from quietheat.errors import PlantError
from quietheat.testbed.emulator.points import INPUTS, OVERWRITES


class Refusal(PlantError):
    """A call that the test case turns down, with the HTTP status and payload of its reply."""

    def __init__(self, message: str, status: int = 400, payload: object = None) -> None:
        super().__init__(message)
        self.status = status
        self.payload = payload


def shown(value: object) -> str:
    """A caller's value, cut to fit in a message."""
    return f"{value!r:.60}"


def number(name: str, value: object, lowest: float = -math.inf, highest: float = math.inf) -> float:
    """A finite number within bounds. As in BOPTEST, text that spells one passes."""
    try:
        result = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise Refusal(f"{name} must be a finite number, not {shown(value)}")
    if result < lowest:
        raise Refusal(f"{name} must be at least {lowest:.10g}, not {result:.10g}")
    if result > highest:
        raise Refusal(f"{name} must be at most {highest:.10g}, not {result:.10g}")
    return result


def choice(name: str, value: object, options: Collection[str]) -> None:
    """One of the options, or None."""
    if value is not None and not (isinstance(value, str) and value in options):
        raise Refusal(f"{name} must be one of {', '.join(options)}, not {shown(value)}")


def point_list(value: object, known: Collection[str]) -> list[str]:
    """Known point names, each once. `time` comes with every reply and may be named too."""
    if not isinstance(value, list | tuple):
        raise Refusal(f"point_names must be a list of names, not {shown(value)}")
    for name in value:
        if not isinstance(name, str) or (name not in known and name != "time"):
            raise Refusal(f"point_names has the unknown point {shown(name)}")
    return [name for name in dict.fromkeys(value) if name != "time"]


def _switch(name: str, value: object) -> float:
    spelled = str(value).lower()
    if spelled not in ("1", "1.0", "true", "0", "0.0", "false"):
        raise Refusal(f"{name} must be 0 or 1, not {shown(value)}")
    return float(spelled in ("1", "1.0", "true"))


def checked_inputs(sent: Mapping[str, object]) -> tuple[dict[str, float], list[str]]:
    """The inputs that are not null, clipped to their ranges, and a note for each that was clipped."""
    values, notes = {}, []
    for name, value in sent.items():
        if name not in INPUTS:
            raise Refusal(f"{shown(name)} is not an input; the inputs are {', '.join(INPUTS)}")
        if value is None:
            continue
        if name.endswith("_activate"):
            values[name] = _switch(name, value)
            continue
        _, _, lowest, highest = OVERWRITES[name.removesuffix("_u")]
        asked = number(name, value)
        values[name] = float(min(max(asked, lowest), highest))
        if values[name] != asked:
            notes.append(f"{name} was clipped from {asked:g} to {values[name]:g}.")
    return values, notes
