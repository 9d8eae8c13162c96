"""The series of a request, screened and laid on the plan's steps."""

import math
from datetime import datetime

import numpy as np

from quietheat.control.values import Remark
from quietheat.service.schemas.request import SentForecast
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.step import series_faults
from quietheat.service.step.resampling import align
from quietheat.service.step.series_faults import OUTDOOR, PRICES, Quantity, Seen
from quietheat.units import STEP_SECONDS, Floats


class Requested:
    """For one call. `outdoor_c` is the latest known temperature, and `seen` what earlier calls sent."""

    def __init__(
        self,
        sent: SentForecast,
        settings: SiteSettings,
        time: datetime,
        outdoor_c: float,
        seen: dict[str, Seen],
    ) -> None:
        self._sent, self._settings, self._outdoor_c, self._seen_before = sent, settings, outdoor_c, seen
        self._steps, self._step_s = settings.control.steps, sent.step_minutes * 60
        self._start_s = (sent.start or time).timestamp()
        self._offset_s = self._start_s - time.timestamp()
        self.seen: dict[str, Seen] = {}
        self.warnings: list[Remark] = []

    def series(self, quantity: Quantity) -> Floats:
        """(N,), with NaN where the request has nothing to use."""
        if (sent := getattr(self._sent, quantity.name)) is None:
            return np.full(self._steps, np.nan)
        return self._laid(quantity, np.array(sent, dtype=float), quantity.name)

    def bound(self, quantity: Quantity, zones: int) -> Floats:
        """(N, n). A bound that ends early keeps its last value; its gaps are NaN, for the site's schedule."""
        bound = np.full((self._steps, zones), np.nan)
        if (sent := getattr(self._sent, quantity.name)) is None:
            return bound
        values = np.array([entry * (zones // len(entry)) for entry in sent], dtype=float).reshape(-1, zones)
        for zone in range(zones):
            series = self._laid(quantity, values[:, zone].copy(), f"{quantity.name}[{zone}]")
            if (known := np.flatnonzero(~np.isnan(series))).size:
                series[self._covered(len(sent)) :] = series[known[-1]]
            bound[:, zone] = series
        return bound

    def _covered(self, count: int) -> int:
        return max(math.ceil((self._offset_s + self._step_s * count) / STEP_SECONDS), 0) if count else 0

    def _laid(self, quantity: Quantity, values: Floats, key: str) -> Floats:
        offset_s, step_s = self._offset_s, self._step_s
        self.seen[key], remarks = series_faults.stuck(
            quantity, values, self._start_s, self._seen_before.get(key)
        )
        self.warnings += remarks
        self._report_holes(quantity, values)

        # Only what the plan uses is judged: the first value is then the present one.
        first = int(np.clip(-offset_s // step_s, 0, len(values)))
        last = int(np.clip(math.ceil((self._steps * STEP_SECONDS - offset_s) / step_s), first, len(values)))
        values = self._without_padding(quantity, values, first, last)
        reading = self._outdoor_c if quantity is OUTDOOR else math.nan
        used, remarks = series_faults.screened(quantity, values[first:last], reading)
        self.warnings += remarks
        if quantity in PRICES:
            used, remarks = series_faults.screened_prices(
                quantity, used, self._settings.checks.max_price_per_kwh
            )
            self.warnings += remarks
        return align(used, offset_s + first * step_s, step_s, self._steps, quantity.merge)

    def _without_padding(self, quantity: Quantity, values: Floats, first: int, last: int) -> Floats:
        """It is found in the whole series, and reported if it reaches into the plan's part, `first` to `last`."""
        if quantity.padding is None:
            return values
        real = quantity.padding.removed(values, self._step_s)
        padded = np.isnan(real) & ~np.isnan(values)
        if padded[first:last].any():
            message = (
                f"ends in {padded.sum()} values of exactly {values[padded][0]:g}, as if they were not published "
                "yet; they count as unknown, and are filled"
            )
            self.warnings.append(quantity.remark("padded", message))
        return real

    def _report_holes(self, quantity: Quantity, values: Floats) -> None:
        covered = self._covered(len(values))
        if covered < self._steps:
            message = (
                f"has {len(values)} value(s) and covers {covered} of {self._steps} steps; it is extended"
            )
            self.warnings.append(quantity.remark("short", message))
        if self._offset_s <= 0 and not np.isnan(values).any():
            return
        holes = np.isnan(align(values, self._offset_s, self._step_s, self._steps, "highest"))
        if gaps := int(holes[:covered].sum()):
            self.warnings.append(quantity.remark("gaps", f"has no value for {gaps} step(s); they are filled"))
