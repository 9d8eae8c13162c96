"""One driver for each protocol. A driver reads and writes raw values, and knows no brand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from quietheat.bridge.drivers.link import Link
from quietheat.bridge.points import Point
from quietheat.bridge.urls import Endpoint
from quietheat.errors import ConfigError


@contextmanager
def needing_the_extra() -> Iterator[None]:
    """Around the import of a module that stands on an optional library."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ConfigError(
            f"{error.name} is not installed. In quietheat's folder, run: pip install '.[bridge]'"
        ) from error


def open_link(endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> Link:
    """Returns at once: a link connects, and reconnects, as it is used."""
    with needing_the_extra():
        driver = import_module(f"{__name__}.{endpoint.protocol}")
    link: Link = driver.Driver(endpoint, points, clock)
    return link
