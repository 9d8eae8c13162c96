"""A point: where a value lives, what its raw form means, and what may be written to it.

value = raw · scale + offset,   unless ``map`` lists the raw forms
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AliasChoices, Field, model_validator

from quietheat.bridge.tables import Table

Raw = float | str
"""A value as its protocol carries it."""

Register = Annotated[int, Field(ge=0, le=65535, strict=True)]
Topic = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^#+\x00]*$")]

ADDRESS_KEYS = {
    "mqtt": ("topic",),
    "modbus": ("input", "holding", "coil", "discrete"),
    "bacnet": ("object",),
    "homeassistant": ("entity",),
    "derived": ("sum", "first"),
}
_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


@dataclass(frozen=True)
class Dial:
    """What a device says of its own setting. Its number is ours · gain + zero, and the limits are in its units."""

    gain: float = 1.0
    zero: float = 0.0
    lowest: float = -math.inf
    highest: float = math.inf
    step: float = 0.0
    origin: float = 0.0
    """Where the steps count from."""

    def from_device(self, raw: Raw) -> Raw:
        return raw if isinstance(raw, str) else (raw - self.zero) / self.gain

    def to_device(self, raw: Raw) -> Raw:
        if isinstance(raw, str):
            return raw
        number = raw * self.gain + self.zero
        if self.step:
            number = self.origin + math.floor((number - self.origin) / self.step + 0.5) * self.step
        return round(min(max(number, self.lowest), self.highest), 6)


@dataclass(frozen=True)
class Sample:
    """One look at a point. With a ``problem``, the value is only for showing."""

    raw: Raw | None = None
    value: float | None = None
    problem: str | None = None
    waiting: bool = False
    """The problem is silence, which may end; not an answer that there is no such value."""
    remark: str | None = None
    """A doubt that does not keep the value from being used."""
    retained: bool = False
    """It is a broker's stored copy, and may be old."""
    in_force: Raw | None = None
    """What the unit acts on, where it tells that apart from what was written."""
    dial: Dial = Dial()

    @property
    def usable(self) -> float | None:
        return None if self.problem else self.value


def as_raw(value: object) -> Raw:
    """A number if it reads as one, else text."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return str(value).strip()[:100]
    return number if math.isfinite(number) else str(number)


def same(first: Raw | None, second: Raw | None) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-6)  # a 32-bit float is the coarsest form
    return first == second


def shown(raw: Raw) -> str:
    return raw if isinstance(raw, str) else f"{raw + 0.0:.10g}"


class Login(Table):
    """A link's address, and where its password or token is kept."""

    url: str | None = None
    username: str | None = None
    secret_file: Path | None = Field(None, validation_alias=AliasChoices("password_file", "token_file"))
    secret_env: str | None = Field(None, validation_alias=AliasChoices("password_env", "token_env"))
    ca_file: Path | None = None


class Registers(Table):
    """What a gateway's table must hold before it shows a value."""

    holding: Register
    values: tuple[Register, ...] = Field(min_length=1, max_length=100)


