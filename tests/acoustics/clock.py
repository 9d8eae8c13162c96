from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

BERLIN = ZoneInfo("Europe/Berlin")


def steps(start, end, zone=BERLIN, step_s=900):
    """Unix seconds of the steps between two local times."""
    first, last = (
        int(datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()) for text in (start, end)
    )
    return np.arange(first, last, step_s)


def by_clock(unix_s, level_at, zone=BERLIN):
    """A series from a function of the local datetime, by the standard library's clock."""
    return np.array([level_at(datetime.fromtimestamp(t, zone)) for t in unix_s], dtype=float)
