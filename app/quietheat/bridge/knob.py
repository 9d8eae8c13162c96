"""The arithmetic of one setting: its raw values as numbers, a step apart."""

from dataclasses import dataclass

from quietheat.bridge.names import STEPS, TEMPERATURES
from quietheat.bridge.points import Dial, Point, Raw, same, shown

_MOST_PRESSES = 3
_EPSILON = 1e-6


@dataclass(frozen=True)
class Knob:
    """Of a switch, a mode or a text, no value is near another or between two."""

    name: str
    point: Point
    dial: Dial = Dial()  # noqa: RUF009

    def raw(self, value: float) -> Raw:
        return self.dial.to_device(self.point.encode(value))

    def text(self, raw: Raw) -> str:
        value = self.point.decode(self.dial.from_device(raw)).value
        return shown(raw if value is None or isinstance(raw, str) else round(value, 2))

    def _numbers(self, *raws: Raw | None) -> list[float] | None:
        if self.name not in STEPS and self.point.follows is None:
            return None
        values = [
            None if raw is None else self.point.decode(self.dial.from_device(raw)).value for raw in raws
        ]
        return None if None in values else [value for value in values if value is not None]

    @property
    def step(self) -> float:
        usual = self.point.step or STEPS[self.point.follows or self.name]
        return max(usual, abs(self.dial.step * self.point.scale / self.dial.gain))

    def nearest(self, value: float) -> float:
        """That the safe range and the device allow."""
        # Two roundings in a row could err by more than half a step, so only the coarser one is made.
        point = self.point.model_copy(update={"step": _EPSILON}) if self._device_is_coarser else self.point
        value = point.within_range(value, self.step)
        taken = self._numbers(self.raw(value)) if self.dial != Dial() else None
        return taken[0] if taken else value

    @property
    def _device_is_coarser(self) -> bool:
        return self.step > (self.point.step or STEPS[self.point.follows or self.name])

    def near(self, raw: Raw, other: Raw) -> bool:
        found = self._numbers(raw, other)
        return found is not None and abs(found[0] - found[1]) <= self.step + _EPSILON

    def rounds_to(self, raw: Raw, whole: Raw) -> bool:
        found = self._numbers(raw, whole)
        return (
            self.name in TEMPERATURES
            and found is not None
            and found[1].is_integer()
            and 0 < abs(found[0] - found[1]) < 1
        )

    def between(self, raw: Raw | None, one: Raw | None, another: Raw | None) -> bool:
        found = self._numbers(raw, one, another)
        inside = found is not None and min(found[1:]) < found[0] < max(found[1:])
        return inside or same(raw, one) or same(raw, another)

    def pressed(self, own: Raw | None, before: Raw | None, after: Raw) -> Raw | None:
        """The own value after a few presses of "warmer" or "cooler". None for a value that is meant as it stands."""
        found = self._numbers(own, before, after)
        if self.name not in TEMPERATURES or found is None or self.between(own, before, after):
            return None
        usual, move = found[0], found[2] - found[1]
        if abs(move) > _MOST_PRESSES * self.step + _EPSILON:
            return None
        # An own value outside the safe range is the owner's to choose, so it only must not move further out.
        lowest, highest = min(usual, self.point.min or 0), max(usual, self.point.max or 0)
        return self.raw(min(max(usual + move, lowest), highest))
