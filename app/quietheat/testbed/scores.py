"""How a run did, from what the plant really did and what the street really was."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from quietheat.acoustics.levels import leq_dba, mix_dba
from quietheat.acoustics.metrics import domination_hours_per_day, l_den_dba, l_quiet_dba, real_noise_cost_db
from quietheat.acoustics.periods import hours_since, wall_seconds
from quietheat.control.pose.costs import NOISE_COSTS
from quietheat.control.pose.quiet import SLEEP_HOURS
from quietheat.control.site import NoiseCost
from quietheat.testbed.loop import Run
from quietheat.testbed.scenario import PLANT_ZONE, step_starts
from quietheat.testbed.strategy import PAPER_MAX_POWER_KW
from quietheat.units import (
    DAY_S,
    HOUR_S,
    STEP_HOURS,
    STEP_MINUTES,
    STEP_SECONDS,
    STEPS_PER_DAY,
    Bools,
    Floats,
    Ints,
)

NIGHT_HOURS = (22, 7)
BEDTIME = "23:00"
"""Silence is scored from the site's bedtime, or else from this one."""


@dataclass(frozen=True)
class Scores:
    """Money is that of the prices. Noise costs are sums over the 15-minute steps, as in Li et al. 2025."""

    bill: float
    """At the meter: compressor, fan, pump and backup heater. Own solar power costs what it would have earned."""
    proxy_cost: float
    """The paper's energy cost, which prices 3.5 kW × modulation."""
    energy_kwh: float
    seasonal_cop: float | None
    """Heat delivered over energy metered; None if the unit never ran."""
    discomfort_kh: float
    noise_cost_ratio: float
    noise_cost_excess: float
    noise_cost_emergence: float
    real_noise_cost: float
    """Σ (L_mix − L_amb): by definition the same as the emergence cost."""
    l_den_dba: float
    l_quiet_dba: float
    domination_h_per_day: float
    starts_per_day: float
    final_indoor_temp_c: float
    """A run that ends colder has spent stored heat, which flatters the bill of a short one."""
    solve_mean_ms: float | None
    solve_worst_ms: float | None
    statuses: Mapping[str, int]
    warnings: Mapping[str, int]
    kpis: Mapping[str, float]
    """BOPTEST's, as the plant reports them, and so against BOPTEST's own comfort bounds."""
    night_dba: float = -math.inf
    """The unit's own equivalent level from 22:00 to 07:00."""
    silence_hours: float | None = None
    """Unbroken from bedtime, in whole steps and up to eight hours. Like the next two: of the median whole night."""
    night_starts: float | None = None
    night_loudest_dba: float | None = None
    """The unit's loudest quarter of an hour."""
    settled_bill: float | None = None
    """The bill, less the worth of the heat that house and tank gained, at the run's mean cost of heat.

    Like all that follow, None on BOPTEST's plant."""
    stored_kwh: float | None = None
    night_tank_minutes: float | None = None
    """On a mean night."""
    cold_water_minutes: float | None = None
    """In all, with a tap open and the water under 37 °C."""
    backup_kwh: float | None = None
    writes_per_day: float | None = None

    def noise_cost(self, cost: NoiseCost) -> float:
        """`intrusion` is scored by its emergence, the part that does not depend on the site's settings."""
        return float(getattr(self, f"noise_cost_{'emergence' if cost == 'intrusion' else cost}"))

    def to_dict(self) -> dict[str, Any]:
        """Fit for JSON: a figure that does not exist is None."""
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in asdict(self).items()
        }


def _is_night(unix_s: Ints) -> Bools:
    hour = wall_seconds(unix_s, PLANT_ZONE) % DAY_S // HOUR_S
    return np.asarray((hour >= NIGHT_HOURS[0]) | (hour < NIGHT_HOURS[1]))


def at_night(run: Run) -> Bools:
    return _is_night(step_starts(run.scenario.start, len(run.table)))


def metered_kw(run: Run) -> Floats:
    return run.column("power_kw") + (run.column("backup_kw") if run.whole_unit else 0.0)


def step_bills(run: Run) -> Floats:
    """Own generation is set against use each quarter of an hour, as a smart meter does."""
    price, power_kw = run.column("price_per_kwh"), metered_kw(run)
    per_hour = price * power_kw
    if "pv_surplus_kw" in run.table:
        per_hour -= (price - run.column("export_price_per_kwh")) * np.minimum(
            power_kw, run.column("pv_surplus_kw")
        )
    return per_hour * STEP_HOURS


