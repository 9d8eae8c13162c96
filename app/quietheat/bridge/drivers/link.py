"""What every driver offers."""

import ssl
from abc import ABC, abstractmethod
from collections.abc import Callable

from quietheat.bridge.points import Point, Raw, Sample
from quietheat.bridge.urls import Endpoint
from quietheat.errors import ConfigError, QuietheatError

TIMEOUT_S = 3.0


class LinkError(QuietheatError):
    """The other end has refused."""


class NoAnswerError(LinkError):
    """The other end is silent, or out of reach."""


class AbsentError(LinkError):
    """The other end has no such point."""


class Link(ABC):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        self.endpoint, self.points, self.clock = endpoint, points, clock

    def read_all(self, settings: tuple[str, ...]) -> dict[str, Sample]:
        """Two silences in a row end the round, so that a dead link costs two time-outs and no more."""
        samples: dict[str, Sample] = {}
        silences: list[Sample] = []
        for name in self.points:
            if len(silences) == 2:
                samples[name] = silences[-1]
                continue
            samples[name] = sample = self.sample(name, name in settings)
            silences = [*silences, sample] if sample.waiting and sample.raw is None else []
        return samples

    def sample(self, name: str, setting: bool) -> Sample:
        try:
            return self.read(name, setting)
        except NoAnswerError as error:
            return Sample(problem=f"{self.endpoint}: {error}{self.endpoint.advice}", waiting=True)
        except LinkError as error:
            if isinstance(error, AbsentError) and (absent := self.points[name].absent) is not None:
                return self.points[name].read(absent)
            return Sample(problem=f"{self.endpoint}: {error}")

    @abstractmethod
    def read(self, name: str, setting: bool) -> Sample:
        """``setting`` asks for what a write to the point would change."""

    @abstractmethod
    def write(self, point: Point, raw: Raw) -> None:
        """Returning proves nothing: only reading back does."""

    def released(self, point: Point) -> Raw | None:
        """What hands the point back, where the protocol has such a value."""
        return None

    @abstractmethod
    def close(self) -> None: ...


def tls_context(endpoint: Endpoint) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=endpoint.ca_file)
    except OSError as error:
        raise ConfigError(f"{endpoint.ca_file}: not a readable certificate: {error}") from error
