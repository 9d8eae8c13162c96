"""All points of a site, over however many links they take."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from quietheat.bridge.config import Config
from quietheat.bridge.drivers import open_link
from quietheat.bridge.points import Point, Raw, Sample

Samples = dict[str, Sample]


class Unit:
    def __init__(self, config: Config, clock: Callable[[], float]) -> None:
        self._config = config
        self._links = {}
        with ExitStack() as opened:
            for endpoint in dict.fromkeys(config.links.values()):
                points = {name: config.points[name] for name, on in config.links.items() if on == endpoint}
                self._links[endpoint] = link = open_link(endpoint, points, clock)
                opened.callback(link.close)
            self.close = opened.pop_all().close

    def read(self) -> Samples:
        samples: Samples = {}
        for link in self._links.values():
            samples |= link.read_all(self._config.settings)
        for name, point in self._config.points.items():
            samples[name] = _unmet(point, samples) or (
                _derived(point, samples) if point.parts else samples[name]
            )
            if point.read_back and (value := samples[point.read_back].usable) is not None:
                samples[name] = replace(samples[name], in_force=point.encode(value))
        return samples

    def write(self, name: str, raw: Raw) -> None:
        self._links[self._config.links[name]].write(self._config.points[name], raw)

    def released(self, name: str) -> Raw | None:
        return self._links[self._config.links[name]].released(self._config.points[name])


def _unmet(point: Point, samples: Samples) -> Sample | None:
    """Why the point does not mean what its name says just now, if it does not."""
    for name, needed in point.when.items():
        if (found := samples[name]).problem:
            return Sample(problem=f"{name}: {found.problem}", waiting=found.waiting)
        values = needed if isinstance(needed, tuple) else (needed,)
        if found.value not in values:
            listed = " or ".join(f"{value:g}" for value in values)
            return Sample(problem=f"only while {name} is {listed}, and it is {found.value:g}")
    return None


def _derived(point: Point, samples: Samples) -> Sample:
    values = [value for name in point.parts if (value := samples[name].usable) is not None]
    if point.first and values:
        return point.read(values[0])
    if len(values) == len(point.parts):
        return point.read(sum(values))
    lacking = next(name for name in reversed(point.parts) if samples[name].usable is None)
    return replace(samples[lacking], raw=None, value=None, problem=samples[lacking].problem or "no value")
