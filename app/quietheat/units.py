"""Lengths of time, the control step, and the array types that every layer shares."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

HOUR_S = 3600
DAY_S = 24 * HOUR_S
STEP_MINUTES = 15
STEP_SECONDS = STEP_MINUTES * 60
STEP_HOURS = STEP_MINUTES / 60
STEPS_PER_DAY = 24 * 60 // STEP_MINUTES
STEP = timedelta(minutes=STEP_MINUTES)
ZERO_CELSIUS_K = 273.15

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