def _whole(steps: Bools) -> list[slice]:
    """The stretches that lie wholly in a run, whose `steps` come with one more before and one after."""
    edges = np.flatnonzero(np.diff(steps))[int(steps[0]) :]
    return [slice(*pair) for pair in zip(edges[::2], edges[1::2], strict=False)]


def _median_night(run: Run, unix_s: Ints) -> dict[str, Any]:
    level_dba, starts = run.column("noise_dba"), run.column("starts")
    padded_s = np.concatenate([unix_s[:1] - STEP_SECONDS, unix_s, unix_s[-1:] + STEP_SECONDS])
    in_bed = hours_since(run.site.noise.bedtime or BEDTIME, padded_s, PLANT_ZONE) < SLEEP_HOURS
    nights = _whole(_is_night(padded_s))
    by_night = {
        "silence_hours": [
            STEP_HOURS * np.append(np.isfinite(level_dba[each]), True).argmax() for each in _whole(in_bed)
        ],
        "night_starts": [starts[each].sum() for each in nights],
        "night_loudest_dba": [level_dba[each].max() for each in nights],
    }
    return {name: float(np.median(values)) for name, values in by_night.items() if values}


def _whole_unit(run: Run, bill: float) -> dict[str, Any]:
    if not run.whole_unit:
        return {}
    days = len(run.table) / STEPS_PER_DAY
    stored_kwh, backup_kwh = (
        float(run.column("stored_kwh").sum()),
        float(run.column("backup_kw").sum()) * STEP_HOURS,
    )
    heat_kwh = float(run.column("heat_kw").sum()) * STEP_HOURS + backup_kwh
    house_kw = run.column("heat_kw") * (1 - run.column("hot_water_share"))
    # Heat that a summer's sun leaves in the walls is worth nothing.
    heats_house = float(house_kw.sum()) * STEP_HOURS > max(abs(stored_kwh), heat_kwh / 3)
    return {
        "settled_bill": bill * (1 - stored_kwh / heat_kwh) if heats_house else bill,
        "stored_kwh": stored_kwh,
        "night_tank_minutes": float(run.column("hot_water_share")[at_night(run)].sum()) * STEP_MINUTES / days,
        "cold_water_minutes": float(run.column("cold_water_minutes").sum()),
        "backup_kwh": backup_kwh,
        "writes_per_day": float(run.column("writes").sum()) / days,
    }


def score(run: Run) -> Scores:
    unix_s = step_starts(run.scenario.start, len(run.table))
    price, power_kw = run.column("price_per_kwh"), metered_kw(run)
    bill, night = float(step_bills(run).sum()), at_night(run)
    heat_kw = run.column("heat_kw") + power_kw - run.column("power_kw")
    unit_dba, street_dba = run.column("noise_dba"), run.column("ambient_noise_dba")
    mixed_dba = mix_dba(unit_dba, street_dba)
    costs = {name: float(term.of(unit_dba, street_dba).sum()) for name, term in NOISE_COSTS.items()}
    solve_ms = run.table["solve_ms"].dropna()
    return Scores(
        bill=bill,
        proxy_cost=float(price @ run.column("modulation")) * PAPER_MAX_POWER_KW * STEP_HOURS,
        energy_kwh=float(power_kw.sum()) * STEP_HOURS,
        seasonal_cop=float(heat_kw.sum() / power_kw.sum()) if power_kw.sum() > 1e-6 else None,
        discomfort_kh=float(run.column("discomfort_kh").sum()),
        noise_cost_ratio=costs["ratio"],
        noise_cost_excess=costs["excess"],
        noise_cost_emergence=costs["emergence"],
        real_noise_cost=real_noise_cost_db(unit_dba, street_dba),
        l_den_dba=l_den_dba(unix_s, mixed_dba, PLANT_ZONE),
        l_quiet_dba=l_quiet_dba(unix_s, mixed_dba, PLANT_ZONE),
        domination_h_per_day=domination_hours_per_day(unit_dba, street_dba),
        starts_per_day=float(run.column("starts").mean()) * STEPS_PER_DAY,
        final_indoor_temp_c=run.final_indoor_temp_c,
        solve_mean_ms=float(solve_ms.mean()) if len(solve_ms) else None,
        solve_worst_ms=float(solve_ms.max()) if len(solve_ms) else None,
        statuses=run.statuses,
        warnings=run.warnings,
        kpis=run.kpis,
        night_dba=leq_dba(unit_dba[night]) if night.any() else -math.inf,
        **_median_night(run, unix_s),
        **_whole_unit(run, bill),
    )
