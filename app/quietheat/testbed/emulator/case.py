"""The test case with BOPTEST's rules for time, scenarios and history, and no HTTP."""

import math
import secrets
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quietheat.testbed.emulator import uncertainty
from quietheat.testbed.emulator.arguments import Refusal, checked_inputs, choice, number, point_list, shown
from quietheat.testbed.emulator.conditions import Conditions, load_conditions
from quietheat.testbed.emulator.history import History
from quietheat.testbed.emulator.house import House, Overwrites
from quietheat.testbed.emulator.kpis import KPI_POINTS, key_figures
from quietheat.testbed.emulator.parameters import Parameters, fitted_parameters
from quietheat.testbed.emulator.points import FORECASTS, OVERWRITES, STATE_POINTS, TARIFFS
from quietheat.testbed.emulator.year import YEAR_S
from quietheat.testbed.plant import PERIOD_S, PERIOD_STARTS_S, PERIOD_WARMUP_S, Kpis, Series, State
from quietheat.units import DAY_S, ZERO_CELSIUS_K

SAMPLE_S = 30
LATEST_START_S = 100 * YEAR_S
MOST_SAMPLES = 2 * YEAR_S // SAMPLE_S
MOST_FORECAST_TIMES = 110_000  # a year at five minutes
MOST_RESULT_VALUES = 10_000_000
_SAMPLES_AT_ONCE = DAY_S // SAMPLE_S


