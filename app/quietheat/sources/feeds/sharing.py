"""Records that replicas share through a store. One that is absent, damaged or out of reach is None."""

import hashlib
import logging
import zlib
from collections.abc import Callable
from typing import Protocol, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from quietheat.sources.feeds.grid import Grid

CLOCK_SKEW_S = 60.0  # a replica whose clock is further ahead is not believed

_log = logging.getLogger(__name__)


class Store(Protocol):
    """Both methods return soon and never raise: a store that is down holds nothing, and keeps nothing."""

    def read(self, key: str) -> bytes | None: ...

    def update(self, key: str, change: Callable[[bytes | None], bytes]) -> bytes | None:
        """Replace the record by `change` of it, with no other writer in between. Returns what it was."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Copy(Record):
    """What a fetch gave."""

    fetched_at_s: float
    start_s: int
    series: dict[str, list[float | None]]

    @classmethod
    def of(cls, grid: Grid, fetched_at_s: float) -> Self:
        series = {
            name: np.where(np.isfinite(values), values, np.array(None)).tolist()
            for name, values in grid.series.items()
        }
        return cls(fetched_at_s=fetched_at_s, start_s=grid.start_s, series=series)

    @property
    def grid(self) -> Grid:
        return Grid(
            self.start_s, {name: np.array(each, dtype=np.float64) for name, each in self.series.items()}
        )


_Shape = TypeVar("_Shape", bound=Record)


def record_key(*identity: object) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()


def read(store: Store | None, key: str, shape: type[_Shape]) -> _Shape | None:
    return _unpacked(store.read(key), shape) if store else None


def update(
    store: Store | None, key: str, shape: type[_Shape], change: Callable[[_Shape | None], _Shape]
) -> _Shape | None:
    """Returns the record as it was."""
    if store is None:
        return None

    def packed(held: bytes | None) -> bytes:
        return zlib.compress(change(_unpacked(held, shape, report=False)).model_dump_json().encode())

    return _unpacked(store.update(key, packed), shape)


def _unpacked(held: bytes | None, shape: type[_Shape], *, report: bool = True) -> _Shape | None:
    try:  # zlib's checksum shows damage that would still be valid JSON
        return None if held is None else shape.model_validate_json(zlib.decompress(held))
    except (zlib.error, ValueError):
        if report:
            _log.warning("A feed's record in the store is damaged, and is made anew.")
        return None