class Point(Login):
    """docs/bridge.md explains each key."""

    topic: Topic | None = None
    field: str | None = None
    command: Topic | None = None
    payload: str = "{value}"
    availability: Topic | None = None
    retained: bool = False
    poll: Topic | None = None
    poll_payload: str = ""
    absent: float | None = None

    input: Register | Annotated[tuple[Register, ...], Field(min_length=1)] | None = None
    holding: Register | None = None
    coil: Register | None = None
    discrete: Register | None = None
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    low_word_first: bool = False
    function_16: bool = False
    needs: Registers | None = None

    object: str | None = Field(None, pattern=r"^(analog|binary|multi-state)-(input|output|value),\d{1,7}$")
    priority: int = Field(12, ge=9, le=16)
    commandable: bool = True

    entity: str | None = Field(None, pattern=r"^[a-z0-9_]+\.[a-z0-9_]+$")
    attribute: str | None = None

    sum: tuple[str, ...] | None = Field(None, min_length=1)
    first: tuple[str, ...] | None = Field(None, min_length=1)

    scale: float = 1.0
    offset: float = 0.0
    bit: int | None = Field(None, ge=0, le=31)
    bits: int = Field(1, ge=1, le=16)
    map: dict[str, float] | None = None
    otherwise: float | None = None
    sentinels: tuple[float, ...] = ()
    valid: tuple[float, float] | None = None
    max_age_minutes: float | None = Field(None, gt=0)
    when: dict[str, float | Annotated[tuple[float, ...], Field(min_length=1)]] = Field(default_factory=dict)

    min: float | None = None
    max: float | None = None
    step: float | None = Field(None, gt=0)
    also: dict[str, float] = Field(default_factory=dict)
    follows: str | None = None
    read_back: str | None = None
    refresh_minutes: float | None = Field(None, ge=0.25)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if len(self._addresses) != 1:
            keys = ", ".join(key for keys in ADDRESS_KEYS.values() for key in keys)
            raise ValueError(f"needs exactly one of {keys}")
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        if self.valid and self.valid[0] > self.valid[1]:
            raise ValueError("valid is [lowest, highest]")
        if self.otherwise is not None and self.map is None:
            raise ValueError("otherwise needs a map")
        if self.bits > 1 and self.bit is None:
            raise ValueError("bits needs bit, the lowest of them")
        if self.retained and not self.availability:
            raise ValueError("retained needs availability: only a live device vouches for an old message")
        return self

    @property
    def _addresses(self) -> list[tuple[str, str]]:
        pairs = ((protocol, key) for protocol, keys in ADDRESS_KEYS.items() for key in keys)
        return [(protocol, key) for protocol, key in pairs if getattr(self, key) is not None]

    @property
    def protocol(self) -> str:
        return self._addresses[0][0]

    @property
    def address(self) -> str:
        key = self._addresses[0][1]
        where = getattr(self, key)
        where = ", ".join(map(str, where)) if isinstance(where, tuple) else where
        part = "" if self.bit is None else f"bit {self.bit}"
        return f"{key} {where} {self.field or self.attribute or part}".strip()

    @property
    def parts(self) -> tuple[str, ...]:
        return self.sum or self.first or ()

    def read(self, whole: Raw) -> Sample:
        """From all that is at the address. Of a point with a ``bit``, the raw value is those bits alone."""
        if self.bit is None or isinstance(whole, str) or whole in self.sentinels:
            return self.decode(whole)
        return self.decode(float(int(whole) >> self.bit & (1 << self.bits) - 1))

    def within(self, word: int, raw: Raw) -> int:
        """The register with this point's bits set to ``raw``, and all others as they were."""
        assert self.bit is not None
        mask = (1 << self.bits) - 1
        if not 0 <= int(raw) <= mask:
            raise ValueError(raw)
        return word & ~(mask << self.bit) | int(raw) << self.bit

    def decode(self, raw: Raw) -> Sample:
        if raw in self.sentinels:
            return Sample(raw, problem=f"{shown(raw)} marks a missing value")
        if self.map is not None:
            listed = (value for key, value in self.map.items() if same(as_raw(key), raw))
            number = next(listed, None if raw == "" else self.otherwise)
            if number is None:
                return Sample(raw, problem=f"{shown(raw)!r} is not in the point's map")
            return Sample(raw, number)
        number = _WORDS.get(raw.lower()) if isinstance(raw, str) else raw
        if number is None:
            return Sample(raw, problem=f"{raw!r} is not a number")
        value = round(number * self.scale + self.offset, 6)
        if self.valid and not self.valid[0] <= value <= self.valid[1]:
            return Sample(raw, problem=f"{value:g} is outside {self.valid[0]:g} to {self.valid[1]:g}")
        return Sample(raw, value)

    def within_range(self, value: float, step: float) -> float:
        """The nearest value that may be written. ``step`` holds unless the point has its own."""
        step = self.step or step
        value = round(math.floor(value / step + 0.5) * step, 6)
        value = value if self.min is None else max(value, self.min)
        return value if self.max is None else min(value, self.max)

    def encode(self, value: float) -> Raw:
        if self.map is not None:
            table = self.map
            return as_raw(min(table, key=lambda key: abs(table[key] - value)))
        raw = round((value - self.offset) / self.scale, 6)
        return float(round(raw)) if self.protocol == "modbus" and self.type != "float32" else raw
