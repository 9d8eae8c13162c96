"""What a plan starts from: the estimate, the band, and what earlier steps have left."""

from dataclasses import dataclass

import numpy as np

from quietheat.control.learned import Learned
from quietheat.control.levers.base import Rooms
from quietheat.control.state import Compressor, Ledger, State
from quietheat.control.values import Away
from quietheat.units import DAY_S, Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Start:
    starts_s: Ints
    """(N,): when each step begins."""
    state: Floats
    indoor_c: Floats
    min_c: Floats
    """(N, n), like the next three: at the end of each step."""
    max_c: Floats
    floor_c: Floats
    margin_k: Floats
    compressors: tuple[Compressor, ...]
    drive: Floats
    """(m,): in the step that just ended."""
    learned: Learned
    tank_c: float
    """The reading, or NaN."""
    ledger: Ledger | None
    earlier: State | None
    elapsed_steps: int
    handed_out: Bools | None
    """(m,): whether an earlier reply for this step had space heating on."""
    late: bool
    """That reply was for a later step."""
    served_by: tuple[int, ...]
    speed_is_read: bool
    tank_released: bool = False
    """The guard has given the tank back to the unit."""
    away: Away | None = None
    later_min_c: Floats | None = None
    """(any, n): the lower bound after the horizon, if a date or a return raises it over any within."""

    @property
    def now_s(self) -> int:
        return int(self.starts_s[0])

    @property
    def rooms(self) -> Rooms:
        return Rooms(self.indoor_c, self.min_c[0], self.max_c[0], self.served_by)

    def writes_left(self, limit: int | None) -> Ints | None:
        """(N,): how many writes a plan may have made by each step, under this limit for any 24 hours."""
        if limit is None:
            return None
        made: Ints = (np.array(self.learned.writes_s) > self.starts_s[:, None] - DAY_S).sum(axis=1)
        return np.maximum(limit - made, 0)