class EmulatedCase:
    """A `Plant` in this process. It starts at time 0 on the constant tariff. Not thread-safe.

    `weather` is a .mos or EPW file and `prices` a BOPTEST price file; the defaults are synthetic.
    Pass `conditions` instead to let several cases share one reading of the files.
    """

    def __init__(
        self,
        weather: Path | None = None,
        prices: Path | None = None,
        *,
        conditions: Conditions | None = None,
        parameters: Parameters | None = None,
    ) -> None:
        self._conditions = conditions or load_conditions(weather, prices)
        self._parameters = parameters or fitted_parameters()
        self.step = 3600.0
        self.scenario: dict[str, Any] = {"electricity_price": "constant"}
        self.set_scenario()
        self.initialize(0, 0)

    @property
    def finished(self) -> bool:
        """Whether the period's end has been reached."""
        return self._now_s >= self._final_s

    def initialize(self, start_time: float, warmup_period: float, final_time: float | None = None) -> State:
        start_s = number("start_time", start_time, 0, LATEST_START_S)
        warmup_s = number("warmup_period", min(number("warmup_period", warmup_period, 0), start_s), 0, YEAR_S)
        self._final_s = math.inf if final_time is None else number("final_time", final_time, start_s)
        self._start_s, self._now_s = start_s, start_s - warmup_s
        self._house = House(self._parameters, self._conditions)
        self._history = History(self._conditions)
        self._inputs = {f"{stem}_u": float(lowest) for stem, (_, _, lowest, _) in OVERWRITES.items()}
        self._answered_at: float | None = None
        self._thinking_ratio_sum, self._thinking_count = 0.0, 0
        self._history.extend(self._house.run(self._now_s, self._now_s, 0, Overwrites()))
        self._run_until(start_s)
        return self._state()

    def set_scenario(
        self,
        *,
        electricity_price: str | None = None,
        time_period: str | None = None,
        temperature_uncertainty: str | None = None,
        solar_uncertainty: str | None = None,
        seed: int | None = None,
    ) -> dict[str, Any]:
        choice("electricity_price", electricity_price, TARIFFS)
        choice("time_period", time_period, PERIOD_STARTS_S)
        choice("temperature_uncertainty", temperature_uncertainty, uncertainty.LEVELS)
        choice("solar_uncertainty", solar_uncertainty, uncertainty.LEVELS)
        if seed is not None and not number("seed", seed, 0, 2**32 - 1).is_integer():
            raise Refusal(f"seed must be a whole number, not {shown(seed)}")
        errors = {
            "temperature_uncertainty": temperature_uncertainty,
            "solar_uncertainty": solar_uncertainty,
            "seed": seed,
        }
        self.scenario |= errors
        self._seed = int(float(seed or 0)) or secrets.randbits(32)
        state = None
        if electricity_price is not None:
            self.scenario["electricity_price"] = electricity_price
        if time_period is not None:
            self.scenario["time_period"] = time_period
            start_s = PERIOD_STARTS_S[time_period]
            state = self.initialize(start_s, PERIOD_WARMUP_S, start_s + PERIOD_S)
        return {"electricity_price": electricity_price, "time_period": state} | errors

    def set_step(self, step: float) -> None:
        self.step = number("step", step, 0, YEAR_S)

    def advance(self, overwrites: Mapping[str, float] | None = None) -> State:
        inputs, _ = checked_inputs(overwrites or {})
        if self.finished:
            return {}
        if len(self._history) + self.step / SAMPLE_S > MOST_SAMPLES:
            raise Refusal("a run holds two years of samples at most; initialize to start another")
        if self._answered_at is not None and self.step >= 1e-3:
            self._thinking_ratio_sum += (time.monotonic() - self._answered_at) / self.step
            self._thinking_count += 1
        self._inputs |= inputs
        self._run_until(min(self._now_s + self.step, self._final_s))
        self._answered_at = time.monotonic()
        return self._state()

    def forecast(self, point_names: Sequence[str], horizon: float, interval: float) -> Series:
        names = point_list(point_names, FORECASTS)
        horizon_s, interval_s = number("horizon", horizon, 0), number("interval", interval, 1e-3, YEAR_S)
        if horizon_s / interval_s >= MOST_FORECAST_TIMES:
            raise Refusal(f"horizon / interval must stay below {MOST_FORECAST_TIMES}")
        if self.finished:
            raise Refusal("there is no forecast once the period has ended", status=500)
        time_s = self._now_s + interval_s * np.arange(horizon_s // interval_s + 1)
        series = self._conditions.sample(names, time_s)
        for name, setting, disturb in (
            ("TDryBul", "temperature_uncertainty", uncertainty.uncertain_temperature_k),
            ("HGloHor", "solar_uncertainty", uncertainty.uncertain_solar_w_m2),
        ):
            if name in series and (level := self.scenario[setting]):
                if horizon_s > uncertainty.LONGEST_HORIZON_S:
                    raise Refusal(f"with {setting} set, the horizon of {name} is 48 hours at most")
                series[name] = disturb(series[name], time_s, horizon_s, level, self._seed)
        return {"time": time_s.tolist()} | {name: values.tolist() for name, values in series.items()}

    def results(self, point_names: Sequence[str], start_time: float, final_time: float) -> Series:
        names = point_list(point_names, STATE_POINTS)
        start_s, final_s = number("start_time", start_time), number("final_time", final_time)
        time_s = self._history.time_s
        if start_s > time_s[-1] or final_s < time_s[0]:
            raise Refusal(f"the history runs from {time_s[0]:.0f} to {time_s[-1]:.0f} s only", status=500)
        first, last = np.searchsorted(time_s, [start_s, final_s])
        if (last - first) * len(names) > MOST_RESULT_VALUES:
            raise Refusal(f"a reply holds {MOST_RESULT_VALUES:,} values at most; ask for less at a time")
        history = self._history.between(names, start_s, final_s)
        return {name: values.tolist() for name, values in history.items()}

    def kpis(self) -> Kpis:
        run = self._history.between(KPI_POINTS, self._start_s, self._now_s)
        ratio = self._thinking_ratio_sum / self._thinking_count if self._thinking_count else None
        return key_figures(run, self._conditions, self.scenario["electricity_price"]) | {"time_rat": ratio}

    def _run_until(self, final_s: float) -> None:
        start_s = self._now_s
        if final_s <= start_s:
            return
        active = {
            stem: self._inputs[f"{stem}_u"] for stem in OVERWRITES if self._inputs.get(f"{stem}_activate")
        }
        target_c = active["oveTSet"] - ZERO_CELSIUS_K if "oveTSet" in active else None
        overwrites = Overwrites(
            active.get("oveHeaPumY"), active.get("oveFan"), active.get("ovePum"), target_c
        )
        steps = max(int((final_s - start_s) // SAMPLE_S), 1)
        for done in range(0, steps, _SAMPLES_AT_ONCE):
            part = min(_SAMPLES_AT_ONCE, steps - done)
            until_s = final_s - (final_s - start_s) * (steps - done - part) / steps
            self._history.extend(self._house.run(self._now_s, until_s, part, overwrites)[1:], active)
            self._now_s = until_s

    def _state(self) -> State:
        latest = self._history.between(STATE_POINTS, self._now_s, self._now_s)
        return {name: values.item(-1) for name, values in latest.items()}
