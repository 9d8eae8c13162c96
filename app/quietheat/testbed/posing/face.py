"""How a make of unit appears from outside.

A Modbus key is a letter for its table, and the address on the wire: Input, Holding, Coil or Discrete.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.plant import Minute

Values = dict[str, float]


@dataclass(frozen=True)
class Face:
    protocol: Literal["mqtt", "modbus", "bacnet", "homeassistant"]
    shows: Callable[[Minute, Values], Values]
    """The readings, from the last minute and the settings."""
    settings: dict[str, tuple[float, float, float]]
    """Each one's first value, and the lowest and highest that the unit takes."""
    controls: Callable[[Values], Controls]
    request: str | None = None
    """The setting that starts a charge of the tank, and that the unit clears at its end."""
    server: str | None = None
    """The class that serves it, if not its protocol's usual one."""
    unit_id: int = 0
    """0 answers to any."""
    floats: tuple[str, ...] = ()
    """Of two registers each, the low word first."""
    only_function_16: bool = False
    tables: Mapping[int, int] = field(default_factory=dict)
    """A message that is named from the first address on shows from the second. Its key is M and its hex number."""


def scaled(factor: float, values: Values) -> Values:
    return {key: round(factor * value) for key, value in values.items()}
